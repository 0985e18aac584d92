"""`roofnet view`, on our models and on other people's."""

import base64
import json
import re
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import roofnet
from catalogue import CUBE, CUBE_FACES, HERE, block, write_tile
from roofnet import Building
from roofnet.model.units import Units
from roofnet.report import cloud
from roofnet.report import page as report_page
from roofnet.report.models import buildings_to_show


def data_in(page):
    data = json.loads(re.search("const run = (.*?);</script>", page.read_text())[1])
    return data | json.loads(zlib.decompress(base64.b64decode(data["town"])))


@pytest.fixture
def view(cli, tmp_path):
    """The data of the page that the command writes."""

    def run(model, *options):
        outcome = cli("view", model, "-o", tmp_path / "a.html", "--overwrite", *options)
        assert outcome.code == 0, outcome.err
        return data_in(tmp_path / "a.html")

    return run


def foreign_cube(path, vertices, lod, **metadata):
    solid = {"type": "Solid", "lod": lod, "boundaries": [[[face] for face in CUBE_FACES] + [[[0, 1]]]]}
    building = {"type": "Building", "attributes": {"roofType": "1000"}, "geometry": [solid]}
    model = {"type": "CityJSON", "metadata": metadata, "CityObjects": {"a": building}}
    path.write_text(json.dumps(model | {"vertices": vertices.tolist()}))
    return path


@pytest.mark.parametrize("ending", [".gml", ".gml3", ".json", ".jsonl"])
def test_our_models_keep_their_attributes_and_their_size_in_metres(tmp_path, view, ending):
    feet = Units(1200 / 3937, 1200 / 3937)
    house = block("a", (988_000, 212_000, 0), (30, 40, 20), "EPSG:2263", feet, fit_rmse=0.25)
    roofnet.write([house, Building._failed("lost", "no points")], tmp_path / f"a{ending}")
    page = view(tmp_path / f"a{ending}")
    (attributes, _), (failure, shape) = page["buildings"]
    assert attributes == house.attributes and (failure["reason"], shape) == ("no points", None)
    assert page["places"][0][3:] == pytest.approx([25 * feet.across, 20 * feet.up], abs=0.01)


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("3dbag_sample.city.jsonl", 2),
        ("denhaag_01.city.json", 844),
        ("nrw_280_5657_v1.gml", 83),
        ("ogc_example_lod2_v2.gml", 1),
        ("ogc_example_lod2_v3.gml", 1),
    ],
)
def test_published_models_show_every_building_where_it_stands(data, view, name, count):
    page = view(data / "city-models" / name)
    assert len(page["buildings"]) == len(page["places"]) == count and page["notes"] == []
    assert all(attributes.get("status") != "ok" and shape[3] for attributes, shape in page["buildings"])


@pytest.mark.parametrize("lod", ["1", "2", "3"])
def test_any_level_of_detail_is_shown(tmp_path, view, lod):
    page = view(foreign_cube(tmp_path / "a.json", CUBE * (6, 8, 3), lod))
    assert page["places"][0][3:] == [5, 3] and page["summary"]["roof_shape"] == {"flat": 1}


def test_citygml_with_only_lod3_is_shown(tmp_path, view):
    roofnet.write(block("a", HERE, (6, 8, 3)), model := tmp_path / "a.gml")
    model.write_text(model.read_text().replace("bldg:lod2", "bldg:lod3"))
    assert view(model)["places"][0][3:] == [5, 3]


def test_a_model_in_degrees_is_true_to_scale(tmp_path, view):
    # At 60 degrees north, a degree is 55.8 km across and 111.4 km along the meridian.
    vertices = CUBE * (6 / 55_800, 8 / 111_400, 3) + (10, 60, 0)
    page = view(foreign_cube(tmp_path / "a.json", vertices, "2", referenceSystem="EPSG:4326"))
    assert page["places"][0][3:] == pytest.approx([5, 3], abs=0.02)


def test_points_join_the_town_and_the_building_that_they_lie_on(tmp_path, view, monkeypatch):
    monkeypatch.setattr(cloud, "_MOST_KEPT", 3000)
    monkeypatch.setattr(cloud, "_MOST_SHOWN", 1000)
    roofnet.write(
        [block("low", HERE), block("high", np.add(HERE, (10, 0, 0)), (10, 10, 9))], tmp_path / "a.json"
    )
    x, y = np.random.default_rng(0).uniform(0, (20, 10), (4000, 2)).T
    roofs = np.column_stack([x, y, np.where(x < 10, 6.1, 9.2)]) + HERE
    tile = write_tile(tmp_path / "a.las", np.vstack([roofs, roofs + 500]), 6)
    page = view(tmp_path / "a.json", "--points", tile)
    assert len(page["cloud"][1]) == pytest.approx(1000, rel=0.1)
    for number, distance in (("0", 0.1), ("1", 0.2)):
        distances = page["views"][number]["points"][3]
        assert set(distances) == {distance} and len(distances) == pytest.approx(1000, rel=0.1)


_RING = st.lists(st.integers(0, 7), max_size=6)
_FACE = st.tuples(st.lists(_RING, min_size=1, max_size=3), st.integers(0, 2))


@given(st.lists(st.lists(_FACE, max_size=4), min_size=1, max_size=3), st.sampled_from([0, 100]))
def test_broken_faces_never_stop_the_page(tmp_path_factory, buildings, most_solids):
    """Rings that are empty, repeat a corner or cross themselves, as solids and as outlines."""
    folder, objects = tmp_path_factory.mktemp("broken"), {}
    surfaces = [{"type": f"{kind}Surface"} for kind in ("Roof", "Wall", "Ground")]
    for number, faces in enumerate(buildings):
        semantics = {"surfaces": surfaces, "values": [kind for _, kind in faces]}
        boundaries = [rings for rings, _ in faces]
        geometry = {"type": "MultiSurface", "lod": "2", "boundaries": boundaries, "semantics": semantics}
        objects[str(number)] = {"type": "Building", "geometry": [geometry]}
    model = {"type": "CityJSON", "CityObjects": objects, "vertices": (5 * CUBE).tolist()}
    (folder / "a.json").write_text(json.dumps(model))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(report_page, "MOST_SOLIDS", most_solids)
        report = report_page.Report()
        for building in buildings_to_show(folder / "a.json"):
            report.add(building, lambda: 6 * CUBE)
        report.write(folder / "a.html", "a", {})
    drawable = [any(len(rings[0]) > 2 for rings, _ in faces) for faces in buildings]
    assert [shape is not None for _, shape in data_in(folder / "a.html")["buildings"]] == drawable


def test_bad_input_is_named_and_leaves_no_page(tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    roofnet.write(block("a", HERE), "a.json")
    roofnet.write([block("a", HERE), block("b", HERE)], "heap.json")
    roofnet.write([], "none.gml")
    (tmp_path / "cut.json").write_text('{"type": "CityJSON", "Ci')
    np.savetxt("far.xyz", CUBE)
    np.savetxt("near.xyz", CUBE + HERE)
    for words, message in (
        (["missing.gml"], "missing.gml: No such file"),
        (["cut.json"], "cut.json: "),
        (["none.gml"], "none.gml: holds no building"),
        (["a.json", "--points", "far.xyz"], "far.xyz: no point lies near the model"),
        (["heap.json", "--points", "near.xyz"], "heap.json: its buildings overlap"),
    ):
        outcome = cli("view", *words, "-o", "a.html")
        assert outcome.code == 1 and message in outcome.err
    assert cli("view", "a.json", "-o", "a.json", "--overwrite").code == 2
    assert not (tmp_path / "a.html").exists()

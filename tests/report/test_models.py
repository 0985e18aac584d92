"""Tests of `roofnet.report.models`."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

import roofnet
from catalogue import CUBE, CUBE_FACES, HERE, block
from helpers.pages import data_in
from roofnet.report import page as report_page
from roofnet.report.models import features_to_show


def foreign_cube(path, vertices, lod, **metadata):
    solid = {"type": "Solid", "lod": lod, "boundaries": [[[face] for face in CUBE_FACES] + [[[0, 1]]]]}
    building = {"type": "Building", "attributes": {"roofType": "1000"}, "geometry": [solid]}
    model = {"type": "CityJSON", "metadata": metadata, "CityObjects": {"a": building}}
    path.write_text(json.dumps(model | {"vertices": vertices.tolist()}))
    return path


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
        for building in features_to_show(folder / "a.json", print):
            report.add(building, lambda: 6 * CUBE)
        report.write(folder / "a.html", "a", {})
    drawable = [any(len(rings[0]) > 2 for rings, _ in faces) for faces in buildings]
    assert [shape is not None for _, shape in data_in(folder / "a.html")["buildings"]] == drawable

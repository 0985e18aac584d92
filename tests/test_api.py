"""Tests of `roofnet.api`."""

import sys
from dataclasses import replace

import numpy as np
import pyproj
import pytest

import roofnet
from catalogue import bare_scan, town, write_footprints, write_tile
from helpers.buildings import house_and_failure
from helpers.paths import ROOT
from helpers.systems import LOCAL
from roofnet import InputError, Settings
from roofnet.io.runs.journal import as_entry

ENDINGS = [".gml", ".gml3", ".json", ".jsonl"]
SETTINGS = Settings(lods=["0", "1.3", "2.2"])


@pytest.fixture(scope="module")
def buildings():
    return house_and_failure(SETTINGS)


def rounded(value):
    """Round CityJSON's differing last digits away, and drop `plane`, which LoD1 in CityGML lacks."""
    if isinstance(value, dict):
        return {key: rounded(item) for key, item in value.items() if key != "plane"}
    if isinstance(value, list | tuple):
        return [rounded(item) for item in value]
    return round(value, 6) if isinstance(value, float) else value


def test_tiles_give_the_bytes_of_the_command_and_leave_nothing_behind(tmp_path, cli):
    points, classes, plans = town([(0, 0), (230, 20), (45, 10)], density=5)
    tile, footprints = (
        write_tile(tmp_path / "a.laz", points, classes),
        write_footprints(tmp_path / "f.gpkg", plans),
    )
    flags = "--footprints", footprints, "--id", "f0", "--id", "f1", "--jobs", 1
    assert cli("reconstruct", tile, "-o", tmp_path / "command.gml", *flags).code == 0
    options = {"footprints": str(footprints), "ids": ["f0", "f1"], "work_folder": tmp_path / "work"}
    roofnet.write(roofnet.reconstruct_files(str(tile), **options), tmp_path / "python.gml")
    assert (tmp_path / "python.gml").read_bytes() == (tmp_path / "command.gml").read_bytes()
    next(unfinished := roofnet.reconstruct_files([tile], **options))
    unfinished.close()
    assert not any((tmp_path / "work").iterdir())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"mode": "town"}, "mode must be"),
        ({"ids": ["1"]}, "need footprints"),
        ({"bbox": (9, 9, 0, 0)}, "west, south"),
        ({"bbox": (0, 0, 9, 9)}, "scene only"),
        ({"units": "yd"}, "units must be"),
        ({"dem": "missing.tif"}, "missing.tif"),
    ],
)
def test_bad_arguments_are_refused_at_the_call(houses, options, words):
    with pytest.raises(InputError, match=words):
        roofnet.reconstruct_files(houses, **options)


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_model_is_read_back_whole(buildings, tmp_path, ending):
    roofnet.write(buildings, path := tmp_path / f"a{ending}", settings=SETTINGS)
    house, lost = roofnet.read_buildings(path)
    assert rounded(as_entry(house)) == rounded(as_entry(buildings[0]))
    assert house.faces[0].attributes == buildings[0].faces[0].attributes != {}
    assert (lost.attributes, lost.faces) == (buildings[1].attributes, ())


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize(
    ("options", "factors"),
    [({"crs": "EPSG:26918+6360"}, (1, 1, 0.3048)), ({"units": "ft"}, 0.3048), ({"crs": LOCAL}, 1)],
)
def test_a_model_keeps_its_system_and_units(tmp_path, ending, options, factors):
    building = roofnet.reconstruct(bare_scan("flat", density=3) / factors, **options)
    roofnet.write(building, path := tmp_path / f"a{ending}")
    (read,) = roofnet.read_buildings(path)
    assert read.crs == building.crs or pyproj.CRS(read.crs) == pyproj.CRS(LOCAL)
    assert [face.area for face in read.faces] == pytest.approx([face.area for face in building.faces])


def test_published_models_are_read_and_can_be_written_again(data, tmp_path):
    for path in (data / "city-models").iterdir():
        buildings = list(roofnet.read_buildings(path))
        roofnet.write(buildings, tmp_path / "a.json", overwrite=True)
        again = roofnet.read_buildings(tmp_path / "a.json")
        assert [len(building.faces) for building in again] == [len(building.faces) for building in buildings]
        assert roofnet.to_geodataframe(buildings).area.max() > 10


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize(("code", "known"), [("1030", "1030"), ("3100", None), ("<steep>", None)])
def test_another_programs_roof_type_is_kept(buildings, tmp_path, ending, code, known):
    other = roofnet.Building(buildings[0].faces, {"source_id": "a", "status": "ok", "roofType": code})
    roofnet.write(other, path := tmp_path / f"a{ending}")
    (read,) = roofnet.read_buildings(path)
    assert (read.attributes, read.roof_type) == (other.attributes, known)


@pytest.mark.parametrize(
    ("name", "crs"),
    [
        ("ETRS89_UTM32*DE_DHHN2016_NH*GCG2016", "EPSG:25832+7837"),
        ("DE_DHDN_3GK4*DE_DHHN92_NH", "EPSG:31468+5783"),
        ("ETRS89_UTM33", "EPSG:25833"),
        ("UNHEARD_OF", None),
    ],
)
def test_the_german_surveys_names_for_systems(tmp_path, name, crs):
    (path := tmp_path / "a.gml").write_text(
        f'<CityModel><boundedBy><Envelope srsName="urn:adv:crs:{name}"/></boundedBy><Building/></CityModel>'
    )
    assert [building.crs for building in roofnet.read_buildings(path)] == [crs]


def test_a_building_with_only_a_block_is_shown_and_written(tmp_path):
    settings = Settings(lods=["1.2"])
    made = roofnet.reconstruct(bare_scan("flat", density=3), settings=settings)
    roofnet.write(made, tmp_path / "block.json", settings=settings)
    (block,) = roofnet.read_buildings(tmp_path / "block.json")
    assert not block.faces and block.__geo_interface__["geometry"]["type"] == "Polygon"
    assert len(block.plot().data) == len(made.plot().data)
    for ending in ENDINGS:
        roofnet.write(block, path := tmp_path / f"a{ending}")
        assert [len(read.lower_lods["1.2"]) for read in roofnet.read_buildings(path)] == [6]
    for ending, mark in ((".obj", b"\nf "), (".glb", b"POSITION")):
        roofnet.write(block, path := tmp_path / f"a{ending}")
        assert mark in path.read_bytes()


def test_a_geodataframe(buildings, monkeypatch):
    block = replace(buildings[0], faces=(), parts=(), installations=())
    frame = roofnet.to_geodataframe(iter([*buildings, block]))
    assert (frame.crs.to_epsg(), frame["status"].tolist()) == (28992, ["ok", "failed", "ok"])
    assert frame.area.tolist() == pytest.approx([96 + 16, np.nan, 96], abs=0.01, nan_ok=True)
    assert roofnet.to_geodataframe([]).empty
    monkeypatch.setitem(sys.modules, "geopandas", None)
    with pytest.raises(ImportError, match="pip install geopandas"):
        roofnet.to_geodataframe(buildings)


def test_the_public_names_exist_and_are_documented():
    page = (ROOT / "docs/python.md").read_text()
    for name in roofnet.__all__:
        assert getattr(roofnet, name).__doc__
        assert f"`{name}" in page


@pytest.mark.parametrize("points", [[1, 2, 3], np.zeros((9, 2)), "house.las"])
def test_what_is_no_array_of_points_is_refused(points):
    with pytest.raises(InputError, match="points must"):
        roofnet.reconstruct(points)

"""Tests of `roofnet.io.citymodels.levels`."""

import json

import pytest

import roofnet
from catalogue import HERE, block
from helpers.foreign_models import (
    box_rings,
    gml_file,
    gml_members,
    gml_solid,
    gml_surfaces,
    json_file,
    json_solid,
    only_building,
    rewritten,
)
from roofnet import OutputError, Settings


def with_levels(path, *lods):
    objects = {"a": {"type": "Building", "geometry": [json_solid(lod) for lod in lods]}}
    return only_building(json_file(path, objects))


def lods_in(path):
    return [geometry["lod"] for geometry in json.loads(path.read_text())["CityObjects"]["a"]["geometry"]]


def test_without_settings_every_level_is_written_under_its_own_name(tmp_path):
    lods = ["1", "1.3", "2.0", "2.1", "3.2"]
    building = with_levels(tmp_path / "a.json", *lods)
    assert (building.lod, list(building.lower_lods)) == ("2.2", ["1.2", "1.3"])
    roofnet.write(building, tmp_path / "b.json")
    assert lods_in(tmp_path / "b.json") == lods


@pytest.mark.parametrize("ending", [".gml", ".gml3"])
@pytest.mark.parametrize("lods", [["1.3", "2.3"], ["1", "2"], ["1.2", "2.2", "3.1"]])
def test_citygml_keeps_the_names_of_levels(tmp_path, ending, lods):
    read = rewritten(with_levels(tmp_path / "a.json", *lods), tmp_path / f"b{ending}")
    roofnet.write(read, tmp_path / "c.json")
    assert lods_in(tmp_path / "c.json") == lods


def test_a_level_that_has_no_room_or_was_not_built_is_named(tmp_path):
    building = with_levels(tmp_path / "a.json", "1.2", "1.3", "2.2")
    with pytest.warns(UserWarning, match=r"has no room for level 1\.2"):
        assert list(rewritten(building, tmp_path / "b.gml").lower_lods) == ["1.3"]
    with pytest.warns(UserWarning, match="lacks level 0"):
        roofnet.write(building, tmp_path / "b.json", settings=Settings(lods=["0", "2.2"]))


def test_a_building_is_never_written_without_its_geometry(tmp_path):
    with pytest.raises(OutputError, match=r"has no level 1\.2"):
        roofnet.write(block("a", HERE), tmp_path / "a.json", settings=Settings(lods=["1.2"]))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("ending", [".gml", ".gml3", ".json"])
def test_loose_surfaces_are_not_declared_a_solid(tmp_path, cli, ending):
    rings = box_rings()
    eaves = rings[1] * (1, 0.1, 1) - (0, 0.8, 0)
    with_eaves = gml_solid(2, gml_members(rings)) + gml_surfaces([eaves], ["RoofSurface"])
    roofnet.write(
        roofnet.read_buildings(gml_file(tmp_path / "a.gml", with_eaves, gml_surfaces(rings[:5]))),
        path := tmp_path / f"b{ending}",
    )
    assert [len(building.faces) for building in roofnet.read_buildings(path)] == [7, 5]
    counts = cli("validate", path, "--json").json
    assert (counts["valid"], counts["without_solid"]) == (1, 1)

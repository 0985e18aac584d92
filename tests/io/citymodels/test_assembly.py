"""Tests of `roofnet.io.citymodels.assembly`."""

import json

import numpy as np
import pytest

import roofnet
from catalogue import CUBE
from helpers.foreign_models import KINDS, json_file, json_solid, only_building, rewritten


def porch_and_tower(path, whole, porch):
    objects = {
        "a": {"type": "Building", "children": ["porch", "tower"], "attributes": whole},
        "porch": {"type": "BuildingPart", "geometry": [json_solid()], "attributes": porch},
        "tower": {"type": "BuildingPart", "geometry": [json_solid(first=8)]},
    }
    vertices = np.vstack([CUBE * (2, 2, 3), CUBE * (5, 5, 20) + (2, 0, 0)])
    return only_building(json_file(path, objects, vertices.tolist()))


@pytest.mark.parametrize(
    ("whole", "porch", "height"),
    [
        ({}, {}, 20),
        ({}, {"measuredHeight": 3.0}, 20),
        ({"measuredHeight": 18.5}, {"measuredHeight": 3.0}, 18.5),
    ],
)
def test_the_height_is_the_files_or_reaches_the_highest_part(tmp_path, whole, porch, height):
    building = porch_and_tower(tmp_path / "a.json", whole, porch)
    assert building.attributes.get("part_measuredHeight") == porch.get("measuredHeight")
    roofnet.write(building, tmp_path / "b.json")
    assert (
        json.loads((tmp_path / "b.json").read_text())["CityObjects"]["a"]["attributes"]["measuredHeight"]
        == height
    )


@pytest.mark.parametrize("ending", [".gml", ".json"])
def test_given_values_are_kept_even_where_they_equal_the_derived_ones(tmp_path, ending):
    semantics = {"surfaces": [{"type": "RoofSurface", "area": 48.0}], "values": [[None, 0]]}
    attributes = {"measuredHeight": 3.0, "function": "barn"}
    objects = {
        "a": {"type": "Building", "attributes": attributes, "geometry": [json_solid(semantics=semantics)]}
    }
    read = rewritten(only_building(json_file(tmp_path / "a.json", objects)), tmp_path / f"b{ending}")
    assert read.attributes.items() >= attributes.items() and read.faces[1].attributes == {"area": 48}


def test_a_closed_solid_on_a_slope_has_a_floor(tmp_path):
    vertices = CUBE * (6, 8, 5) + np.outer(CUBE[:, 0], (0, 0, 1))
    objects = {"a": {"type": "Building", "geometry": [json_solid()]}}
    building = only_building(json_file(tmp_path / "a.json", objects, vertices.tolist()))
    assert tuple(face.kind for face in building.faces) == KINDS

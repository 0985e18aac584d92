"""Tests of `roofnet.io.citymodels.cityjson_reader`."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import roofnet
from catalogue import CUBE
from helpers.foreign_models import KINDS, json_file, json_solid, only_building


@pytest.mark.parametrize(
    "values",
    [None, [None], [[None] * 6], [[None, 0, None]], [[9, 0, -1, "x", [], None]], [[None, 0, 1, 1, 1, 1]]],
)
def test_every_polygon_is_read_whatever_its_semantics(tmp_path, values):
    semantics = {"surfaces": [{"type": "RoofSurface"}, {"type": "+PartyWall"}], "values": values}
    objects = {"a": {"type": "Building", "geometry": [json_solid(semantics=semantics)]}}
    assert tuple(face.kind for face in only_building(json_file(tmp_path / "a.json", objects)).faces) == KINDS


@pytest.mark.parametrize(
    "odd",
    [
        None,
        {"type": "Solid", "lod": "1", "boundaries": [1, 2]},
        {"type": "MultiSurface", "lod": "1", "boundaries": [[[0, 1, 99]]]},
        {"type": "MultiSurface", "lod": "1", "boundaries": [[[0, 1, -1]]]},
        {"type": "MultiSurface", "lod": "1", "boundaries": [[[0, 1, 8]]]},
        {"type": "GeometryInstance", "template": 0, "boundaries": [0]},
    ],
)
def test_an_odd_geometry_is_left_out_with_a_warning(tmp_path, odd):
    objects = {"a": {"type": "Building", "geometry": [odd, json_solid()], "children": ["gone"]}, "b": None}
    building = only_building(json_file(tmp_path / "a.json", objects, [*CUBE.tolist(), [None, 0, 0]]))
    assert len(building.faces) == 6 and "could not be read" in building.attributes["warning"]


def test_the_order_of_keys_changes_nothing(tmp_path):
    objects = {
        "z": {"type": "BuildingPart", "parents": ["a"], "geometry": [json_solid(first=8)]},
        "y": {"type": "BuildingPart", "parents": ["a"], "geometry": [json_solid()]},
        "a": {"type": "Building", "attributes": {"owner": {"name": "Li", "born": 1980}}},
    }
    path = json_file(tmp_path / "a.json", objects, [*CUBE.tolist(), *(2 * CUBE + 5).tolist()])
    before = only_building(path)
    path.write_text(json.dumps(json.loads(path.read_text()), sort_keys=True, indent=1))
    after = only_building(path)
    assert before.attributes == after.attributes
    assert before.faces[0].area == after.faces[0].area == 1 and after.parts[0].faces[0].area == 4


def test_a_template_is_put_in_its_place_and_a_lone_part_is_a_building(tmp_path):
    matrix = np.diag([2, 3, 1, 1]).ravel().tolist()
    instance = {"type": "GeometryInstance", "template": 0, "boundaries": [0], "transformationMatrix": matrix}
    objects = {"a": {"type": "BuildingPart", "parents": ["gone"], "geometry": [instance]}}
    members = {
        "geometry-templates": {"templates": [json_solid()], "vertices-templates": CUBE.tolist()},
        "transform": {"scale": [0.5] * 3, "translate": [100, 0, 0]},
    }
    building = only_building(json_file(tmp_path / "a.json", objects, [[20, 40, 0]], **members))
    assert building.footprint.bounds == (110, 20, 112, 23)


_JSON = st.recursive(
    st.none() | st.integers(-1, 9) | st.sampled_from(["2", "Solid", "Building", "a", 0.5]),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(["type", "values"]), inner),
)


@settings(max_examples=60)
@given(
    st.sampled_from(["type", "lod", "boundaries", "semantics", "children", "attributes", "address"]), _JSON
)
def test_one_odd_member_never_costs_the_next_building(tmp_path_factory, key, value):
    objects = {
        "a": {"type": "Building", "geometry": [json_solid() | {key: value}], key: value},
        "b": {"type": "Building", "geometry": [json_solid()]},
    }
    folder = tmp_path_factory.mktemp("odd")
    roofnet.write(roofnet.read_buildings(json_file(folder / "a.json", objects)), folder / "b.gml")
    *_, last = roofnet.read_buildings(folder / "b.gml")
    assert (last.source_id, len(last.faces)) == ("b", 6)

"""Tests of `roofnet.io.citymodels.lazy_json`."""

import json
import tracemalloc

import numpy as np
import pytest

from helpers.foreign_models import json_file, json_solid, only_building
from roofnet.io.citymodels import lazy_json


def test_terrain_is_never_unpacked(tmp_path):
    terrain = {"type": "CompositeSurface", "lod": "1", "boundaries": [[[1000, 1001, 1002]]] * 50_000}
    objects = {
        "ground": {"type": "TINRelief", "geometry": [terrain]},
        "a": {
            "type": "Building",
            "geometry": [json_solid()],
            "attributes": {"values": [1, 2], "x": '"values": [3]}'},
        },
    }
    path = json_file(tmp_path / "a.json", objects)
    building = only_building(path)
    assert (building.attributes["values"], building.attributes["x"]) == ("[1, 2]", '"values": [3]}')
    tracemalloc.start()
    only_building(path)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    # As lists, it takes ten times the size of the file.
    assert peak < 3 * path.stat().st_size


@pytest.mark.parametrize("indent", [None, 2])
def test_vertices_are_unpacked_in_pieces(monkeypatch, indent):
    monkeypatch.setattr(lazy_json, "_CHUNK_SIZE", 20)
    vertices = np.arange(90).reshape(-1, 3).tolist()
    document = lazy_json.LazyJson(json.dumps({"vertices": vertices}, indent=indent).encode())
    assert document.vertices(document.root["vertices"]).tolist() == vertices


def test_an_array_that_holds_more_than_numbers_stays_whole():
    members = {"values": [[], {}], "boundaries": [[1], "2"]}
    document = lazy_json.LazyJson(json.dumps(members).encode())
    assert document.unpacked(document.root) == members

"""Tests of `roofnet.io.citymodels.lazy_json`."""

import gzip
import io
import json
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from catalogue import CUBE
from helpers.foreign_models import json_file, json_solid, only_building
from roofnet.io.citymodels import lazy_json


def lazy(value, **options):
    return lazy_json.LazyJson(io.BytesIO(json.dumps(value, **options).encode()))


@pytest.mark.parametrize("name", ["a.json", "a.json.gz"])
def test_terrain_is_never_held(tmp_path, monkeypatch, name):
    monkeypatch.setattr(lazy_json, "_CHUNK_SIZE", 2**12)
    terrain = {"type": "CompositeSurface", "lod": "1", "boundaries": [[[1000, 1001, 1002]]] * 50_000}
    objects = {
        "ground": {"type": "TINRelief", "geometry": [terrain]},
        "a": {
            "type": "Building",
            "geometry": [json_solid()],
            "attributes": {"values": [1, 2], "x": '"values": [3]}'},
        },
    }
    path = json_file(tmp_path / name, objects, CUBE.tolist() + [[1000, 2000, 3]] * 30_000)
    size = path.stat().st_size
    if name.endswith(".gz"):
        path.write_bytes(gzip.compress(path.read_bytes()))
    building = only_building(path)
    assert (building.attributes["values"], building.attributes["x"]) == ("[1, 2]", '"values": [3]}')
    tracemalloc.start()
    only_building(path)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    # As lists, it takes ten times the size of the file.
    assert peak < size / 4


@pytest.mark.parametrize("indent", [None, 2])
def test_vertices_are_unpacked_in_pieces(monkeypatch, indent):
    monkeypatch.setattr(lazy_json, "_CHUNK_SIZE", 60)
    vertices = np.arange(90).reshape(-1, 3).tolist()
    document = lazy({"vertices": vertices}, indent=indent)
    assert document.vertices(document.root["vertices"]).tolist() == vertices


WORDS = st.sampled_from(["values", "boundaries", "type", '"values": [1]', 'a "values', "x" * 90])
JSON = st.recursive(
    st.none() | st.integers() | st.floats(-1e20, 1e20) | st.booleans() | WORDS,
    lambda inner: st.lists(inner, max_size=6) | st.dictionaries(WORDS, inner),
)


@given(JSON, st.sampled_from([None, 2]), st.integers(101, 140))
def test_any_document_is_unpacked_as_it_was_wherever_the_windows_end(value, indent, window_size):
    members = {"boundaries": [[list(range(40))]], "values": value, "vertices": [[], {}]}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lazy_json, "_WINDOW_SIZE", window_size)
        document = lazy(members, indent=indent)
    assert isinstance(document.root["boundaries"], str)
    assert document.unpacked(document.root) == members


def test_broken_json_is_found_on_its_own_line():
    with pytest.raises(json.JSONDecodeError) as raised:
        lazy_json.LazyJson(io.BytesIO(b'{"values": [\n1,\n2\n]\n,\n oops}'))
    assert raised.value.lineno == 6

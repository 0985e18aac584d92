"""Tests of `roofnet.scene.evidence`."""

import numpy as np
import onnx
import pytest
from onnx import helper, numpy_helper

from helpers.clusters import two_roofs
from helpers.paths import ROOT
from helpers.towns import found_in, gable_hull, tile_of
from roofnet import InputError, Settings
from roofnet.geometry.frames import rotate
from roofnet.scene import evidence
from roofnet.scene.roof_maps import MAP_NAMES


def test_a_turned_house_shows_its_inside_its_walls_and_their_direction():
    cloud, planes = two_roofs(lambda x, y: 8 - 0.7 * np.abs(x), angle=0.5)
    found = evidence.wall_evidence(cloud, planes, Settings())
    places = rotate(np.array([[0.0, 0], [5.8, 0], [7.5, 0], [90, 0]]), 0.5) - cloud.origin[:2]
    inside, _, outside, far = found.building(places)
    assert inside > 0.9 and outside < 0.1 and far == 0
    on_ridge, on_wall, *_ = found.wall(places)
    assert on_ridge < 0.3 and on_wall > 0.5
    assert found.party_wall(places).max() < 0.3
    assert found.direction(places[:2]) == pytest.approx(0.5, abs=0.06)


def test_a_large_map_gives_the_same_in_pieces(monkeypatch):
    maps = np.random.default_rng(0).random((len(MAP_NAMES), 240, 16), np.float32)
    whole = evidence.load_wall_network().score(maps)
    monkeypatch.setattr(evidence, "_PIECE_SIDE", 64)
    assert evidence.load_wall_network().score(maps) == pytest.approx(whole, abs=1e-3)


def write_network(path, version="1", maps=16):
    """Write a wall network of one layer, which takes all that is near a roof plane for one building."""
    weights = np.zeros((5, maps, 1, 1), np.float32)
    weights[0, 1] = 20
    biases = np.array([-10, -10, -10, 1, 0], np.float32)
    graph = helper.make_graph(
        [helper.make_node("Conv", ["roof_maps", "weights", "biases"], ["scores"])],
        "walls",
        [helper.make_tensor_value_info("roof_maps", onnx.TensorProto.FLOAT, [1, maps, "x", "y"])],
        [helper.make_tensor_value_info("scores", onnx.TensorProto.FLOAT, [1, 5, "x", "y"])],
        [numpy_helper.from_array(weights, "weights"), numpy_helper.from_array(biases, "biases")],
    )
    model = helper.make_model(graph, ir_version=10, opset_imports=[helper.make_opsetid("", 18)])
    helper.set_model_props(model, {"roofnet_format": version})
    onnx.save(model, path)
    return path


def test_the_setting_names_a_network_of_format_1(row_of_houses, tmp_path):
    settings = Settings(wall_network=write_network(tmp_path / "own.onnx"))
    (house,) = found_in(row_of_houses, settings=settings)
    assert house.footprint.area == pytest.approx(180, rel=0.1)


@pytest.mark.parametrize(
    ("version", "maps", "cause"),
    [
        ("2", 16, "wall network format 2 needs a newer roofnet"),
        ("", 16, "not a wall network"),
        ("1", 9, "its maps are not those of wall network format 1"),
    ],
)
def test_a_network_of_another_format_is_named(tmp_path, version, maps, cause):
    with pytest.raises(InputError, match=rf"own\.onnx: {cause}"):
        evidence.load_wall_network(write_network(tmp_path / "own.onnx", version, maps))


def test_another_kind_of_network_stops_a_run_at_its_start(tmp_path, cli):
    (tmp_path / "settings.toml").write_text(f"wall_network = '{ROOT / 'models/point-classes.onnx'}'")
    tile = tile_of(tmp_path, gable_hull(20))
    outcome = cli("reconstruct", tile, "-o", tmp_path / "a.json", "--config", tmp_path / "settings.toml")
    assert outcome.code != 0
    assert "not a wall network" in " ".join(outcome.err.split())

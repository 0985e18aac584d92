"""Tests of `roofnet.scene.evidence`."""

import numpy as np
import onnx
import pytest

from helpers.clusters import two_roofs
from helpers.paths import ROOT
from helpers.towns import gable_hull, tile_of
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
    assert on_ridge < 0.2 and on_wall > 0.5
    assert found.party_wall(places).max() < 0.3
    assert found.direction(places[:2]) == pytest.approx(0.5, abs=0.06)


def test_a_large_map_gives_the_same_in_pieces(monkeypatch):
    maps = np.random.default_rng(0).random((len(MAP_NAMES), 240, 16), np.float32)
    whole = evidence.load_wall_network().score(maps)
    monkeypatch.setattr(evidence, "_PIECE_SIDE", 64)
    assert evidence.load_wall_network().score(maps) == pytest.approx(whole, abs=1e-3)


def test_a_newer_format_is_named(tmp_path):
    model = onnx.load(ROOT / "models/walls.onnx")
    onnx.helper.set_model_props(model, {"roofnet_format": "2"})
    onnx.save(model, tmp_path / "newer.onnx")
    with pytest.raises(InputError, match=r"newer\.onnx: wall network format 2 needs a newer roofnet"):
        evidence.load_wall_network(tmp_path / "newer.onnx")


def test_another_kind_of_network_stops_a_run_at_its_start(tmp_path, cli):
    (tmp_path / "settings.toml").write_text(f"wall_network = '{ROOT / 'models/point-classes.onnx'}'")
    tile = tile_of(tmp_path, gable_hull(20))
    outcome = cli("reconstruct", tile, "-o", tmp_path / "a.json", "--config", tmp_path / "settings.toml")
    assert outcome.code != 0
    assert "not a wall network" in " ".join(outcome.err.split())

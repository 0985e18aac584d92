"""Tests of `roofnet.training.walls`."""

import json

import pytest
import shapely

from catalogue import write_footprints
from helpers.towns import ORIGIN, found_in
from roofnet import Settings

SETTINGS = """
output = "walls.onnx"
start = "shipped"
steps = 25
drawings = 2
thinned_to = []

[[mapped]]
points = ["tile.laz"]
footprints = "plans.gpkg"
"""


def write_training_file(folder, *boxes):
    plans = [shapely.box(*(box + ORIGIN[[0, 1, 0, 1]])) for box in boxes]
    write_footprints(folder / "plans.gpkg", plans)
    (folder / "train.toml").write_text(SETTINGS)
    return folder / "train.toml"


def test_a_user_teaches_the_shipped_network_that_three_gables_are_one_house(row_of_houses, tmp_path, cli):
    assert len(found_in(row_of_houses)) == 3
    outcome = cli("train", "--config", write_training_file(tmp_path, (11, 15, 29, 25)), "--json")
    assert outcome.code == 0, outcome.err
    assert json.loads(outcome.out)["f1"]["tile.laz"]["building"] > 0.9
    (house,) = found_in(row_of_houses, settings=Settings(wall_network=tmp_path / "walls.onnx"))
    assert house.footprint.area == pytest.approx(180, rel=0.1)


def test_footprints_that_miss_the_roofs_are_named(row_of_houses, tmp_path, cli):
    outcome = cli("train", "--config", write_training_file(tmp_path, (100, 100, 110, 110)))
    assert outcome.code != 0
    assert "plans.gpkg: has no footprint that lies on a roof" in " ".join(outcome.err.split())

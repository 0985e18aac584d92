"""Tests of `roofnet.scene.strips`."""

import laspy
import numpy as np
import pytest

import roofnet
from catalogue import HERE, roofs, write_tile
from helpers.sampled_scenes import HOUSE, ROOF, gable, sampled
from roofnet.scene.records import as_records
from roofnet.scene.strips import level_strips, strip_stamps


def flown(offsets, seed=0):
    """Return the true points of a house, their classes, a strip for each, and the points as scanned."""
    points, classes = sampled((HOUSE, gable(HOUSE, 4), ROOF), density=14, seed=seed)
    strips = np.random.default_rng(seed).integers(len(offsets), size=len(points))
    return points, classes, strips, points + np.outer(np.take(offsets, strips), (0, 0, 1))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("field", ["source id", "time"])
def test_the_strip_that_is_out_joins_the_other_two(field, seed):
    offset = np.random.default_rng(seed).uniform(0.15, 0.8)
    truth, classes, strips, points = flown((0, offset, 0), seed)
    times = 4e8 + 300.0 * strips + truth[:, 0] / 5
    stamps = strip_stamps(strips + 1, 0) if field == "source id" else strip_stamps(0, times)
    levelled, spread = level_strips(as_records(points, classes, 0, stamps), 14)
    assert spread == pytest.approx(offset, abs=0.01)
    assert np.abs(levelled["xyz"] - truth).max() < 0.01


def test_strips_that_agree_are_left_alone():
    _, classes, strips, points = flown((0, 0.04))
    records = as_records(points, classes, 0, strip_stamps(strips, np.full(len(points), np.nan)))
    levelled, spread = level_strips(records, 14)
    assert levelled is records and spread == 0


def test_a_run_takes_the_offset_out_and_tells_the_user(tmp_path):
    _, classes, strips, points = flown((-0.2, 0.2))
    tile = laspy.read(write_tile(tmp_path / "a.laz", points + HERE, classes))
    tile.point_source_id = strips
    tile.write(tmp_path / "a.laz")
    with pytest.warns(UserWarning, match="strips differ in height by up to 0.40 m"):
        (house,) = roofnet.reconstruct_files(tmp_path / "a.laz", mode="scene")
    assert (house.status, len(roofs(house))) == ("ok", 2)
    assert house.attributes["fit_rmse"] < 0.04

"""Tests of `roofnet.batch.scenes`."""

import pytest

from catalogue import HERE, write_tile
from helpers.sampled_scenes import HOUSE, ROOF, level, sampled
from helpers.systems import write_two_tiles
from roofnet import Settings
from roofnet.batch.job import Job
from roofnet.batch.planning.selection import Selection
from roofnet.batch.scenes import plan_scene


def test_tiles_with_heights_over_different_datums_are_refused(tmp_path, cli):
    outcome = cli(*write_two_tiles(tmp_path, systems=("EPSG:7415", "EPSG:28992+5710")))
    assert outcome.code == 1 and "Ostend" in outcome.err and "Amsterdam" in outcome.err


def test_a_tile_that_names_no_heights_joins_those_that_do(tmp_path, cli):
    outcome = cli(*write_two_tiles(tmp_path, systems=("EPSG:28992", "EPSG:7415")))
    assert outcome.json["crs"] == "EPSG:7415" and "a.laz names no datum" in outcome.err


def test_a_block_takes_its_density_and_its_classes_from_the_tiles_near_it(tmp_path):
    town, classes = sampled((HOUSE, level(4), ROOF), density=12)
    field, _ = sampled(size=(300, 300), density=0.5)
    near = write_tile(tmp_path / "near.las", town + HERE, classes)
    far = write_tile(tmp_path / "far.las", field + HERE + (5000, 0, 0), 1)

    def run(_, tasks):
        return [task() for task in tasks]

    first, *_, last = plan_scene([near, far], Job(Settings()), Selection(), tmp_path, run).blocks
    assert (first.scene.density, first.scene.has_classes) == (pytest.approx(12, rel=0.1), True)
    assert (last.scene.density, last.scene.has_classes) == (pytest.approx(0.5, rel=0.1), False)

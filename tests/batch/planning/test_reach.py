"""Tests of `roofnet.batch.planning.reach`."""

import numpy as np
import pytest

from catalogue import HERE, write_tile
from roofnet import Settings
from roofnet.batch.job import Job
from roofnet.batch.planning.selection import Selection
from roofnet.batch.scenes import plan_scene


@pytest.mark.parametrize(("hall_west", "columns"), [(480, [2]), (330, [1, 2]), (190, [0, 1, 2])])
def test_only_the_blocks_in_which_a_wanted_building_may_begin_have_work(tmp_path, hall_west, columns):
    """A hall runs east into the box, on a strip of ground that is four blocks long."""
    x, y = np.random.default_rng(0).uniform((0, 80), (800, 110), (60_000, 2)).T
    is_hall = (x > hall_west) & (x < 500) & (abs(y - 95) < 5)
    tile = write_tile(
        tmp_path / "a.las", np.column_stack([x, y, 6.0 * is_hall]) + HERE, np.where(is_hall, 6, 2)
    )
    box = tuple(np.tile(HERE[:2], 2) + np.array([490, 80, 520, 110]))

    def run_stage(name, tasks):
        return [task() for task in tasks]

    plan = plan_scene([tile], Job(Settings()), Selection(box), tmp_path, run_stage)
    assert len(plan.blocks) == 4  # A journal counts them all.
    assert [number for number, block in enumerate(plan.blocks) if block.footprints is None] == columns

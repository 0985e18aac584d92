"""Tests of `roofnet.simulation.street`."""

import numpy as np

from roofnet.simulation.street import scanned_house, street


def test_a_seed_repeats_its_house():
    first, again, other = (scanned_house("hip", (seed,)).points for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_houses_on_a_street_stand_apart():
    plans = [scanned.house.plan() for scanned in street(10, ["gable", "compound"], 0, 2)]
    assert all(a.distance(b) > 1 for index, a in enumerate(plans) for b in plans[:index])

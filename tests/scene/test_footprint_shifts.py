"""Tests of `roofnet.scene.footprint_shifts`."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely.affinity import rotate, translate

from catalogue import box
from helpers.height_fields import scattered
from roofnet.scene.footprint_shifts import find_shift, roof_map, without_collisions

POINTS = scattered(lambda x, y: 0 * x, 44, 30, 6)
HOUSE = box(-6, -4, 6, 4)


def shift_onto(roof, plan, unseen=None):
    """Return the shift of a plan, where `roof` is the roofed area and `unseen` gave no returns."""
    points = POINTS[~shapely.contains_xy(unseen, *POINTS[:, :2].T)]
    is_roof = shapely.contains_xy(roof, *points[:, :2].T)
    return find_shift(plan, roof_map(points[is_roof], points[~is_roof]))


@settings(max_examples=15)
@given(st.floats(1.2, 3.5), st.floats(0, 6.28), st.floats(0, 90), st.sampled_from([0, 0.2, 0.4]))
def test_a_displaced_footprint_comes_back(distance, bearing, turn, eaves):
    plan = rotate(HOUSE, turn)
    error = distance * np.array([np.cos(bearing), np.sin(bearing)])
    shift = shift_onto(plan.buffer(eaves, join_style="mitre"), translate(plan, *error))
    # Walls may stand anywhere under their eaves, and the map has cells of 0.2 m.
    assert np.hypot(*(error + shift)) < 0.3 + eaves


@pytest.mark.parametrize(
    ("roof", "unseen"),
    [
        (HOUSE.buffer(1), None),
        (box(-18, -4, 18, 4), None),
        (box(-6, -4, 18, 4), None),
        (box(-18, -4, 18, 4) - box(3, 1, 6, 4), None),
        (box(-6, -4, 3, 4), None),
        (box(-18, -4, 18, 4), box(2, -4, 6, 4)),
        (box(7, -4, 18, 4), None),
    ],
    ids=["eaves", "terrace", "end house", "yard", "wing gone", "dark roof", "house gone"],
)
def test_a_footprint_in_its_place_stays(roof, unseen):
    assert shift_onto(roof, HOUSE, unseen) == (0, 0)


def test_a_shed_is_not_moved_onto_its_house():
    plans = [box(7, 0, 9, 3), HOUSE, box(-12, 0, -9, 3)]
    shifts = without_collisions(plans, np.array([[-3.0, 0], [0.5, 0], [0, 1]]))
    assert shifts.tolist() == [[0.5, 0], [0.5, 0], [0, 1]]


def test_a_house_is_not_moved_onto_a_neighbour_that_is_in_its_place():
    shifts = without_collisions([HOUSE, box(7, -4, 16, 4)], np.array([[3.0, 0], [0, 0]]))
    assert not shifts.any()


def test_a_shed_that_is_gone_does_not_take_the_next_roof():
    assert shift_onto(box(3.5, 0, 6.5, 3), box(0, 0, 3, 3)) == (0, 0)

"""Tests of `roofnet.reconstruction.outline.drawing`."""

import pytest
import shapely

import roofnet
from helpers.sampled_roofs import COURT, flat_points
from roofnet import Settings


@pytest.mark.parametrize(
    "plan",
    [
        shapely.Polygon([(0, 0), (20, 0), (20, 6), (7, 6), (7, 18), (0, 18)]),
        shapely.Polygon([(0, 0), (24, 0), (12, 14), (0, 14)]),
        COURT,
    ],
    ids=["L", "oblique", "courtyard"],
)
def test_outlines_are_regular(plan):
    plan = shapely.affinity.rotate(plan, 25)
    found = roofnet.reconstruct(flat_points(plan), settings=Settings(method="topology")).footprint
    assert shapely.get_num_coordinates(found) == shapely.get_num_coordinates(plan)
    assert found.hausdorff_distance(plan) < 0.35


def test_a_large_void_of_any_shape_is_a_courtyard():
    court = shapely.Polygon([(6, 6), (36, 8), (10, 34)])
    building = roofnet.reconstruct(flat_points(shapely.box(0, 0, 42, 40) - court, density=4))
    assert not building.footprint.contains(court.centroid)

"""Tests of `roofnet.reconstruction.preprocess.footprints`."""

import pytest
import shapely

import roofnet
from catalogue import is_valid
from helpers.sampled_roofs import flat_points
from roofnet.reconstruction.preprocess.footprints import footprint_parts


@pytest.mark.parametrize(
    ("plan", "area"),
    [
        (shapely.Polygon([(0, 0), (10, 10), (10, 0), (0, 10)]), 50),
        (shapely.Polygon([(0, 0), (10, 0), (10, 5), (30, 5.0005), (10, 5.001), (10, 10), (0, 10)]), 100),
        (shapely.Polygon([(0, 0, 1), (0, 10, 1), (10, 10, 2), (10, 0, 2)]), 100),
        (shapely.Polygon([(0, 0), (10, 0), (10, 10), (0, 10)], [[(0, 5), (3, 4), (3, 6)]]), 97),
        (shapely.box(0, 0, 4, 10) | shapely.box(6, 0, 10, 10), 80),
    ],
    ids=["bow tie", "spike", "clockwise with heights", "hole on the edge", "two parts"],
)
def test_awkward_footprints(plan, area):
    building = roofnet.reconstruct(flat_points(shapely.box(0, 0, 10, 10)), plan)
    assert all(map(is_valid, (building, *building.parts)))
    assert building.footprint.area == pytest.approx(area, abs=0.5)


def test_parts_of_a_footprint_that_touch_are_moved_apart():
    larger = shapely.Polygon([(0, 0), (9, 3), (0, 9)])
    first, second = footprint_parts(shapely.MultiPolygon([[[(3, 1), (2, -4), (7, -3)]], larger]))
    assert first.equals(larger)
    assert first.distance(second) == pytest.approx(0.03, abs=0.005)

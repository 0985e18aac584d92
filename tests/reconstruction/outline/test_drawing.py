"""Tests of `roofnet.reconstruction.outline.drawing`."""

import numpy as np
import pytest
import shapely
from shapely.affinity import rotate, scale

import roofnet
from helpers.sampled_roofs import COURT, flat_points
from roofnet import Settings
from roofnet.model.cloud import Ground
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.outline.boundary import mesh_houses
from roofnet.reconstruction.outline.directions import house_axes
from roofnet.reconstruction.outline.drawing import draw_outlines
from roofnet.reconstruction.preprocess.prepare import prepare


def drawn(plans, density=12, wobble=0.0):
    """Draw touching houses from points that have gone to the plan that is nearest, but for some metres."""
    cloud = prepare(flat_points(shapely.union_all(plans), density), Ground(0, "given"), Settings())
    places = (cloud.points + cloud.origin)[:, :2]
    places = shapely.points(places + wobble * np.sin(places[:, ::-1] * 2))
    houses = mesh_houses(cloud, shapely.distance(places[:, None], plans).argmin(axis=1))
    outlines = draw_outlines(houses, house_axes(houses, None), Cost.of(cloud, 1))
    return sorted(shapely.transform(outlines, lambda xy: xy + cloud.origin[:2]), key=lambda p: p.centroid.x)


def sides_of(outline):
    """Return the sides of an outline as complex numbers."""
    return np.diff(shapely.get_coordinates(outline.simplify(0.01).exterior), axis=0) @ [1, 1j]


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
    plan = rotate(plan, 25)
    found = roofnet.reconstruct(flat_points(plan), settings=Settings(method="topology")).footprint
    assert shapely.get_num_coordinates(found) == shapely.get_num_coordinates(plan)
    assert found.hausdorff_distance(plan) < 0.35


def test_a_large_void_of_any_shape_is_a_courtyard():
    court = shapely.Polygon([(6, 6), (36, 8), (10, 34)])
    building = roofnet.reconstruct(flat_points(shapely.box(0, 0, 42, 40) - court, density=4))
    assert not building.footprint.contains(court.centroid)


@pytest.mark.parametrize("turn", [0, 20, 40])
@pytest.mark.parametrize("density", [4, 15])
def test_wavy_borders_between_houses_become_straight_shared_walls(turn, density):
    plans = [rotate(shapely.box(x, 0, x + 7, 12), turn, (0, 0)) for x in (0, 7, 14)]
    outlines = drawn(plans, density, wobble=0.4)
    assert [len(sides_of(outline)) for outline in outlines] == [4, 4, 4]
    assert shapely.hausdorff_distance(outlines, plans).max() < 0.7
    assert shapely.coverage_is_valid(outlines)
    assert shapely.union_all(outlines).geom_type == "Polygon"


def test_each_house_at_a_bend_is_square_to_itself():
    first = shapely.box(-14, 0, 0, 10)
    second = rotate(shapely.box(-4, 0, 14, 10), 20, (0, 0)) - shapely.box(-20, -20, 0, 20)
    for outline, turn in zip(drawn([first, second]), (0, 20), strict=True):
        longest = max(sides_of(outline), key=abs)
        assert abs(np.angle(longest**2, deg=True) / 2 - turn) < 1.5


@pytest.mark.parametrize(("length", "width"), [(10, 10), (16, 9)], ids=["round", "oval"])
def test_a_round_wall_is_a_convex_polygon_of_many_sides(length, width):
    plan = rotate(scale(shapely.Point(0, 0).buffer(1), length, width), 30)
    (outline,) = drawn([plan])
    sides = sides_of(outline)
    assert 12 <= len(sides) <= 24
    assert np.angle(sides / np.roll(sides, 1)).min() > 0
    assert outline.hausdorff_distance(plan) < 0.5
    assert length != width or np.ptp(np.abs(sides)) < 0.01


def test_a_small_gap_in_the_scan_makes_no_notch():
    (outline,) = drawn([shapely.box(0, 0, 16, 10) - shapely.Point(6, 0).buffer(0.7)])
    assert len(sides_of(outline)) == 4


@pytest.mark.parametrize("gap", [0.3, 0.6, 0.9])
def test_an_annex_beyond_a_gap_stays_joined_to_its_building(gap):
    points = np.vstack([flat_points(shapely.box(0, 0, 14, 8)), flat_points(shapely.box(14 + gap, 5, 20, 8))])
    building = roofnet.reconstruct(points, settings=Settings(method="arrangement"))
    assert building.status != "fallback"
    assert building.footprint.contains(shapely.MultiPoint([(7, 4), (17, 6.5)]))

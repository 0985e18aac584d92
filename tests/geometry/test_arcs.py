"""Tests of `roofnet.geometry.arcs`."""

import math

import numpy as np
import pytest
import shapely

from roofnet.geometry.arcs import Arc, even_polygon, find_arcs


@pytest.mark.parametrize("seed", range(10))
def test_a_noisy_arc_is_recovered_either_way_round(seed):
    random = np.random.default_rng(seed)
    centre = random.uniform(-500, 500, 2)
    radius = random.uniform(5, 30)
    sweep = random.uniform(2, 6) * (-1) ** seed
    angles = random.uniform(0, 6) + np.linspace(0, sweep, 100 + seed)
    points = centre + radius * np.column_stack([np.cos(angles), np.sin(angles)])
    points += random.normal(0, 0.1, points.shape)
    (arc,) = find_arcs(points, np.full(len(points), 8.0), 0.1)
    assert (arc.first, arc.last) == (0, len(points))
    assert [*arc.centre, arc.radius, arc.sweep] == pytest.approx([*centre, radius, sweep], abs=0.2)


@pytest.mark.parametrize("count", [0, 1, 11, 12, 200])
def test_a_straight_chain_has_no_arc_whatever_lines_cost(count):
    points = np.column_stack([np.arange(count + 1) * 0.3, np.zeros(count + 1)])
    assert not find_arcs(points, np.full(len(points), 100.0), 0.1)


@pytest.mark.parametrize("radius", [1, 5, 60])
def test_an_even_polygon_has_equal_sides_and_the_area_of_its_circle(radius):
    corners = even_polygon(Arc(0, 0, np.zeros(2), radius, 0.3, math.tau), 0.1, 0.8)
    assert np.ptp(np.hypot(*np.diff(corners, axis=0).T)) < 1e-9
    assert shapely.Polygon(corners).area == pytest.approx(math.pi * radius**2)
    assert math.hypot(*corners[0]) < radius + 0.15

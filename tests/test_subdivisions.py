"""Our own triangles and cells, against those of qhull and GEOS."""

from itertools import combinations

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import Delaunay

from roofnet.geometry.cells import cut
from roofnet.geometry.clusters import groups
from roofnet.geometry.conflicts import NONE, first_conflict
from roofnet.geometry.delaunay import delaunay
from roofnet.geometry.mesh import alpha_mesh
from roofnet.geometry.rings import rings_of
from roofnet.geometry.tessellation import tessellate
from roofnet.reconstruction.planes.borders import OUTSIDE, find_borders

randoms = st.integers(0, 2**32).map(np.random.default_rng)
COURT = shapely.box(0, 0, 24, 20) - shapely.box(7, 6, 17, 14)


def signed_areas(corners):
    (x0, y0), (x1, y1) = (corners[:, 1, :2] - corners[:, 0, :2]).T, (corners[:, 2, :2] - corners[:, 0, :2]).T
    return (x0 * y1 - y0 * x1) / 2


@given(randoms, st.integers(3, 200))
def test_triangles_are_those_of_qhull(random, count):
    points = random.uniform(-20, 20, (count, 2)).round(4)
    assert set(map(frozenset, delaunay(points)[0].tolist())) == set(
        map(frozenset, Delaunay(points).simplices.tolist())
    )


@given(randoms, st.integers(1, 80))
def test_triangles_tile_the_hull_of_a_grid_with_repeats(random, count):
    points = random.integers(0, 6, (count, 2)) / 2
    triangles, across = delaunay(points)
    areas = signed_areas(points[triangles])
    assert (areas > 0).all()
    assert areas.sum() == pytest.approx(shapely.multipoints(points).convex_hull.area)
    for own, corner in np.argwhere(across >= 0):
        assert set(triangles[own]) - set(triangles[across[own, corner]]) == {triangles[own, corner]}


@given(randoms, st.integers(3, 9))
def test_a_ring_is_sound_if_geos_says_so_and_its_triangles_wind_as_it_does(random, count):
    ring = np.column_stack([*np.divmod(random.choice(25, count, replace=False), 5), np.zeros(count)])
    if random.random() < 0.5:  # Few rings in a random order are simple.
        ring = ring[np.argsort(np.arctan2(ring[:, 1] - 2.1, ring[:, 0] - 1.8))][
            :: random.choice([-1, 1])
        ].copy()
    mesh, polygon = tessellate(ring, [[range(count)]]), shapely.Polygon(ring)
    assert (not mesh.unusual) == mesh.is_sound == polygon.is_valid
    if polygon.is_valid:
        areas = signed_areas(ring[mesh.triangles]) * (1 if polygon.exterior.is_ccw else -1)
        assert (areas > 0).all()
        assert areas.sum() == pytest.approx(polygon.area)


@pytest.mark.parametrize("way", [1, -1])
def test_triangles_round_a_hole_wind_as_their_polygon_does(way):
    corners = np.array(
        [[0, 0, 0], [9, 0, 0], [9, 9, 0], [0, 9, 0], [3, 3, 0], [3, 6, 0], [6, 6, 0], [6, 3, 0]], float
    )
    triangles = tessellate(corners, [[[0, 1, 2, 3][::way], [4, 5, 6, 7][::way]]]).triangles
    assert signed_areas(corners[triangles]).sum() == 72 * way


@given(randoms, st.integers(0, 14), st.booleans(), st.sampled_from([1e-4, 0.07]))
def test_cells_tile_their_outline_and_merge_into_valid_regions(random, count, on_a_grid, precision):
    lines = list(random.uniform(-5, 30, (count, 2, 2)).round(0 if on_a_grid else 9))
    island = np.array([[1, 1], [3, 1], [3, 3], [1, 3], [1, 1]]) + random.uniform(0, 2, 2)
    cells, _ = cut(COURT, [*lines, island], precision)
    assert cells.areas.sum() == pytest.approx(COURT.area, abs=120 * precision)
    assert (cells.locate(cells.inner_points) == np.arange(len(cells))).all()

    labels, points = random.integers(0, 2, len(cells)), random.uniform(0, 20, (50, 2))
    found, (regions, numbers) = cells.locate(points), cells.merge(labels)
    plans = [
        shapely.Polygon(cells.vertices[outer], [cells.vertices[own] for own in holes])
        for outer, *holes in regions.rings()
    ]
    assert shapely.is_valid(plans).all()
    assert shapely.area(plans).sum() == pytest.approx(cells.areas.sum())
    for number, plan in enumerate(plans):
        is_within = shapely.contains_xy(plan, *points.T)
        assert (found[is_within] >= 0).all()
        assert (numbers[found[is_within]] == number).all()
        assert len(set(labels[numbers == number])) == 1


def test_rings_that_touch_come_apart():
    eight = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 2), (2, 0), (7, 8)]
    assert sorted(map(sorted, rings_of(eight))) == [[0, 1, 2], [2, 3, 4]]


@given(randoms)
def test_borders_cross_each_edge_between_two_planes_once(random):
    points, labels = random.uniform(0, 10, (80, 3)) * [1, 1, 0], random.choice(3, 80, p=[0.7, 0.2, 0.1])
    mesh = alpha_mesh(points, np.arange(80), np.empty((0, 2)), lambda _: False)
    sides = {
        frozenset(own[[k - 1, k]])
        for own in mesh.triangles
        for k in range(3)
        if labels[own[k - 1]] != labels[own[k]]
    }
    borders = find_borders(points, mesh, labels, np.eye(3), 1.0)
    crossings = np.concatenate([own.points[: None if own.ends else -1] for own in borders])
    middles = np.array([points[list(side), :2].mean(axis=0) for side in sides])
    assert np.sort(crossings, axis=0) == pytest.approx(np.sort(middles, axis=0))
    for end in (end for own in borders for end in own.ends or () if end != OUTSIDE):
        assert len(set(labels[mesh.triangles[end]])) == 3


@given(randoms)
def test_edges_conflict_where_geos_finds_that_they_meet(random):
    places = np.column_stack(np.divmod(random.choice(36, 6, replace=False), 6)).astype(float)
    ends = np.array(list(combinations(range(6), 2)))[random.choice(15, 3, replace=False)]
    edges = np.column_stack([places[ends].reshape(-1, 4), ends])
    is_simple = shapely.is_simple(shapely.multilinestrings(places[ends]))
    assert (first_conflict(edges, len(edges), 0.001)[0] == NONE) == is_simple


@given(st.lists(st.integers(-1, 5)), st.sampled_from([1, 10**15]))
def test_rows_are_grouped_in_the_order_of_their_labels(labels, factor):
    expected = [[row for row, other in enumerate(labels) if other == label] for label in range(6)]
    found = groups(np.array(labels, np.int64) * factor)
    assert [rows.tolist() for rows in found] == list(filter(None, expected))

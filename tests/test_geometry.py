import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import approx_fprime, linprog
from scipy.spatial import KDTree

from roofnet.geometry.distance import mesh_distances, robust_distance
from roofnet.geometry.frames import rotate
from roofnet.geometry.intersection import intersects_itself
from roofnet.geometry.linear import solve_definite
from roofnet.geometry.lines import ransac_line
from roofnet.geometry.neighbours import farthest_in_plan, nearest_neighbours
from roofnet.geometry.outline import bounding_rectangle, sampled_rectangle, tightest_angle
from roofnet.geometry.planes import fit_plane
from roofnet.geometry.polygons import polygon_distances

randoms = st.integers(0, 2**32).map(np.random.default_rng)
TRIANGLE = np.array([[0, 1, 2]])


@given(randoms)
def test_distance_to_a_triangle_is_that_to_its_nearest_sample(random):
    corners, points = random.normal(size=(3, 3)), random.normal(size=(20, 3)) * 2
    steps = np.array([(u, v, 150 - u - v) for u in range(151) for v in range(151 - u)]) / 150
    sampled = KDTree(steps @ corners).query(points)[0]
    exact = mesh_distances(points, corners, TRIANGLE)
    assert (exact <= sampled + 1e-9).all()
    assert exact == pytest.approx(sampled, abs=0.03)  # The samples' spacing.


@pytest.mark.parametrize("corners", [[[0, 0, 0], [1, 0, 0], [2, 0, 0]], [[1, 0, 0]] * 3])
def test_distance_to_a_triangle_without_area(corners):
    assert mesh_distances(np.array([[1.0, 3, 4]]), np.array(corners, float), TRIANGLE) == pytest.approx([5])


@given(randoms)
def test_robust_distance_has_the_exact_gradient(random):
    vertices, points = random.normal(size=(5, 3)), random.normal(size=(30, 3))
    triangles = np.array([[0, 1, 2], [0, 2, 3], [0, 3, 4]])

    def loss(flat):
        return robust_distance(points, flat.reshape(-1, 3), triangles, 0.7)[0]

    gradient = robust_distance(points, vertices, triangles, 0.7)[1]
    assert gradient == pytest.approx(approx_fprime(vertices.ravel(), loss, 1e-7), abs=1e-3)


def test_polygon_distance_sees_holes_far_from_the_origin():
    shift = np.array([6e5, 4e6, 0])
    outer = np.array([[0, 0, 0], [9, 0, 0], [9, 9, 0], [0, 9, 0]]) + shift
    hole = np.array([[3, 3, 0], [3, 6, 0], [6, 6, 0], [6, 3, 0]]) + shift
    points = np.array([[1, 1, 2], [4, 4.5, 0]]) + shift
    assert polygon_distances(points, [(outer, hole)]) == pytest.approx([2, 1])


@given(randoms)
def test_plane_is_that_of_the_singular_vectors(random):
    points = random.normal(size=(12, 3)) * [3, 2, 0.2] @ np.linalg.qr(random.normal(size=(3, 3)))[0]
    _, spread, axes = np.linalg.svd(points - points.mean(axis=0))
    _, normal, roughness = fit_plane(points, np.arange(12))
    assert abs(axes[2] @ normal) == pytest.approx(1)
    assert normal[2] >= 0
    assert roughness == pytest.approx(spread[2] / 12**0.5)


@given(randoms)
def test_neighbours_are_those_of_a_tree(random):
    points, centres = random.normal(size=(50, 3)), random.normal(size=(9, 3))
    assert (nearest_neighbours(points, centres, 7) == KDTree(points).query(centres, 7)[1]).all()


@given(randoms)
def test_neighbours_among_strays_walls_and_ties(random):
    points = np.vstack([random.normal(size=(300, 3)) * [3, 0, 3], random.normal(size=(5, 3)) * 200]).round(1)
    gaps = np.linalg.norm(points[nearest_neighbours(points, points, 12)] - points[:, None], axis=2)
    assert gaps == pytest.approx(KDTree(points).query(points, 12)[0])


@given(randoms)
def test_the_curvature_is_the_weighted_square_of_the_distances_slopes(random):
    vertices, points, scale = random.normal(size=(4, 3)), random.normal(size=(10, 3)), 0.7
    triangles = np.array([[0, 1, 2], [0, 2, 3]])
    slopes = approx_fprime(
        vertices.ravel(), lambda own: mesh_distances(points, own.reshape(-1, 3), triangles), 1e-7
    )
    weights = 2 * scale**2 / (mesh_distances(points, vertices, triangles) ** 2 + scale**2) ** 2
    assert robust_distance(points, vertices, triangles, scale)[2] == pytest.approx(
        slopes.T * weights @ slopes, abs=1e-3
    )


@given(randoms, st.integers(3, 25))
def test_the_tightest_rectangle_is_the_least_along_any_two_points(random, count):
    points = rotate(random.integers(0, 8, (count, 3)) * [1.0, 0.4, 1], random.choice([0, 0.7]))
    found = bounding_rectangle(points, tightest_angle(points), 0)
    angles = np.angle(np.subtract.outer(*[points @ [1, 1j, 0]] * 2)).ravel()
    expected = min(np.ptp(rotate(points[:, :2], -angle), axis=0).prod() for angle in angles)
    assert found.width * found.length == pytest.approx(expected, abs=1e-6)


def test_sampling_takes_every_point_before_any_twice():
    chosen = farthest_in_plan(np.random.default_rng(0).normal(size=(10, 3)), 20)
    assert sorted(chosen[:10]) == sorted(chosen[10:]) == list(range(10))


@given(randoms)
def test_definite_systems_are_solved(random):
    root, right = random.normal(size=(8, 8)), random.normal(size=8)
    matrix = root @ root.T + np.eye(8)
    assert matrix @ solve_definite(matrix, right) == pytest.approx(right)


@given(randoms, st.floats(-1.5, 1.5))
def test_ransac_line_ignores_outliers(random, angle):
    line = np.column_stack([np.linspace(-6, 6, 20), random.normal(0, 0.05, 20)])
    points = rotate(np.vstack([line, random.uniform(-6, 6, (8, 2))]), angle)
    assert ransac_line(points, 0.2)[2] == pytest.approx(angle, abs=0.03)


def test_rectangle_ends_half_a_spacing_beyond_rows_of_points_and_ignores_a_spur():
    grid = np.array([(x, y) for x in np.arange(0.25, 8, 0.5) for y in np.arange(0.25, 12, 0.5)])
    spur = [(x, 6) for x in np.arange(8.25, 12, 0.5)]
    found = sampled_rectangle(np.vstack([grid, spur]), 0, 0.5, 0)
    assert found == pytest.approx((4, 6, 0, 8, 12), abs=0.01)


def test_rectangle_of_scattered_points_is_unbiased():
    random = np.random.default_rng(0)
    widths = [sampled_rectangle(random.uniform(0, [8, 12], (300, 2)), 0, 0.57, 0).width for _ in range(200)]
    assert np.mean(widths) == pytest.approx(8, abs=0.04)  # The extreme points alone fall 0.053 short.


def test_triangles_meet_exactly_when_a_linear_programme_finds_a_common_point():
    """On a tiny grid, touching and coplanar pairs are common."""
    random, seen = np.random.default_rng(0), set()
    for _ in range(500):
        vertices = random.integers(0, [4, 4, random.integers(1, 4)], (6, 3))
        first, second = vertices[:3], vertices[3:]
        if len(np.unique(vertices, axis=0)) < 6 or not all(
            np.cross(*(t[1:] - t[0])).any() for t in (first, second)
        ):
            continue
        equations = np.vstack([np.hstack([first.T, -second.T]), [1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 1]])
        expected = linprog(np.zeros(6), A_eq=equations, b_eq=[0, 0, 0, 1, 1]).success
        assert intersects_itself(vertices, np.arange(6).reshape(2, 3), np.arange(2)) == expected
        seen.add(expected)
    assert seen == {True, False}


@given(randoms)
def test_flat_triangles_with_common_corners_meet_only_where_they_overlap(random):
    vertices = np.column_stack([*np.divmod(random.permutation(36)[:5], 6), np.zeros(5, int)])
    for other in ([0, 1, 3], [0, 3, 4]):
        a, b = shapely.Polygon(vertices[:3, :2]), shapely.Polygon(vertices[other, :2])
        if a.area and b.area:
            common = shapely.multipoints(vertices[[i for i in other if i < 3], :2]).convex_hull
            found = intersects_itself(vertices, np.array([[0, 1, 2], other]), np.arange(2))
            assert found == (not (a & b).equals(common))

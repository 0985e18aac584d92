"""Tests of `roofnet.geometry.distance`."""

import numpy as np
import pytest
from hypothesis import given
from scipy.optimize import approx_fprime
from scipy.spatial import KDTree

from helpers.strategies import randoms
from roofnet.geometry.distance import mesh_distances, robust_distance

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

"""Tests of `roofnet.reconstruction.planes.borders`."""

import numpy as np
import pytest
from hypothesis import given

from helpers.strategies import randoms
from roofnet.geometry.mesh import alpha_mesh
from roofnet.reconstruction.planes.borders import OUTSIDE, find_borders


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

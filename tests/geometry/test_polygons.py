"""Tests of `roofnet.geometry.polygons`."""

import numpy as np
import pytest

from roofnet.geometry.polygons import polygon_distances


def test_polygon_distance_sees_holes_far_from_the_origin():
    shift = np.array([6e5, 4e6, 0])
    outer = np.array([[0, 0, 0], [9, 0, 0], [9, 9, 0], [0, 9, 0]]) + shift
    hole = np.array([[3, 3, 0], [3, 6, 0], [6, 6, 0], [6, 3, 0]]) + shift
    points = np.array([[1, 1, 2], [4, 4.5, 0]]) + shift
    assert polygon_distances(points, [(outer, hole)]) == pytest.approx([2, 1])

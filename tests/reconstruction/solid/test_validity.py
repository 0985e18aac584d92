"""Tests of `roofnet.reconstruction.solid.validity`."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from catalogue import CUBE, cube
from roofnet.reconstruction.solid.validity import shell_errors


def with_corner(index, point):
    vertices = CUBE.copy()
    vertices[index] = point
    return cube(vertices)


def with_floor(*rings):
    return [[np.array(ring, float) for ring in rings], *cube()[1:]]


def dented():
    """Make a cube with a roof of four triangles whose apex goes through the floor."""
    top, apex = CUBE[4:], [0.5, 0.5, -1]
    return [cube()[0], *cube()[2:], *([np.array([top[i - 1], top[i], apex])] for i in range(4))]


FLOOR = CUBE[3::-1]
HOLE = CUBE[:4] * 0.5 + [0.25, 0.25, 0]

BROKEN = [
    (101, with_floor(FLOOR[:2])),
    (102, with_floor(FLOOR[[0, 1, 1, 2, 3]])),
    (104, with_floor(FLOOR[[0, 2, 1, 3]])),
    (201, with_floor(FLOOR, HOLE + np.array([0.5, 0, 0]))),
    (203, with_corner(6, [1, 1, 1.1])),
    (204, with_floor([[0, 1, 0], [1, 1, 0], [1, 0.002, 0.008], [1, 0, 0], [0, 0, 0]])),
    (205, with_floor(FLOOR, [[0, 0.5, 0], [0.5, 0.4, 0], [1, 0.5, 0], [0.5, 0.6, 0]])),
    (206, with_floor(FLOOR, HOLE + np.array([2, 0, 0]))),
    (207, with_floor(FLOOR, HOLE, HOLE * 0.5 + [0.25, 0.25, 0])),
    (208, with_floor(FLOOR, HOLE[::-1])),
    (301, cube()[:3]),
    (302, cube()[1:]),
    (303, cube() + cube(CUBE + np.array([1, 1, 0]))),
    (305, cube() + cube(CUBE + 3)),
    (306, dented()),
    (307, with_floor(FLOOR[::-1])),
    (405, [[ring[::-1]] for (ring,) in cube()]),
]


def test_a_cube_is_valid_and_may_be_a_little_warped():
    assert shell_errors(cube()) == shell_errors(with_corner(6, [1, 1, 1.03])) == []


@pytest.mark.parametrize(("code", "polygons"), BROKEN, ids=[str(code) for code, _ in BROKEN])
def test_each_fault_has_its_code(code, polygons):
    assert shell_errors(polygons) == [code]


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4), st.integers(1, 5)), min_size=1, max_size=6))
@example([(4, 4, 2), (0, 0, 5), (4, 0, 1)])
def test_a_ring_with_repeats_has_an_error_and_no_traceback(corners):
    ring = np.array([(x, y, 0) for x, y, repeats in corners for _ in range(repeats)], float)
    errors = shell_errors([[ring]])
    assert errors == [101 if len(ring) < 3 else 102] or (errors and len(ring) == len(corners))

"""Tests of `roofnet.reconstruction.solid.extrude`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from catalogue import ROOFS, box, roof_of
from helpers.roofs import moved
from roofnet import ReconstructionError
from roofnet.reconstruction.solid.extrude import extrude
from roofnet.reconstruction.solid.validity import shell_errors


@pytest.mark.parametrize("name", ROOFS)
@given(st.floats(0, 7), st.tuples(st.floats(-50, 50), st.floats(-50, 50)))
def test_every_roof_extrudes_to_a_valid_solid_wherever_the_grid_falls(name, angle, shift):
    roof, expected = ROOFS[name]
    solid = extrude(moved(roof, angle, np.array(shift)), 0)
    assert shell_errors([face.rings for face in solid.faces(np.array([6e5, 7e6, -20]))]) == []
    assert solid.volume == pytest.approx(expected, rel=0.003)  # Millimetre rounding.


def test_a_gable_end_is_one_wall():
    solid = extrude(moved(ROOFS["gable"][0], 0.3, np.zeros(2)), 0)
    assert solid.kinds == ["RoofSurface"] * 2 + ["WallSurface"] * 4 + ["GroundSurface"]


def test_the_floor_gives_way_to_a_roof_that_dips_under_it():
    solid = extrude(roof_of((box(0, 0, 4, 4), (1, 0, -2))), 0)
    assert solid.errors() == []
    assert solid.points[:, 2].min() == pytest.approx(-2.1)


def test_a_roof_that_is_not_in_one_piece_is_refused():
    with pytest.raises(ReconstructionError, match="2 pieces"):
        extrude(roof_of((box(0, 0, 1, 1), (0, 0, 3)), (box(3, 3, 4, 4), (0, 0, 3))), 0)

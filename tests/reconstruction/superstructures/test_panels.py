"""Tests of `roofnet.reconstruction.superstructures.panels`, and of finding the roof beneath them."""

import numpy as np
import pytest

import roofnet
from catalogue import box, roofs
from helpers.height_fields import scattered


def modelled(height):
    return roofnet.reconstruct(scattered(height, 20, 16, 15), box(-10, -8, 10, 8), ground_height=0)


@pytest.mark.parametrize(("depth", "period", "tilt"), [(1.0, 1.6, 0.25), (1.5, 2.6, 0.4)])
def test_racks_on_a_level_roof_are_not_its_faces(depth, period, tilt):
    def height(x, y):
        up_the_rack = (y + 6) % period
        return 7 + (0.1 + tilt * up_the_rack) * ((np.abs(x) < 8) & (np.abs(y) < 6) & (up_the_rack < depth))

    made = modelled(height)
    (roof,) = roofs(made)
    assert roof.rings[0][:, 2] == pytest.approx(7, abs=0.03)
    assert made.status == "ok"


def test_panels_along_a_slope_are_no_step_in_it():
    made = modelled(lambda x, y: 10 - 0.5 * np.abs(y) + 0.22 * ((np.abs(x) < 6) & (np.abs(y - 4) < 2)))
    assert len(roofs(made)) == 2
    assert made.attributes["ridge_height"] == pytest.approx(10, abs=0.03)


def test_the_teeth_of_a_sawtooth_roof_stay():
    made = modelled(lambda x, y: 7 + 0.45 * ((y + 8) % 4) * (x < 6))
    assert len(roofs(made)) == 5


def test_skylights_far_apart_are_no_array():
    def height(x, y):
        from_ridge = np.abs((y + 9) % 6 - 3)
        return 7 + np.maximum(0.6 - 0.5 * from_ridge, 0) * (np.abs(x) < 9)

    assert modelled(height).attributes["fit_share"] > 0.95

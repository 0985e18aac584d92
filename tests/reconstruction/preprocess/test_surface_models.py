"""Tests of `roofnet.reconstruction.preprocess.surface_models`."""

import numpy as np
import pytest
from scipy import ndimage

import roofnet
from catalogue import box, roofs
from helpers.height_fields import gabled, scattered
from roofnet.geometry.frames import rotate
from roofnet.reconstruction.preprocess.surface_models import restore_surface

# The angle of the lattice to the house, in radians.
TURN = 0.4


def surface_model(cell, spoil, height=gabled):
    """Return the cells of a surface model as points. `spoil` changes its raster of heights."""
    u, v = np.mgrid[-12:12:cell, -12:12:cell]
    points = rotate(np.column_stack([u.ravel(), v.ravel(), 0 * u.ravel()]), TURN)
    points[:, 2] = spoil(height(points[:, 0], points[:, 1]).reshape(u.shape)).ravel()
    return points


SPOILS = {
    "blurred": (0.25, lambda z: ndimage.gaussian_filter(z, 1)),
    "much blurred": (0.25, lambda z: ndimage.gaussian_filter(z, 1.6)),
    "coarse and blurred": (0.5, lambda z: ndimage.gaussian_filter(z, 0.8)),
    "rounded to half metres": (0.25, lambda z: np.round(2 * z) / 2),
    "rounded to metres": (0.5, np.round),
    "cells copied": (0.25, lambda z: z[1::4, 1::4].repeat(4, axis=0).repeat(4, axis=1)),
}


@pytest.mark.parametrize("name", SPOILS)
def test_a_gable_stays_a_gable(name):
    made = roofnet.reconstruct(surface_model(*SPOILS[name]), box(-6, -4, 6, 4), ground_height=0)
    assert len(roofs(made)) == 2
    assert made.installations == ()
    assert made.attributes["eave_height"] == pytest.approx(5, abs=0.35)


def test_a_sharp_mansard_is_left_as_it_is():
    def mansard(x, y):
        inward = np.minimum(6 - np.abs(x), 4 - np.abs(y))
        return np.where(inward > 0, 5 + np.minimum(2.7 * inward, 2.5 + 0.2 * inward), 0)

    points = surface_model(0.25, np.copy, mansard)
    assert np.array_equal(restore_surface(points, None), points)


def test_a_scan_is_left_as_it_is():
    points = scattered(gabled, 20, 20).round(1)
    assert restore_surface(points, None) is points

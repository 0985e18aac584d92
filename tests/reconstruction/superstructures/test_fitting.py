"""Tests of `roofnet.reconstruction.superstructures.fitting`."""

import numpy as np
import pytest
import shapely

from catalogue import roofs
from helpers.installations import reconstructed


def test_a_dormer_is_square_to_the_ridge_and_has_its_size():
    building = reconstructed("shed dormer")
    (dormer,) = building.installations
    assert min(abs(roofs(dormer)[0].azimuth - face.azimuth) for face in roofs(building)) < 0.1
    assert dormer.attributes["width"] == pytest.approx(2.6, abs=0.2)


def test_a_dormer_that_breaks_the_eaves_ends_at_the_wall():
    building = reconstructed("dormer that breaks the eaves")
    corners = np.concatenate([face.rings[0] for face in building.installations[0].faces])
    assert building.footprint.boundary.distance(shapely.multipoints(corners[:, :2])) < 0.02


def test_a_lantern_has_two_slopes():
    (lantern,) = reconstructed("lantern").installations
    assert [face.slope for face in roofs(lantern)] == pytest.approx([22.6, 22.6], abs=2)

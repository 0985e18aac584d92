"""Tests of `roofnet.reconstruction.preprocess.dark_side`."""

import numpy as np
import pytest

import roofnet
from catalogue import EAVES, LENGTH, RISE, WIDTH, house, scanned
from roofnet.geometry.frames import rotate


@pytest.mark.parametrize("angle", [0, 2.2])
@pytest.mark.parametrize(("every", "has_footprint"), [(6, False), (30, False), (12, True), (10**6, True)])
def test_a_gable_with_one_side_dark_is_completed(every, has_footprint, angle):
    points = scanned(house("gable", angle=0), roof_only=True)
    points = rotate(points[(points[:, 0] < 0) | (np.arange(len(points)) % every == every - 1)], angle)
    footprint = house("gable", angle=angle).plan() if has_footprint else None
    building = roofnet.reconstruct(points, footprint)
    assert building.attributes["roof_shape"] == "gable"
    assert building.attributes["ridge_height"] == pytest.approx(EAVES + RISE, abs=0.2)
    assert building.footprint.area == pytest.approx(WIDTH * LENGTH, rel=0.05)
    assert building.status == "poor_fit"
    assert "mirror image" in building.attributes["reason"]

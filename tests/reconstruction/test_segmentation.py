"""Tests of `roofnet.reconstruction.segmentation`."""

import numpy as np
import pytest

from catalogue import roofs
from helpers.sampled_roofs import plain, sampled_roof


def test_the_roof_is_the_glass_and_not_the_screen_under_it():
    glass = sampled_roof(16, 20, lambda x, _: 5 + 0.45 * np.abs(x % 4 - 2))
    building = plain(
        np.vstack([glass, sampled_roof(16, 20, lambda x, _: 4 + 0 * x, density=14) + np.array([0.01, 0, 0])])
    )
    assert len(roofs(building)) == 8
    assert building.attributes["eave_height"] == pytest.approx(5, abs=0.1)

"""Tests of `roofnet.geometry.planes`."""

import numpy as np
import pytest
from hypothesis import given

from helpers.strategies import randoms
from roofnet.geometry.planes import fit_plane


@given(randoms)
def test_plane_is_that_of_the_singular_vectors(random):
    points = random.normal(size=(12, 3)) * [3, 2, 0.2] @ np.linalg.qr(random.normal(size=(3, 3)))[0]
    _, spread, axes = np.linalg.svd(points - points.mean(axis=0))
    _, normal, roughness = fit_plane(points, np.arange(12))
    assert abs(axes[2] @ normal) == pytest.approx(1)
    assert normal[2] >= 0
    assert roughness == pytest.approx(spread[2] / 12**0.5)

"""Tests of `roofnet.geometry.prisms`."""

import numpy as np
import pytest

from catalogue import ROOFS
from roofnet.geometry.prisms import prism_distances
from roofnet.reconstruction.solid.extrude import extrude


@pytest.mark.parametrize("name", ["step", "courtyard", "tower", "three levels", "annex"])
def test_distances_to_flat_prisms_are_those_to_their_solid(name):
    roof, points = ROOFS[name][0], np.random.default_rng(0).uniform((-2, -2, 1), (8, 8, 11), (2000, 3))
    found = prism_distances(
        points, roof.cells.locate(points), np.zeros(2000, bool), roof.cells, roof.planes, 0, 1.0
    )
    assert found == pytest.approx(np.minimum(extrude(roof, 0).distances(points), 1), abs=1e-6)

"""Tests of `roofnet.geometry.tops`."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from catalogue import ROOFS
from roofnet.geometry.tops import tops_at
from roofnet.reconstruction.solid.extrude import extrude


@given(st.sampled_from(list(ROOFS)), st.integers(0, 1000))
def test_a_solids_top_is_its_roof(name, seed):
    roof, points = ROOFS[name][0], np.random.default_rng(seed).uniform(-1, 7, (200, 3))
    solid = extrude(roof, 0)
    heights, _ = tops_at(points, solid.points, solid.mesh.triangles)
    np.testing.assert_allclose(heights, roof.heights(points, roof.cells.locate(points)), atol=0.002)

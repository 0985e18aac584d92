"""Tests of `roofnet.geometry.tessellation`."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from helpers.strategies import randoms
from helpers.triangles import signed_areas
from roofnet.geometry.tessellation import tessellate


@given(randoms, st.integers(3, 9))
def test_a_ring_is_sound_if_geos_says_so_and_its_triangles_wind_as_it_does(random, count):
    ring = np.column_stack([*np.divmod(random.choice(25, count, replace=False), 5), np.zeros(count)])
    if random.random() < 0.5:  # Few rings in a random order are simple.
        ring = ring[np.argsort(np.arctan2(ring[:, 1] - 2.1, ring[:, 0] - 1.8))][
            :: random.choice([-1, 1])
        ].copy()
    mesh, polygon = tessellate(ring, [[range(count)]]), shapely.Polygon(ring)
    assert (not mesh.unusual) == mesh.is_sound == polygon.is_valid
    if polygon.is_valid:
        areas = signed_areas(ring[mesh.triangles]) * (1 if polygon.exterior.is_ccw else -1)
        assert (areas > 0).all()
        assert areas.sum() == pytest.approx(polygon.area)


@pytest.mark.parametrize("way", [1, -1])
def test_triangles_round_a_hole_wind_as_their_polygon_does(way):
    corners = np.array(
        [[0, 0, 0], [9, 0, 0], [9, 9, 0], [0, 9, 0], [3, 3, 0], [3, 6, 0], [6, 6, 0], [6, 3, 0]], float
    )
    triangles = tessellate(corners, [[[0, 1, 2, 3][::way], [4, 5, 6, 7][::way]]]).triangles
    assert signed_areas(corners[triangles]).sum() == 72 * way

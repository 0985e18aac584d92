"""Tests of `roofnet.reconstruction.solid.overhang`."""

import pytest
import shapely
import shapely.affinity
from hypothesis import assume, given
from hypothesis import strategies as st

from catalogue import ROOFS
from roofnet.reconstruction.solid.extrude import extrude
from roofnet.reconstruction.solid.overhang import overhanging_solid


@pytest.mark.parametrize("name", ROOFS)
@given(st.floats(0.15, 0.9), st.floats(-1, 1), st.floats(-1, 1))
def test_any_roof_overhangs_any_walls_in_a_valid_solid(name, depth, x, y):
    plain = extrude(ROOFS[name][0], 0)
    inner = shapely.affinity.translate(plain.outline.buffer(-depth, join_style="mitre"), x, y)
    walls = max(shapely.get_parts(inner & plain.outline), key=shapely.area, default=None)
    assume(walls and walls.area > 2 and shapely.minimum_clearance(walls) > 0.1)
    solid = overhanging_solid(ROOFS[name][0], plain, walls)
    assert solid.errors() == []
    assert solid.outline.symmetric_difference(walls).area < 0.03 * walls.length
    assert solid.volume < plain.volume
    assert solid.kinds.count("RoofSurface") == len(solid.attributes)

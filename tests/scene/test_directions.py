"""Tests of `roofnet.scene.directions`."""

import numpy as np
import pytest
import shapely

from roofnet.geometry.frames import rotate
from roofnet.scene.directions import aligned
from roofnet.scene.outlines import FoundBuilding
from roofnet.simulation.parts import rectangle


@pytest.mark.parametrize(("turn", "is_aligned"), [(0, True), (0.6, False)])
def test_a_sparse_shed_is_square_to_its_neighbour_unless_its_points_deny_it(turn, is_aligned):
    house = shapely.Polygon(rotate(rectangle(8, 12), 0.3)[:, :2] + (12, 0))
    outlines = []
    for seed in range(20):
        points = rotate(np.random.default_rng(seed).uniform(0, (3, 6, 0.01), (36, 3)), 0.3 + turn)
        outlines += filter(None, [aligned([FoundBuilding(points)], [house])[0].outline])
    assert len(outlines) >= 18 if is_aligned else not outlines
    for outline in outlines:
        x, y = np.diff(outline.exterior.coords[:2], axis=0)[0]
        assert np.arctan2(y, x) % (np.pi / 2) == pytest.approx(0.3)
        assert outline.area == pytest.approx(18, rel=0.25)

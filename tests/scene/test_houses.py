"""Tests of `roofnet.scene.houses`."""

import numpy as np
import pytest

from helpers.towns import flat_hull, found_in, gable_hull, tile_of
from roofnet.geometry.frames import rotate


@pytest.mark.parametrize(
    ("hulls", "areas"),
    [
        ([gable_hull(20, length=30)], [180]),
        ([gable_hull(20, 15), gable_hull(20, 25, eaves=7)], [60, 60]),
        ([gable_hull(20), flat_hull(24.5, 20, 3, 6, 3)], [78]),
        ([gable_hull(20, length=14), rotate(gable_hull(-20, 24, 5, 8), -np.pi / 2)], [109]),
        ([flat_hull(15, 20, 8, 8, 6), flat_hull(24, 20, 8, 8, 6)], [64, 64]),
        ([flat_hull(14, 20, 9, 9, 6), flat_hull(26, 20, 9, 9, 6), flat_hull(20, 20, 3, 1.5, 6)], [83, 83]),
    ],
    ids=["one roof", "a step in the eaves", "a porch", "a wing", "a gap", "a neck"],
)
def test_a_cluster_splits_only_where_something_shows_a_boundary(tmp_path, hulls, areas):
    found = found_in(tile_of(tmp_path, *hulls))
    assert [building.footprint.area for building in found] == pytest.approx(areas, rel=0.12)

"""Tests of `roofnet.scene.clusters`."""

import numpy as np

from roofnet import Settings
from roofnet.scene.cell_widths import CellWidths
from roofnet.scene.clusters import find_clusters
from roofnet.scene.records import BUILDING


def test_a_garden_wall_is_no_building():
    def clusters(width):
        points = np.random.default_rng(0).uniform((0, -width / 2, 2), (40, width / 2, 2.1), (2000, 3))
        return len(
            list(
                find_clusters(
                    points, np.full(2000, BUILDING, np.uint8), CellWidths(0.5), Settings(), is_sure=True
                )
            )
        )

    assert (clusters(0.4), clusters(2)) == (0, 1)

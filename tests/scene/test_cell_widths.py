"""Tests of `roofnet.scene.cell_widths`."""

import numpy as np
from shapely import box

from helpers.sampled_scenes import ROOF, level, sampled
from roofnet import Settings
from roofnet.scene.records import BLOCK, as_records
from roofnet.scene.window import Window


def test_two_blocks_of_different_densities_find_the_same_clusters():
    # The finer cells alone see the alley between the two houses.
    points, classes = sampled(
        (box(5, 5, 14, 25), level(4), ROOF), (box(15.4, 5, 35, 25), level(4), ROOF), density=30
    )
    records = as_records(points + np.array([BLOCK - 10, 0, 0]), classes, 0)

    def sizes(density, around):
        window = Window.classified(records, density, True, Settings(), around=around)
        return [len(cluster.points) for cluster in window.clusters(Settings())]

    assert sizes(12, ()) != sizes(9, ())
    around = ((0, 0), 12), ((1, 0), 9)
    assert sizes(12, around) == sizes(9, around) == sizes(9, ())

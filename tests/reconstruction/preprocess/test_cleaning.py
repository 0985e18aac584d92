"""Tests of `roofnet.reconstruction.preprocess.cleaning`."""

import numpy as np

import roofnet
from catalogue import bare_scan


def test_duplicates_and_nan_rows_are_dropped_and_counted():
    points = bare_scan("gable")
    building = roofnet.reconstruct(np.vstack([points, points[:5], [[np.nan, 0, 0], [0, np.inf, 0]]]))
    assert (building.attributes["point_count"], building.attributes["points_dropped"]) == (len(points), 7)

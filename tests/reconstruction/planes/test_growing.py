"""Tests of `roofnet.reconstruction.planes.growing`."""

import numpy as np

from catalogue import house, scanned
from roofnet import Settings
from roofnet.reconstruction.planes.growing import hough_normals
from roofnet.reconstruction.preprocess.prepare import prepare


def test_hough_normals_are_sharper_at_a_ridge():
    cloud = prepare(
        scanned(house("gable", angle=0), density=15, noise=0.01, roof_only=True), None, Settings()
    )
    x = cloud.points[:, 0] + cloud.origin[0]
    near = (np.abs(x) > 0.05) & (np.abs(x) < 0.3)
    fitted, voted = (
        np.median(np.abs(own[near, 0] - 0.6 * np.sign(x[near])))
        for own in (cloud.normals, hough_normals(cloud))
    )
    assert voted < fitted / 2

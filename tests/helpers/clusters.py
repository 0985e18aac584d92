"""Prepared clouds of roofs whose planes are known."""

import numpy as np

from roofnet import Settings
from roofnet.geometry.frames import rotate
from roofnet.model.cloud import Ground
from roofnet.reconstruction.preprocess.prepare import prepare


def two_roofs(height, angle=0.0):
    """Return the cloud and the planes of 12 by 10 m of roof, with one plane on each side of x = 0.

    `height` is a function of x and y. The roof is then turned by `angle` radians.
    """
    random = np.random.default_rng(0)
    x, y = random.uniform((-6, -5), (6, 5), (1400, 2)).T
    points = np.column_stack([x, y, height(x, y) + random.normal(0, 0.03, len(x))])
    cloud = prepare(rotate(points, angle), Ground(0, "given"), Settings())
    return cloud, (rotate(cloud.points + cloud.origin, -angle)[:, 0] > 0).astype(np.int64)

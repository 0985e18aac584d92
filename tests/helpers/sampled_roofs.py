"""Bare roofs whose points are drawn at random from a plan or a height function."""

import numpy as np
import shapely

import roofnet
from roofnet import Settings

COURT = shapely.box(0, 0, 24, 20) - shapely.box(7, 6, 17, 14)


def flat_points(plan, density=12):
    random = np.random.default_rng(0)
    points = random.uniform(plan.bounds[:2], plan.bounds[2:], (int(plan.envelope.area * density), 2))
    points = points[shapely.contains_xy(plan, *points.T)]
    return np.column_stack([points, random.normal(6, 0.03, len(points))])


def sampled_roof(width, depth, heights, density=10):
    random = np.random.default_rng(0)
    x, y = random.uniform(0, (width, depth), (int(width * depth * density), 2)).T
    points = np.column_stack([x, y, heights(x, y) + random.normal(0, 0.03, len(x))])
    return points[np.isfinite(points[:, 2])]


def plain(points, **settings):
    return roofnet.reconstruct(points, ground_height=0, settings=Settings(superstructures=False, **settings))

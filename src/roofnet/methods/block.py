"""The last resort: a flat roof over the smallest rectangle round the roof points."""

import numpy as np

from roofnet.cloud import BuildingCloud
from roofnet.geometry.outline import sampled_rectangle, tightest_angle
from roofnet.roof import Plane, Roof, RoofFace

UNKNOWN_SHAPE = "unknown"


def block_roof(cloud: BuildingCloud) -> Roof:
    points = cloud.points[cloud.is_roof]
    outline = sampled_rectangle(points, tightest_angle(points), cloud.spacing, cloud.noise)
    top = RoofFace(((0, 1, 2, 3),), Plane(0, 0, float(np.median(points[:, 2]))))
    return Roof(outline.corners(), (top,), UNKNOWN_SHAPE, "block")

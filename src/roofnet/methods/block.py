"""The last resort: a flat roof over the footprint, or else the smallest rectangle round the roof points."""

import numpy as np
import shapely

from roofnet.cloud import BuildingCloud
from roofnet.geometry.outline import sampled_rectangle, tightest_angle
from roofnet.roof import Plane, Roof, subdivision

UNKNOWN_SHAPE = "unknown"


def block_roof(cloud: BuildingCloud) -> Roof:
    points = cloud.points[cloud.is_roof]
    outline = cloud.footprint or shapely.Polygon(
        sampled_rectangle(points, tightest_angle(points), cloud.spacing, cloud.noise).corners()
    )
    return Roof(
        *subdivision([outline], [Plane(0, 0, float(np.median(points[:, 2])))]), UNKNOWN_SHAPE, "block"
    )

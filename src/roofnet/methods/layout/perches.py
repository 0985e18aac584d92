"""Which planes may be the tops of dormers and chimneys, and not faces of the roof."""

import math
from collections import Counter, defaultdict

import numpy as np
import shapely

from roofnet.geometry.outline import convex_hull
from roofnet.methods.layout import Layout
from roofnet.methods.layout.borders import OUTSIDE

_LARGEST_CHIMNEY = 2.0
_LARGEST_DORMER = 30.0
_LEAST_SLOPE = 0.2


def perched_planes(layout: Layout) -> dict[int, int]:
    """Each small plane that stands above a larger one and within its span, with that host."""
    cloud = layout.cloud
    areas = np.bincount(layout.labels[layout.labels >= 0]) / cloud.density
    shared: dict[int, Counter[int]] = defaultdict(Counter)
    at_the_rim: set[int] = set()
    for border in layout.borders:
        larger, smaller = border.planes
        shared[smaller][larger] += len(border.points)
        at_the_rim.update(border.planes if OUTSIDE in (border.ends or ()) else ())
    hosts: dict[int, int] = {}
    for plane in sorted(own for own in shared if areas[own] < _LARGEST_DORMER):
        points = cloud.points[layout.labels == plane]
        rises = np.sort(points[:, 2:] - layout.heights(points), axis=0)
        for host, _ in shared[plane].most_common():
            is_above = (
                rises[len(rises) // 10, host] > -cloud.tolerance
                and rises[len(rises) // 2, host] > cloud.tolerance
            )
            if not is_above or host in hosts or areas[host] < 1.2 * areas[plane]:
                continue
            span = convex_hull(cloud.points[layout.labels == host], 2 * cloud.spacing)
            is_within = shapely.contains_xy(span, points[:, 0], points[:, 1]).mean() > 0.9
            is_chimney = areas[plane] < _LARGEST_CHIMNEY and (is_within or plane not in at_the_rim)
            if is_chimney or (is_within and math.hypot(*layout.planes[host, :2]) > _LEAST_SLOPE):
                hosts[plane] = host
                break
    return hosts

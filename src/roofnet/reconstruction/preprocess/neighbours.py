"""The strip of the next roof that a footprint takes in when it is a little out of place."""

from dataclasses import replace

import numpy as np
import shapely

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.neighbours import nearest_neighbours
from roofnet.model.cloud import FOOTPRINT_ERROR, BuildingCloud

# Of so many points on the far side of the strip, one must lie on a surface for it to go on there.
_PROBES = 4


def without_neighbours(cloud: BuildingCloud, footprint: shapely.Polygon) -> BuildingCloud:
    """A surface along the edge is a neighbour's if it goes on outward, past any eaves, and not inward."""
    points = cloud.points
    core = footprint.buffer(-FOOTPRINT_ERROR, join_style="mitre")
    is_deep = shapely.contains_xy(core, *points[:, :2].T)
    deep, strip = points[is_deep & cloud.is_raised], np.flatnonzero(~is_deep & cloud.is_raised)
    if not (len(deep) and len(strip)):
        return cloud
    strip = strip[~_goes_on(cloud, strip, deep)]
    # A narrow wing or passage has no core, and is not the edge of one.
    strip = strip[shapely.contains_xy(core.buffer(FOOTPRINT_ERROR, join_style="mitre"), *points[strip, :2].T)]
    around = points.compress(~is_deep & ~cloud.is_raised, axis=0)
    around = np.concatenate([around, cloud.surroundings.others]) if cloud.surroundings else around
    beyond = around[~shapely.contains_xy(footprint.buffer(FOOTPRINT_ERROR, quad_segs=2), *around[:, :2].T)]
    if not (len(strip) and len(beyond)):
        return cloud
    is_foreign = np.zeros(len(points), bool)
    is_foreign[strip] = _goes_on(cloud, strip, beyond) & (cloud.roughness[strip] < cloud.tolerance)
    # Points on its ridge and its wall have no plane of their own, and go with those beside them.
    is_foreign[strip] = np.count_nonzero(is_foreign[cloud.neighbours[strip]], axis=1) > 1
    return replace(
        cloud.without_roof_points(np.flatnonzero(is_foreign)), is_raised=cloud.is_raised & ~is_foreign
    )


def _goes_on(cloud: BuildingCloud, rows: Ints, targets: Floats) -> Mask:
    """Whether the local plane of each point meets some of the targets just across the strip."""
    points = cloud.points[rows]
    offsets = targets[nearest_neighbours(targets, points, min(_PROBES, len(targets)))] - points[:, None]
    is_on = np.abs(np.einsum("ijk,ik->ij", offsets, cloud.normals[rows])) < cloud.inlier_distance
    is_near = np.hypot(offsets[..., 0], offsets[..., 1]) < 2 * (FOOTPRINT_ERROR + cloud.spacing)
    return np.asarray((is_on & is_near).any(axis=1))

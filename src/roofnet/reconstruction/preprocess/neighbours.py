"""The strip of the next roof that a footprint takes in when it is a little out of place."""

from dataclasses import replace

import numpy as np
import shapely

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.neighbours import nearest_neighbours
from roofnet.model.cloud import FOOTPRINT_ERROR, BuildingCloud

# The number of points on the far side of the strip, of which one must lie on a surface for it to go on there.
_PROBES = 4


def without_neighbours(cloud: BuildingCloud, footprint: shapely.Polygon) -> BuildingCloud:
    """Return the cloud with the points of neighbours' roofs no longer marked as roof or as raised.

    A surface in the strip along the footprint's edge is a neighbour's if it goes on outward, past any
    eaves, and does not go on inward.
    """
    points = cloud.points
    core = footprint.buffer(-FOOTPRINT_ERROR, join_style="mitre")
    is_in_core = shapely.contains_xy(core, *points[:, :2].T)
    inner_points = points[is_in_core & cloud.is_raised]
    strip = np.flatnonzero(~is_in_core & cloud.is_raised)
    if not (len(inner_points) and len(strip)):
        return cloud
    strip = strip[~_continues_to(cloud, strip, inner_points)]
    # A narrow wing or passage has no core, and is not the edge of one.
    core_with_edge = core.buffer(FOOTPRINT_ERROR, join_style="mitre")
    strip = strip[shapely.contains_xy(core_with_edge, *points[strip, :2].T)]

    around = points.compress(~is_in_core & ~cloud.is_raised, axis=0)
    if cloud.surroundings:
        around = np.concatenate([around, cloud.surroundings.others])
    footprint_with_eaves = footprint.buffer(FOOTPRINT_ERROR, quad_segs=2)
    outer_points = around[~shapely.contains_xy(footprint_with_eaves, *around[:, :2].T)]
    if not (len(strip) and len(outer_points)):
        return cloud

    is_foreign = np.zeros(len(points), bool)
    is_foreign[strip] = _continues_to(cloud, strip, outer_points) & (cloud.roughness[strip] < cloud.tolerance)
    # Points on its ridge and its wall have no plane of their own, and go with those beside them.
    is_foreign[strip] = np.count_nonzero(is_foreign[cloud.neighbours[strip]], axis=1) > 1
    own = cloud.without_roof_points(np.flatnonzero(is_foreign))
    return replace(own, is_raised=cloud.is_raised & ~is_foreign)


def _continues_to(cloud: BuildingCloud, rows: Ints, targets: Floats) -> Mask:
    """Tell, for each of the cloud's `rows`, whether its local plane meets a target just across the strip."""
    points = cloud.points[rows]
    probes = targets[nearest_neighbours(targets, points, min(_PROBES, len(targets)))]
    offsets = probes - points[:, None]
    is_on_plane = np.abs(np.einsum("ijk,ik->ij", offsets, cloud.normals[rows])) < cloud.inlier_distance
    is_near = np.hypot(offsets[..., 0], offsets[..., 1]) < 2 * (FOOTPRINT_ERROR + cloud.spacing)
    return np.asarray((is_on_plane & is_near).any(axis=1))

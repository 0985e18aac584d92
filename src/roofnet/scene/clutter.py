"""What is classed as a building and is no roof: a crown beside one, a parapet, a wire over it."""

import numpy as np

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.clusters import dbscan
from roofnet.geometry.patches import CLEAR_ROOF_COSINE
from roofnet.geometry.proximity import has_point_within
from roofnet.model.cloud import BuildingCloud
from roofnet.reconstruction.planes.moments import fit_planes, moments_of
from roofnet.reconstruction.planes.refinement import pieces_of

# The length of the longest chimney, tank or cheek of a dormer, in metres.
_MAX_FIXTURE_LENGTH = 4.0
# The least width of a roof, in metres. What is nowhere so wide is a wall, or a bundle of wires.
MIN_ROOF_WIDTH = 1.3


def roof_planes(cloud: BuildingCloud, planes: Ints, ground: Floats, min_area: float | None) -> Ints:
    """Return the points' plane labels, with -1 for the planes that leaves, wires and walls fall into.

    A roof is large and part of a smooth surface; or it is one of the two, and hides the ground, whose points
    in plan are `ground`. A large plane has `min_area` square metres. Without that, as where the survey
    vouches for the points, any plane is large.
    """
    count = planes.max() + 1
    if count == 0:
        return planes
    is_over_ground = has_point_within(ground, cloud.points, cloud.spacing)
    sizes = np.bincount(planes + 1)[1:]
    is_smooth = 2 * np.bincount(planes + 1, cloud.is_roof)[1:] > sizes
    hides_ground = 2 * np.bincount(planes + 1, ~is_over_ground)[1:] > sizes
    is_large = _are_large(cloud, planes, count, min_area) if min_area else True
    is_roof = (is_large & is_smooth) | ((is_large | is_smooth) & hides_ground)
    planes = np.where(np.append(is_roof, False)[planes], planes, -1)
    if not min_area or planes.max() < 0:
        return planes

    # A narrow plane may be a facet of a roof. If it touches none, it is a wire or the top of a wall.
    is_kept = planes >= 0
    roots = pieces_of(np.where(is_kept, 0, -1), cloud.neighbours)
    pieces = np.full(len(planes), -1)
    pieces[is_kept] = np.unique(roots[is_kept], return_inverse=True)[1]
    is_wide = _are_wide(moments_of(cloud.points, pieces, pieces.max() + 1))
    return np.where(is_wide[pieces], planes, -1)


def _are_large(cloud: BuildingCloud, planes: Ints, count: int, min_area: float) -> Mask:
    """Tell which of `count` planes are wide, not too steep, and over `min_area` square metres from above."""
    moments = moments_of(cloud.points, planes, count)
    upward = fit_planes(moments)[:, 2]
    areas = moments[:, 3, 3] * upward / cloud.density
    return np.asarray(_are_wide(moments) & (upward > CLEAR_ROOF_COSINE) & (areas > min_area))


def _are_wide(moments: Floats) -> Mask:
    """Tell, from their moments, which sets of points are as wide in plan as a roof must be."""
    sizes = moments[:, 3, 3]
    sums = moments[:, 3, :2]
    scatters = moments[:, :2, :2] - sums[:, :, None] * sums[:, None] / sizes[:, None, None]
    # The variance across a strip is a twelfth of its squared width.
    return np.asarray(12 * np.linalg.eigvalsh(scatters)[:, 0] > sizes * MIN_ROOF_WIDTH**2)


def is_clutter(points: Floats, is_over: Mask, spacing: float) -> Mask:
    """Mark the points that stand over the roof planes in groups that sprawl farther than a superstructure.

    `is_over` says which points stand over the planes, and `spacing` is that of the roof points, in metres.
    """
    sprawls = np.zeros(len(points), bool)
    rows = np.flatnonzero(is_over)
    if not len(rows):
        return sprawls
    for group in dbscan(points[rows] * (1, 1, 0), 2 * spacing, 1):
        extent = np.hypot(*np.ptp(points[rows[group], :2], axis=0))
        sprawls[rows[group]] = extent > _MAX_FIXTURE_LENGTH
    return sprawls

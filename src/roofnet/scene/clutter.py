"""What is classed as a building and is no roof: a crown beside one, a parapet, a wire over it."""

import numpy as np
from scipy.spatial import cKDTree

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.clusters import dbscan
from roofnet.geometry.patches import CLEARLY_ROOF
from roofnet.model.cloud import BuildingCloud
from roofnet.reconstruction.planes.moments import fit_planes, moments_of
from roofnet.reconstruction.planes.refinement import pieces_of

# In metres. A chimney, a tank or a dormer's cheek is no longer.
_LONGEST_FIXTURE = 4.0
# In metres. What is nowhere so wide is a wall, or a bundle of wires.
NARROWEST = 1.3


def roof_planes(cloud: BuildingCloud, planes: Ints, ground: Floats, least_area: float | None) -> Ints:
    """The labels, with -1 for the planes that leaves, wires and the sides of walls fall into.

    A roof is large and part of a smooth surface; or it is one of the two, and hides the `ground` places.
    Without a least area, as where the survey vouches for the points, any plane is large.
    """
    if (count := planes.max() + 1) == 0:
        return planes
    is_pierced = np.isfinite(
        cKDTree(ground).query(cloud.points[:, :2], distance_upper_bound=cloud.spacing)[0]
    )
    sizes, smooth, hiding = (np.bincount(planes + 1, each)[1:] for each in (None, cloud.is_roof, ~is_pierced))
    is_large = _are_large(cloud, planes, count, least_area) if least_area else True
    is_smooth, is_hiding = 2 * smooth > sizes, 2 * hiding > sizes
    is_roof = (is_large & is_smooth) | ((is_large | is_smooth) & is_hiding)
    planes = np.where(np.append(is_roof, False)[planes], planes, -1)
    if not least_area or planes.max() < 0:
        return planes
    # A narrow plane may be a facet of a roof. If it touches none, it is a wire or the top of a wall.
    is_kept = planes >= 0
    pieces = np.full(len(planes), -1)
    pieces[is_kept] = np.unique(pieces_of(is_kept - 1, cloud.neighbours)[is_kept], return_inverse=True)[1]
    return np.where(_are_wide(moments_of(cloud.points, pieces, pieces.max() + 1))[pieces], planes, -1)


def _are_large(cloud: BuildingCloud, planes: Ints, count: int, least_area: float) -> Mask:
    """Seen from above."""
    moments = moments_of(cloud.points, planes, count)
    upward = fit_planes(moments)[:, 2]
    areas = moments[:, 3, 3] * upward / cloud.density
    return np.asarray(_are_wide(moments) & (upward > CLEARLY_ROOF) & (areas > least_area))


def _are_wide(moments: Floats) -> Mask:
    """The variance across a strip is a twelfth of its squared width."""
    sizes, sums = moments[:, 3, 3], moments[:, 3, :2]
    scatters = moments[:, :2, :2] - sums[:, :, None] * sums[:, None] / sizes[:, None, None]
    return np.asarray(12 * np.linalg.eigvalsh(scatters)[:, 0] > sizes * NARROWEST**2)


def is_clutter(points: Floats, is_over: Mask, spacing: float) -> Mask:
    """Of the points that stand over the roof planes, those that sprawl farther than a superstructure."""
    rows, found = np.flatnonzero(is_over), np.zeros(len(points), bool)
    for group in dbscan(points[rows] * (1, 1, 0), 2 * spacing, 1) if len(rows) else ():
        found[rows[group]] = np.hypot(*np.ptp(points[rows[group], :2], axis=0)) > _LONGEST_FIXTURE
    return found

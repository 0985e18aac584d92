"""The side of a gable that returned next to nothing, as wet slate does, made up from the side that did."""

import math

import numpy as np
import shapely

from roofnet.geometry.arrays import Floats, median
from roofnet.geometry.outline import Rectangle, sampled_rectangle
from roofnet.geometry.planes import fit_plane
from roofnet.geometry.vectors import Vector
from roofnet.model.cloud import BuildingCloud

# The sine of the least pitch, 15°.
_LEAST_TILT = 0.26
# A side is dark under this share of the other's points. Above it, its edge is found like any other.
_DARK = 0.35
# Fewer returns lie on a mirror image by chance.
_LEAST_RETURNS = 5
# The share of the mirror image that a footprint must cover; and in metres, that depth and the usual eaves.
_LEAST_COVER = 0.4
_LEAST_DEPTH, _OVERHANG = 1.5, 0.7


def dark_side(cloud: BuildingCloud) -> Floats | None:
    """The main roof's mirror image, if it is one slope, and a footprint or a few returns show another."""
    rows = np.flatnonzero(cloud.is_main_roof)
    lean_x, lean_y, _ = (cloud.is_main_roof @ cloud.normals / len(rows)).tolist()
    if math.hypot(lean_x, lean_y) < 0.7 * _LEAST_TILT:
        return None
    rows = rows[cloud.normals[rows, :2] @ (lean_x, lean_y) > 0]
    centre, (x, y, z), roughness = fit_plane(cloud.points, rows)
    if math.hypot(x, y) < _LEAST_TILT or roughness > cloud.tolerance or z < _LEAST_TILT:
        return None
    points, slope = cloud.points[rows], math.hypot(x, y) / z
    lit = sampled_rectangle(points, math.atan2(-y, -x), cloud.spacing, cloud.noise)
    dark = Rectangle(*lit.to_world(lit.width, 0), *lit[2:])
    returns = cloud.points[dark.beyond(cloud.points) < 0]
    if len(returns) > _DARK * len(points):
        return None

    # Where the ridge would be, for each return to lie on the mirror image.
    across, along = lit.to_local(returns)
    ridges = (across + lit.to_local(np.array([centre]))[0] + (returns[:, 2] - centre[2]) / slope) / 2
    is_on = np.abs(ridges - lit.width / 2) < cloud.spacing
    is_shown = (
        np.count_nonzero(is_on) >= max(_LEAST_RETURNS, len(returns) / 2)
        and np.ptp(along[is_on]) > lit.length / 2
        and across[is_on].max() > lit.width
    )
    if not (is_shown or _is_hidden(cloud, lit, dark, int(np.count_nonzero(~is_on)), (centre, (x, y, z)))):
        return None
    offsets = (median(ridges[is_on]) if is_shown else lit.width / 2) - lit.to_local(points)[0]
    return np.compress(
        offsets > 0, points + 2 * np.outer(offsets, (math.cos(lit.angle), math.sin(lit.angle), 0)), 0
    )


def _is_hidden(
    cloud: BuildingCloud, lit: Rectangle, dark: Rectangle, strays: int, plane: tuple[Vector, Vector]
) -> bool:
    """Whether the footprint goes on past the ridge, over no returns from the ground or a lower roof."""
    covered = shapely.Polygon(dark.corners()).intersection(cloud.footprint).area if cloud.footprint else 0
    if (
        covered < max(_LEAST_COVER * lit.width, _LEAST_DEPTH) * lit.length
        or strays > 0.15 * covered * cloud.density
    ):
        return False
    # A slope that runs on below the footprint shows that one to be out of place.
    below = cloud.points[lit.to_local(cloud.points)[0] < -lit.width / 2 - _OVERHANG]
    return bool(np.count_nonzero(np.abs((below - plane[0]) @ plane[1]) < cloud.tolerance) < _LEAST_RETURNS)

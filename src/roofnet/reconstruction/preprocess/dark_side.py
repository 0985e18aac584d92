"""The side of a gable that returned next to nothing, as wet slate does, made up from the side that did."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from roofnet.geometry.arrays import Floats, median
from roofnet.geometry.outline import Rectangle, sampled_rectangle
from roofnet.geometry.planes import fit_plane
from roofnet.geometry.vectors import Vector
from roofnet.model.cloud import BuildingCloud

# The sine of the least pitch of a slope that is mirrored, which is 15°.
_LEAST_TILT = 0.26
# The share of the lit side's points under which the other side is dark. Above it, that side's edge is found
# like any other.
_DARK_SHARE = 0.35
# The least number of returns that show a plane. Fewer lie on it by chance.
_LEAST_RETURNS = 5
# The least share of the mirror image that a footprint must cover.
_LEAST_COVER = 0.4
# The least distance that a footprint must go on past the ridge, in metres.
_LEAST_DEPTH = 1.5
# The distance that eaves may reach beyond a footprint, in metres.
_EAVES_REACH = 0.7
# The greatest density of returns from other surfaces under a dark side, as a share of the roof's density.
_MOST_STRAYS = 0.15


@dataclass(frozen=True, eq=False)
class _LitSlope:
    """The one slope of a roof that returned points."""

    points: Floats
    """The points on the slope."""
    centre: Vector
    """The mean of those points."""
    normal: Vector
    """The upward unit normal of their plane."""
    rectangle: Rectangle
    """The slope's plan. Its width runs uphill, from the eaves to the ridge."""


def dark_side(cloud: BuildingCloud) -> Floats | None:
    """Return the points of the main roof mirrored about its ridge, or None if no side is missing.

    A side is missing if the main roof is a single slope, and either a few returns lie on its mirror image
    or the footprint goes on past the ridge.
    """
    slope = _find_lit_slope(cloud)
    if slope is None:
        return None
    lit = slope.rectangle
    dark = Rectangle(*lit.to_world(lit.width, 0), *lit[2:])
    returns = cloud.points[dark.beyond(cloud.points) < 0]
    if len(returns) > _DARK_SHARE * len(slope.points):
        return None

    # Find where the ridge would be, for each return to lie on the mirror image.
    across, along = lit.to_local(returns)
    centre_across, _ = lit.to_local(np.array([slope.centre]))
    gradient = math.hypot(slope.normal[0], slope.normal[1]) / slope.normal[2]
    ridges = (across + centre_across + (returns[:, 2] - slope.centre[2]) / gradient) / 2
    is_on_image = np.abs(ridges - lit.width / 2) < cloud.spacing
    is_shown_by_returns = (
        np.count_nonzero(is_on_image) >= max(_LEAST_RETURNS, len(returns) / 2)
        and np.ptp(along[is_on_image]) > lit.length / 2
        and across[is_on_image].max() > lit.width
    )
    if is_shown_by_returns:
        return _mirror(slope, median(ridges[is_on_image]))
    if _is_shown_by_footprint(cloud, slope, dark, int(np.count_nonzero(~is_on_image))):
        return _mirror(slope, lit.width / 2)
    return None


def _find_lit_slope(cloud: BuildingCloud) -> _LitSlope | None:
    """Return the main roof as one pitched plane, or None if it is flat or has several slopes."""
    rows = np.flatnonzero(cloud.is_main_roof)
    lean_x, lean_y, _ = (cloud.is_main_roof @ cloud.normals / len(rows)).tolist()
    if math.hypot(lean_x, lean_y) < 0.7 * _LEAST_TILT:
        return None
    rows = rows[cloud.normals[rows, :2] @ (lean_x, lean_y) > 0]
    centre, normal, roughness = fit_plane(cloud.points, rows)
    x, y, z = normal
    if math.hypot(x, y) < _LEAST_TILT or roughness > cloud.tolerance or z < _LEAST_TILT:
        return None
    points = cloud.points[rows]
    uphill = math.atan2(-y, -x)
    return _LitSlope(points, centre, normal, sampled_rectangle(points, uphill, cloud.spacing, cloud.noise))


def _is_shown_by_footprint(cloud: BuildingCloud, slope: _LitSlope, dark: Rectangle, strays: int) -> bool:
    """Tell whether the footprint goes on past the ridge, over no returns from the ground or a lower roof.

    `dark` is the plan of the mirror image, and `strays` the number of returns in it that are off that image.
    """
    if not cloud.footprint:
        return False
    lit = slope.rectangle
    covered = shapely.Polygon(dark.corners()).intersection(cloud.footprint).area
    if covered < max(_LEAST_COVER * lit.width, _LEAST_DEPTH) * lit.length:
        return False
    if strays > _MOST_STRAYS * covered * cloud.density:
        return False
    # A slope that runs on below the footprint shows that footprint to be out of place.
    across, _ = lit.to_local(cloud.points)
    below = cloud.points[across < -lit.width / 2 - _EAVES_REACH]
    is_on_slope = np.abs((below - slope.centre) @ slope.normal) < cloud.tolerance
    return bool(np.count_nonzero(is_on_slope) < _LEAST_RETURNS)


def _mirror(slope: _LitSlope, ridge: float) -> Floats:
    """Mirror a slope's points about a ridge that lies `ridge` metres uphill of the slope's middle."""
    lit = slope.rectangle
    across, _ = lit.to_local(slope.points)
    to_ridge = ridge - across
    uphill = (math.cos(lit.angle), math.sin(lit.angle), 0)
    mirrored = slope.points + 2 * np.outer(to_ridge, uphill)
    return np.compress(to_ridge > 0, mirrored, 0)

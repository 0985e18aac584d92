"""Cleaned points as a `BuildingCloud`: thinned, in a local frame, with their surfaces and ground."""

import math
from dataclasses import replace

import numpy as np
import shapely
from shapely.affinity import translate

from roofnet.errors import ReconstructionError, TooFewPointsError
from roofnet.geometry.arrays import Floats, Mask, quantile
from roofnet.geometry.lines import fit_line
from roofnet.geometry.outline import Rectangle
from roofnet.model.cloud import ABOVE_GROUND, FOOTPRINT_ERROR, BuildingCloud, Ground, Surroundings
from roofnet.reconstruction.preprocess.cleaning import thin
from roofnet.reconstruction.preprocess.ground import find_ground
from roofnet.reconstruction.preprocess.neighbours import without_neighbours
from roofnet.reconstruction.preprocess.surfaces import STOREY, find_surfaces
from roofnet.settings import Settings

# A roof needs so many points, with a standard deviation of so many metres across their narrowest way.
_MIN_POINTS = 8
_MIN_SPREAD = 0.15
# Up to this share of the points may lie far off, like a row of zeros, before a cloud counts as a scene.
_STRAY_SHARE = 0.02
# Where noise is over this share of the spacing, a point's neighbours are a blur that shows no surface. Such a
# cloud is halved until they do, or until it has so many points a square metre.
_BLUR, _LEAST_SAMPLED = 0.4, 12.0
# Points up to this many metres beyond a footprint are kept, to show the ground.
_SURROUNDINGS = 3.0


def prepare(
    points: Floats,
    ground: Ground | None,
    settings: Settings,
    footprint: shapely.Polygon | None = None,
    surroundings: Surroundings | None = None,
) -> BuildingCloud:
    """`points` are clean, and in world coordinates like the rest."""
    if footprint:
        points = points.compress(_within(footprint.buffer(_SURROUNDINGS, quad_segs=2), points), axis=0)
    if (count := np.count_nonzero(_within(footprint, points))) < _MIN_POINTS:
        raise _lack_of_points(int(count), footprint, surroundings)
    # Whole metres, so that the output grid is the same in local and in world coordinates.
    origin = np.array([round(quantile(axis, 0.5)) for axis in points.T], float)
    points, counts = thin(_near_points(points - origin, settings.max_extent), settings.max_points)
    footprint = footprint and translate(footprint, -origin[0], -origin[1])
    is_within = _within(footprint, points)
    if (
        np.count_nonzero(is_within) < _MIN_POINTS
        or _least_spread(points.compress(is_within, axis=0)) < _MIN_SPREAD
    ):
        is_speck = np.ptp(points[:, :2], axis=0).max() < _MIN_SPREAD
        cause = "if they are in degrees, give --crs and --to-crs" if is_speck else "they lie in one line"
        raise ReconstructionError(f"the points cover no area in plan; {cause}")
    if ground:
        ground = replace(ground, height=ground.height - float(origin[2]))
    given = ground.height if ground else None
    found = find_surfaces(points, is_within, given)
    while found.noise * found.density**0.5 > _BLUR and found.density > _LEAST_SAMPLED:
        half = len(points) // 2
        points, counts, is_within = points[:half], 2 * counts[:half], is_within[:half]
        found = find_surfaces(points, is_within, given)
    if not ground:
        ground = find_ground(points, found, settings.default_wall_height)
        # A yard in the footprint passes for a roof until the ground is known.
        if (
            footprint
            and ground.source == "ground_returns"
            and (points[found.is_roof, 2] < ground.height + STOREY / 2).any()
        ):
            found = find_surfaces(points, is_within, ground.height)
    # Neighbourhoods that reach over the edge make a small roof seem sparser than its count shows it to be.
    density = max(found.density, float(found.is_roof.sum()) / footprint.area if footprint else 0)
    cloud = BuildingCloud(
        points=points,
        origin=origin,
        neighbours=found.neighbours,
        normals=found.normals,
        roughness=found.roughness,
        is_raised=found.is_roof
        | (is_within & ~found.is_hidden & (points[:, 2] > ground.height + ABOVE_GROUND)),
        is_roof=found.is_roof,
        is_main_roof=found.is_main_roof,
        density=density,
        scanned_density=density * float(counts[found.is_roof].mean()),
        noise=found.noise,
        ground=ground,
        footprint=footprint,
        surroundings=surroundings and surroundings.about(origin),
    )
    return without_neighbours(cloud, footprint) if footprint else cloud


def _lack_of_points(
    count: int, footprint: shapely.Polygon | None, surroundings: Surroundings | None
) -> ReconstructionError:
    if footprint and surroundings:
        is_ground = _within(footprint.buffer(-FOOTPRINT_ERROR), surroundings.ground)
        if np.count_nonzero(is_ground) >= _MIN_POINTS:
            return ReconstructionError("the footprint holds no roof, and the ground is seen in it")
    place = " in the footprint" if footprint else ""
    return TooFewPointsError(f"too few points{place}: {count}, and a roof needs {_MIN_POINTS}")


def _within(polygon: shapely.Polygon | None, points: Floats) -> Mask:
    if polygon is None:
        return np.ones(len(points), bool)
    return np.asarray(shapely.intersects_xy(polygon, points[:, 0], points[:, 1]))


def _near_points(points: Floats, max_extent: float) -> Floats:
    if np.abs(points).max() <= max_extent / 2 + 1:
        return points
    is_near = np.abs(points).max(axis=1) <= max_extent / 2 + 1
    if np.count_nonzero(~is_near) > max(_STRAY_SHARE * len(points), 1):
        raise ReconstructionError(
            f"the points span {np.ptp(points, axis=0).max():.6g} m, more than the setting max_extent "
            f"({max_extent:g} m) allows one building; a tile needs --mode scene"
        )
    return points.compress(is_near, axis=0)


def _least_spread(points: Floats) -> float:
    """The standard deviation in plan, in the direction where it is smallest."""
    x, y, angle = fit_line(points)
    residuals = Rectangle(x, y, angle, 0, 0).to_local(points)[1]
    return math.sqrt(residuals @ residuals / len(residuals))

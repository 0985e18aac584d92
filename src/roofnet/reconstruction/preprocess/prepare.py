"""Cleaned points as a `BuildingCloud`: thinned, in a local frame, with their surfaces and ground."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely
from shapely.affinity import translate

from roofnet.errors import ReconstructionError, TooFewPointsError
from roofnet.geometry.arrays import Floats, Mask, quantile
from roofnet.geometry.lines import fit_line
from roofnet.geometry.outline import Rectangle
from roofnet.model.cloud import FOOTPRINT_ERROR, MIN_ROOF_CLEARANCE, BuildingCloud, Ground, Surroundings
from roofnet.reconstruction.preprocess.cleaning import thin
from roofnet.reconstruction.preprocess.density import evening_cube
from roofnet.reconstruction.preprocess.ground import find_ground, is_in_pit
from roofnet.reconstruction.preprocess.layers import merge_layers
from roofnet.reconstruction.preprocess.neighbours import without_neighbours
from roofnet.reconstruction.preprocess.overhead import is_overhead
from roofnet.reconstruction.preprocess.surfaces import STOREY, Surfaces, find_surfaces
from roofnet.settings import Settings

# The least number of points that make a roof.
_LEAST_ROOF_POINTS = 8
# The least standard deviation of a roof's points in plan, across their narrowest way, in metres.
_LEAST_SPREAD = 0.15
# The share of the points that may lie far off, like a row of zeros, before a cloud counts as a scene.
_STRAY_SHARE = 0.02
# The ratio of noise to spacing over which a point's neighbours are a blur that shows no surface.
_BLUR_RATIO = 0.4
# The density under which a blurred cloud is not halved any further, in points a square metre.
_LEAST_HALVED_DENSITY = 12.0
# The margin round a footprint within which points are kept to show the ground, in metres.
_GROUND_MARGIN = 3.0


class _Thinned(NamedTuple):
    """The points that are kept of a building, and their surfaces."""

    points: Floats
    counts: Floats
    """The number of scanned points that each stands for."""
    is_within: Mask
    """Whether each is within the footprint."""
    surfaces: Surfaces


def prepare(
    points: Floats,
    ground: Ground | None,
    settings: Settings,
    footprint: shapely.Polygon | None = None,
    surroundings: Surroundings | None = None,
) -> BuildingCloud:
    """Turn one building's points into the cloud that all methods work on.

    The points are cropped to the footprint, moved to a local origin, rid of what hangs over the roof, and
    thinned to an even density. Smooth surfaces are grown among them to tell the roof from walls, trees and
    ground, and those give the density and the noise. The ground is estimated from the points unless it is
    given.

    `points` come from `clean_points`, and all arguments are in world coordinates, in metres. Raise a
    ReconstructionError if the points are too few, cover no area, or span more than one building can.
    """
    if footprint:
        is_near = _is_within(footprint.buffer(_GROUND_MARGIN, quad_segs=2), points)
        points = points.compress(is_near, axis=0)
    count = int(np.count_nonzero(_is_within(footprint, points)))
    if count < _LEAST_ROOF_POINTS:
        raise _explain_lack_of_points(count, footprint, surroundings)

    # The origin is of whole metres, so that the output grid is the same in local and in world coordinates.
    origin = np.array([round(quantile(axis, 0.5)) for axis in points.T], float)
    points = _drop_far_points(points - origin, settings.max_extent)
    points, layer_gap = merge_layers(points)
    if footprint:
        footprint = translate(footprint, -origin[0], -origin[1])
    if ground:
        ground = replace(ground, height=ground.height - float(origin[2]))
    if surroundings:
        surroundings = surroundings.about(origin)

    thinned = _thin_evenly(_drop_overhead(points, footprint), footprint, ground, settings.max_points)
    if not ground:
        thinned = _drop_pits(thinned)
    points, counts, is_within, surfaces = thinned
    if not ground:
        ground = find_ground(points, surfaces, settings.default_wall_height)
        # A yard in the footprint passes for a roof until the ground is known.
        has_roof_on_ground = (points[surfaces.is_roof, 2] < ground.height + STOREY / 2).any()
        if footprint and ground.source == "ground_returns" and has_roof_on_ground:
            surfaces = find_surfaces(points, is_within, ground.height)

    density = surfaces.density
    if footprint:
        # Neighbourhoods that reach over the edge make a small roof seem sparser than its count shows.
        density = max(density, float(surfaces.is_roof.sum()) / footprint.area)
    is_over_ground = points[:, 2] > ground.height + MIN_ROOF_CLEARANCE
    cloud = BuildingCloud(
        points=points,
        origin=origin,
        neighbours=surfaces.neighbours,
        normals=surfaces.normals,
        roughness=surfaces.roughness,
        is_raised=surfaces.is_roof | (is_within & ~surfaces.is_hidden & is_over_ground),
        is_roof=surfaces.is_roof,
        is_main_roof=surfaces.is_main_roof,
        density=density,
        scanned_density=density * float(counts[surfaces.is_roof].mean()),
        # Where only one layer was seen, it still lies half the gap off.
        noise=max(surfaces.noise, layer_gap / 3),
        ground=ground,
        footprint=footprint,
        surroundings=surroundings,
    )
    return without_neighbours(cloud, footprint) if footprint else cloud


def _thin_evenly(
    scanned: Floats, footprint: shapely.Polygon | None, ground: Ground | None, limit: int
) -> _Thinned:
    """Thin points to no more than `limit`, and further if their density is uneven or noise blurs them."""
    ground_height = ground.height if ground else None
    points, counts = thin(scanned, limit)
    is_within = _is_within(footprint, points)
    _require_area(points, is_within)
    surfaces = find_surfaces(points, is_within, ground_height)
    cube = evening_cube(surfaces)
    if cube is not None:
        points, counts = thin(scanned, limit, cube)
        is_within = _is_within(footprint, points)
        surfaces = find_surfaces(points, is_within, ground_height)
    while _is_blurred(surfaces):
        # The points are shuffled, so their first half is a fair sample.
        half = len(points) // 2
        points = points[:half]
        counts = 2 * counts[:half]
        is_within = is_within[:half]
        surfaces = find_surfaces(points, is_within, ground_height)
    return _Thinned(points, counts, is_within, surfaces)


def _drop_pits(thinned: _Thinned) -> _Thinned:
    """Return a building's points without those in a pit in its garden, which would be taken for its floor."""
    is_kept = ~is_in_pit(thinned.points, thinned.surfaces)
    if is_kept.all() or np.count_nonzero(thinned.is_within[is_kept]) < _LEAST_ROOF_POINTS:
        return thinned
    points = thinned.points[is_kept]
    is_within = thinned.is_within[is_kept]
    surfaces = find_surfaces(points, is_within, None)
    # If the level round the pit is a roof even now, the pit is a light well or a lower roof within it.
    if points[surfaces.is_roof, 2].min() < points[:, 2].min() + MIN_ROOF_CLEARANCE + STOREY / 2:
        return thinned
    return _Thinned(points, thinned.counts[is_kept], is_within, surfaces)


def _drop_overhead(points: Floats, footprint: shapely.Polygon | None) -> Floats:
    """Return the points without those of a crane's jib or the like, if it passes over the footprint."""
    is_dropped = is_overhead(points)
    if not is_dropped.any():
        return points
    # A narrow house between low neighbours looks the same, but is all that its footprint holds.
    is_within = _is_within(footprint, points)
    if 2 * np.count_nonzero(is_dropped & is_within) > np.count_nonzero(is_within):
        return points
    return points.compress(~is_dropped, axis=0)


def _is_blurred(surfaces: Surfaces) -> bool:
    """Tell whether the points are so dense for their noise that half of them would show surfaces better."""
    noise_in_spacings = surfaces.noise * surfaces.density**0.5
    return bool(noise_in_spacings > _BLUR_RATIO and surfaces.density > _LEAST_HALVED_DENSITY)


def _explain_lack_of_points(
    count: int, footprint: shapely.Polygon | None, surroundings: Surroundings | None
) -> ReconstructionError:
    """Return the error for a building of only `count` points: it is either gone, or was not scanned."""
    if footprint and surroundings:
        is_ground = _is_within(footprint.buffer(-FOOTPRINT_ERROR), surroundings.ground)
        if np.count_nonzero(is_ground) >= _LEAST_ROOF_POINTS:
            return ReconstructionError("the footprint holds no roof, and the ground is seen in it")
    place = " in the footprint" if footprint else ""
    return TooFewPointsError(f"too few points{place}: {count}, and a roof needs {_LEAST_ROOF_POINTS}")


def _is_within(polygon: shapely.Polygon | None, points: Floats) -> Mask:
    """Tell which points lie in a polygon or on its edge, in plan. With no polygon, all do."""
    if polygon is None:
        return np.ones(len(points), bool)
    return np.asarray(shapely.intersects_xy(polygon, points[:, 0], points[:, 1]))


def _drop_far_points(points: Floats, max_extent: float) -> Floats:
    """Return the points in a cube `max_extent` metres wide about the origin.

    Raise a ReconstructionError if more than a few strays lie outside it.
    """
    reach = max_extent / 2 + 1
    if np.abs(points).max() <= reach:
        return points
    is_near = np.abs(points).max(axis=1) <= reach
    if np.count_nonzero(~is_near) > max(_STRAY_SHARE * len(points), 1):
        raise ReconstructionError(
            f"the points span {np.ptp(points, axis=0).max():.6g} m, more than the setting max_extent "
            f"({max_extent:g} m) allows one building; a tile needs --mode scene"
        )
    return points.compress(is_near, axis=0)


def _require_area(points: Floats, is_within: Mask) -> None:
    """Raise a ReconstructionError unless the points within the footprint cover some area in plan."""
    inside = points.compress(is_within, axis=0)
    if len(inside) < _LEAST_ROOF_POINTS or _narrowest_spread(inside) < _LEAST_SPREAD:
        is_speck = np.ptp(points[:, :2], axis=0).max() < _LEAST_SPREAD
        cause = "if they are in degrees, give --crs and --to-crs" if is_speck else "they lie in one line"
        raise ReconstructionError(f"the points cover no area in plan; {cause}")


def _narrowest_spread(points: Floats) -> float:
    """Return the points' standard deviation in plan, in metres, in the direction where it is smallest."""
    x, y, angle = fit_line(points)
    _, residuals = Rectangle(x, y, angle, 0, 0).to_local(points)
    return math.sqrt(residuals @ residuals / len(residuals))

"""Whether a model may be of the terrain. A building shows itself by standing clear of the ground."""

import math

import numpy as np
import shapely

from roofnet.geometry.arrays import Floats, Mask
from roofnet.geometry.neighbours import nearest_neighbours
from roofnet.geometry.tops import tops_at
from roofnet.model.cloud import MIN_ROOF_CLEARANCE
from roofnet.reconstruction.quality.evidence import OFF_THE_MODEL, PlacedPoints

# The number of places along the outline at which the roof's edge is examined.
_EDGE_PLACES = 40
# They lie so many metres within the outline, so as to be on the roof.
_EDGE_INSET = 0.1
# What lies beside the edge is looked for within so many metres, and a point spacing.
_REACH = 2.0
# So many of the nearest points are looked at.
_NEAREST_COUNT = 8
# A roof that has a wall or lower ground along a smaller share of its edge is not seen to stand clear.
_LEAST_CLEAR_SHARE = 0.15
# A surface that runs on so many metres beyond its footprint is no overhang.
_BEYOND_EAVES = 2.5
# The area of a large house, in square metres. A cloud of only a roof up to this size is taken on trust.
_LARGEST_HOUSE = 400.0
# The area of a field, in square metres. A surface of this size needs walls or ground to pass for a roof.
_SMALLEST_FIELD = 2500.0
# A surface that climbs by more metres than this from one side to the other is a hillside, not a shed roof.
_HIGHEST_SHED = 5.0


def terrain_fault(evidence: PlacedPoints) -> str | None:
    """Return the reason why a model may be of the terrain, or None if nothing suggests that.

    A piece of level ground no larger than a house, with nothing round it, cannot be told from a flat roof.
    """
    cloud = evidence.cloud
    if cloud.surroundings:
        if _merges_with_ground(evidence, cloud.surroundings.ground):
            return "the roof runs into the ground on nearly all sides, so it may be terrain"
    elif cloud.ground.source in ("dem", "given"):
        # A roof at that height has walls of no height, which is a fault of its own.
        return None
    elif cloud.footprint:
        if cloud.ground.source == "default" and _runs_on_all_round(evidence):
            return "the surface runs on all round the footprint, and no ground is seen, so it may be terrain"
    elif evidence.solid.outline.area > _LARGEST_HOUSE and _looks_like_land(evidence):
        return "next to no wall or ground is seen under the roof's edge, so it may be terrain"
    return None


def _merges_with_ground(evidence: PlacedPoints, ground: Floats) -> bool:
    """Tell whether a scene's ground lies level with most of a roof's edge, and under next to none of it."""
    if not len(ground) or ground[:, 2].max() < _lowest_roof(evidence) - MIN_ROOF_CLEARANCE:
        return False
    drops = _drops(_edge_places(evidence), ground, _REACH + evidence.cloud.spacing)
    is_clear = drops > MIN_ROOF_CLEARANCE
    is_level = np.isfinite(drops) & ~is_clear
    return bool(is_level.mean() > 0.5 and is_clear.mean() < _LEAST_CLEAR_SHARE)


def _runs_on_all_round(evidence: PlacedPoints) -> bool:
    """Tell whether there are points at about the roof's height nearly all round it, beyond any eaves."""
    is_far = ~shapely.contains_xy(evidence.solid.outline.buffer(_BEYOND_EAVES), *evidence.points[:, :2].T)
    drops = _drops(_edge_places(evidence), evidence.points[is_far], _BEYOND_EAVES + _REACH)
    return bool(np.mean(np.abs(drops) < MIN_ROOF_CLEARANCE) > 1 - _LEAST_CLEAR_SHARE)


def _looks_like_land(evidence: PlacedPoints) -> bool:
    """Tell whether a large model, with no footprint or ground given, has the marks of a piece of land.

    Those are edges that run along the bounds of a tile, or else no walls, with the size of a field or the
    climb of a hillside.
    """
    places = _edge_places(evidence)
    is_off_roof = ~evidence.is_inside | (evidence.rises < -OFF_THE_MODEL)
    drops = _drops(places, evidence.points[is_off_roof], _REACH + evidence.cloud.spacing)
    is_clear = drops > MIN_ROOF_CLEARANCE
    if np.mean(_is_on_bounds(places, evidence) & ~is_clear) > 0.5:
        return True
    if is_clear.mean() >= _LEAST_CLEAR_SHARE:
        return False
    plane = np.linalg.lstsq(np.column_stack([places[:, :2], np.ones(len(places))]), places[:, 2])[0]
    climb = np.ptp(places[:, :2] @ plane[:2])
    return bool(evidence.solid.outline.area > _SMALLEST_FIELD or climb > _HIGHEST_SHED)


def _lowest_roof(evidence: PlacedPoints) -> float:
    """Return the height of the roof's lowest corner."""
    heights = evidence.solid.points[:, 2]
    return float(heights[heights > evidence.floor].min())


def _edge_places(evidence: PlacedPoints) -> Floats:
    """Return evenly spread points on the roof, along its outer edge."""
    inner = evidence.solid.outline.buffer(-_EDGE_INSET, join_style="mitre")
    outline = max(shapely.get_parts(inner), key=shapely.area) if inner else evidence.solid.outline
    along = shapely.line_interpolate_point(
        outline.exterior, np.arange(_EDGE_PLACES) / _EDGE_PLACES, normalized=True
    )
    places = np.column_stack([shapely.get_coordinates(along), np.zeros(_EDGE_PLACES)])
    heights, triangles = tops_at(places, evidence.vertices, evidence.triangles)
    places[:, 2] = np.where(triangles >= 0, heights, _lowest_roof(evidence))
    return places


def _drops(places: Floats, points: Floats, reach: float) -> Floats:
    """Return how far each place is above the lowest of the points nearest to it in plan, in metres.

    It is minus infinity where no point lies within `reach` metres.
    """
    if not len(points):
        return np.full(len(places), -math.inf)
    nearest = nearest_neighbours(points * (1, 1, 0), places * (1, 1, 0), min(_NEAREST_COUNT, len(points)))
    offsets = places[:, None] - points[nearest]
    is_near = np.hypot(offsets[..., 0], offsets[..., 1]) < reach
    return np.asarray(np.where(is_near, offsets[..., 2], -math.inf).max(axis=1))


def _is_on_bounds(places: Floats, evidence: PlacedPoints) -> Mask:
    """Mark the places that lie along the bounding box of the points, where a tile would have been cut."""
    plan = evidence.points[:, :2]
    gaps = np.minimum(places[:, :2] - plan.min(axis=0), plan.max(axis=0) - places[:, :2])
    return np.asarray(gaps.min(axis=1) < _EDGE_INSET + evidence.cloud.spacing)

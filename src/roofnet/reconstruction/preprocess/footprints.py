"""Footprints as they were drawn, made fit to extrude."""

from collections.abc import Iterable

import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.errors import ReconstructionError
from roofnet.geometry.arrays import Floats

# The width under which a spike or a slit is a slip of the pen, in metres.
_HAIRLINE = 0.01
# The least distance that a corner stands out from a straight wall, in metres. A flatter one makes a sliver
# of roof, which rounding to millimetres folds.
_FLAT_CORNER = 0.006
# The gap that is kept between parts, in metres, so that their solids do not overlap once they are rounded.
PART_GAP = 0.03
# The area under which a part is a slip of the pen, in square metres.
_LEAST_PART_AREA = 0.25
# The greatest number of vertices in a footprint. No real one has more.
_MOST_VERTICES = 5000


def footprint_parts(footprint: BaseGeometry) -> list[shapely.Polygon]:
    """Repair a footprint, and return its parts, the largest first.

    Each is a valid polygon with no spike and no rings that touch, and none touches another. Raise a
    ReconstructionError if the footprint has too many vertices, cannot be repaired, or has no area.
    """
    count = shapely.get_num_coordinates(footprint)
    if count > _MOST_VERTICES:
        raise ReconstructionError(f"the footprint has {count} vertices, and the limit is {_MOST_VERTICES}")
    try:
        parts = _separate_parts(_repair(footprint))
    except shapely.errors.ShapelyError as error:
        raise ReconstructionError(f"the footprint cannot be repaired ({error})") from error
    if not parts:
        raise ReconstructionError("the footprint has no area")
    return sorted(parts, key=lambda part: -part.area)


def corners_of(footprint: BaseGeometry) -> Floats:
    """Return a footprint's vertices as points in space, at height zero unless they have a height."""
    return shapely.get_coordinates(shapely.force_3d(footprint), include_z=True)


def nearest_to(
    footprint: BaseGeometry, others: Iterable[BaseGeometry], points: Floats, within: float
) -> Floats:
    """Return the points up to `within` metres outside a footprint that are nearer to none of the others."""
    band = footprint.buffer(within) - footprint
    points = points[shapely.contains_xy(band, *points[:, :2].T)]
    neighbours = shapely.GeometryCollection(list(others))
    if neighbours.is_empty:
        return points
    places = shapely.points(points[:, :2])
    return points[shapely.distance(footprint, places) < shapely.distance(neighbours, places)]


def _repair(footprint: BaseGeometry) -> BaseGeometry:
    """Return a footprint in plan, made valid, and without flat corners or repeated vertices."""
    plan = shapely.force_2d(footprint)
    if not (isinstance(plan, shapely.Polygon) and plan.is_valid):
        plan = shapely.union_all([shapely.make_valid(plan, method="structure", keep_collapsed=False)])
    return shapely.remove_repeated_points(shapely.simplify(plan, _FLAT_CORNER), 1e-3)


def _separate_parts(plan: BaseGeometry) -> list[shapely.Polygon]:
    """Return a plan's polygons without hairlines, each cut back from any larger one that it nearly meets."""
    parts: list[shapely.Polygon] = []
    for polygon in sorted(_polygons_in(plan), key=lambda polygon: -polygon.area):
        near = shapely.MultiPolygon([part for part in parts if part.dwithin(polygon, PART_GAP)])
        free = polygon - near.buffer(PART_GAP, join_style="mitre") if near else polygon
        for piece in _polygons_in(free):
            parts += _polygons_in(_remove_hairlines(piece))
    return parts


def _polygons_in(geometry: BaseGeometry) -> list[shapely.Polygon]:
    """Return the polygons in a geometry that are large enough to be part of a building."""
    if isinstance(geometry, shapely.Polygon):
        parts = [geometry]
    else:
        # A collection may hold multipolygons, so it is taken apart twice.
        parts = list(shapely.get_parts(shapely.get_parts(geometry)))
    return [part for part in parts if isinstance(part, shapely.Polygon) and part.area >= _LEAST_PART_AREA]


def _remove_hairlines(polygon: shapely.Polygon) -> BaseGeometry:
    """Return a polygon without hairline spikes and rings that touch, by shrinking it and growing it again."""
    if polygon.is_valid and polygon.boundary.is_simple and shapely.minimum_clearance(polygon) > _HAIRLINE:
        return polygon
    opened = polygon.buffer(-2 * _HAIRLINE, join_style="mitre").buffer(1.5 * _HAIRLINE, join_style="mitre")
    return shapely.simplify(opened, _HAIRLINE / 2)

"""Footprints as they were drawn, made fit to extrude."""

from collections.abc import Iterable

import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.errors import ReconstructionError
from roofnet.geometry.arrays import Floats

# In metres. What is thinner is a slip of the pen.
_HAIRLINE = 0.01
# A corner that stands out by less makes a sliver of roof, which rounding to millimetres folds.
_FLAT_CORNER = 0.006
# Parts stay this far apart, so that their solids do not overlap once they are rounded.
PART_GAP = 0.03
# In square metres: a smaller part is a slip too. And no real footprint has more vertices than this.
_LEAST_AREA = 0.25
_MOST_VERTICES = 5000


def footprint_parts(footprint: BaseGeometry) -> list[shapely.Polygon]:
    """Valid polygons with no spike and no rings that touch, the largest first, and none touching another."""
    if (count := shapely.get_num_coordinates(footprint)) > _MOST_VERTICES:
        raise ReconstructionError(f"the footprint has {count} vertices, and the limit is {_MOST_VERTICES}")
    try:
        whole = shapely.force_2d(footprint)
        if not (isinstance(whole, shapely.Polygon) and whole.is_valid):
            whole = shapely.union_all([shapely.make_valid(whole, method="structure", keep_collapsed=False)])
        whole = shapely.remove_repeated_points(shapely.simplify(whole, _FLAT_CORNER), 1e-3)
        parts: list[shapely.Polygon] = []
        for polygon in sorted(_polygons(whole), key=lambda polygon: -polygon.area):
            near = shapely.MultiPolygon([part for part in parts if part.dwithin(polygon, PART_GAP)])
            free = polygon - near.buffer(PART_GAP, join_style="mitre") if near else polygon
            parts += [part for piece in _polygons(free) for part in _polygons(_without_hairlines(piece))]
    except shapely.errors.ShapelyError as error:
        raise ReconstructionError(f"the footprint cannot be repaired ({error})") from error
    if not parts:
        raise ReconstructionError("the footprint has no area")
    return sorted(parts, key=lambda part: -part.area)


def corners_of(footprint: BaseGeometry) -> Floats:
    """As points at height zero."""
    return shapely.get_coordinates(shapely.force_3d(footprint), include_z=True)


def nearest_to(
    footprint: BaseGeometry, others: Iterable[BaseGeometry], points: Floats, within: float
) -> Floats:
    """The points outside a footprint and within a distance of it, that are nearer to none of the others."""
    points = points[shapely.contains_xy(footprint.buffer(within) - footprint, *points[:, :2].T)]
    if (rest := shapely.GeometryCollection(list(others))).is_empty:
        return points
    places = shapely.points(points[:, :2])
    return points[shapely.distance(footprint, places) < shapely.distance(rest, places)]


def _polygons(geometry: BaseGeometry) -> list[shapely.Polygon]:
    parts = (
        [geometry]
        if isinstance(geometry, shapely.Polygon)
        else list(shapely.get_parts(shapely.get_parts(geometry)))
    )
    return [part for part in parts if isinstance(part, shapely.Polygon) and part.area >= _LEAST_AREA]


def _without_hairlines(polygon: shapely.Polygon) -> BaseGeometry:
    if polygon.is_valid and polygon.boundary.is_simple and shapely.minimum_clearance(polygon) > _HAIRLINE:
        return polygon
    opened = polygon.buffer(-2 * _HAIRLINE, join_style="mitre").buffer(1.5 * _HAIRLINE, join_style="mitre")
    return shapely.simplify(opened, _HAIRLINE / 2)

"""Opening and closing of polygons, with their corners kept sharp."""

from shapely.geometry.base import BaseGeometry


def shrink_and_grow(area: BaseGeometry, inward: float, outward: float) -> BaseGeometry:
    """Move an area's edges inward by one distance, and then the edges that are left outward by another."""
    return area.buffer(-inward, join_style="mitre").buffer(outward, join_style="mitre")


def remove_narrow_parts(area: BaseGeometry, width: float) -> BaseGeometry:
    """Return an area without its parts that are narrower than `width`."""
    return shrink_and_grow(area, width / 2, width / 2)


def fill_narrow_gaps(area: BaseGeometry, width: float) -> BaseGeometry:
    """Return an area with its gaps and notches that are narrower than `width` filled."""
    return shrink_and_grow(area, -width / 2, -width / 2)

"""The last resort: one flat roof over the footprint, or else over the roof points."""

import logging

import numpy as np
import shapely

from roofnet.errors import ReconstructionError
from roofnet.geometry.outline import sampled_rectangle, tightest_angle
from roofnet.model.cloud import BuildingCloud
from roofnet.model.roof import Plane, Roof, subdivision
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.outline.boundary import mesh_one_house
from roofnet.reconstruction.outline.directions import house_axes
from roofnet.reconstruction.outline.drawing import draw_outline

_log = logging.getLogger(__name__)

# The roof shape that a block is given, since it says nothing of the real roof's.
UNKNOWN_SHAPE = "unknown"
# A rectangle with over this share of bare roof says too much of its building.
_MAX_BARE_SHARE = 0.2


def block_roofs(cloud: BuildingCloud, cost: Cost) -> list[Roof]:
    """Return flat roofs at the median height of the roof points, in their order of preference.

    The last covers the footprint, or else the rectangle round the points, which always makes a valid solid.
    Where the building fills little of that rectangle, a roof over the outline of its points comes first.
    """
    points = cloud.roof_points
    top = Plane(0, 0, float(np.median(points[:, 2])))
    if cloud.footprint:
        return [_flat_roof(cloud.footprint, top)]
    rectangle = sampled_rectangle(points, tightest_angle(points), cloud.spacing, cloud.noise)
    rectangular = _flat_roof(shapely.Polygon(rectangle.corners()), top)
    bare_area = rectangular.bare_area(cloud.points, cloud.spacing)
    if bare_area > _MAX_BARE_SHARE * rectangular.cells.areas.sum():
        try:
            house = mesh_one_house(cloud, cloud.is_raised)
            (axes,) = house_axes(house, None)
            outline = draw_outline(house, axes, cost)
            return [_flat_roof(outline, top), rectangular]
        except ReconstructionError as error:
            _log.debug("the block is a rectangle: %s", error)
    return [rectangular]


def _flat_roof(outline: shapely.Polygon, top: Plane) -> Roof:
    """Return a roof of one face, which covers the outline on the plane `top`."""
    vertices, faces = subdivision([outline], [top])
    return Roof(vertices, faces, UNKNOWN_SHAPE, "block")

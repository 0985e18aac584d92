"""The last resort: one flat roof over the footprint, or else over the roof points."""

import logging

import numpy as np
import shapely

from roofnet.errors import ReconstructionError
from roofnet.geometry.outline import sampled_rectangle, tightest_angle
from roofnet.model.cloud import BuildingCloud
from roofnet.model.roof import Plane, Roof, subdivision
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.segmentation import segment_levels

_log = logging.getLogger(__name__)
UNKNOWN_SHAPE = "unknown"


def block_roofs(cloud: BuildingCloud, cost: Cost) -> list[Roof]:
    """A rectangle always makes a valid solid, but says too much of a building that fills little of it."""
    points = cloud.roof_points
    top = Plane(0, 0, float(np.median(points[:, 2])))

    def block(outline: shapely.Polygon) -> Roof:
        return Roof(*subdivision([outline], [top]), UNKNOWN_SHAPE, "block")

    rectangle = sampled_rectangle(points, tightest_angle(points), cloud.spacing, cloud.noise)
    plain = block(cloud.footprint or shapely.Polygon(rectangle.corners()))
    if not cloud.footprint and plain.bare_area(cloud.points, cloud.spacing) > 0.2 * plain.cells.areas.sum():
        try:
            return [block(segment_levels(cloud, cloud.is_raised - 1, cost).outline), plain]
        except ReconstructionError as error:
            _log.debug("the block is a rectangle: %s", error)
    return [plain]

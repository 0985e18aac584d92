"""The last resort: one flat roof over the footprint, or else over the roof points."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import shapely

from roofnet.cloud import BuildingCloud
from roofnet.errors import ReconstructionError
from roofnet.geometry.outline import bare_area, sampled_rectangle, tightest_angle
from roofnet.methods.layout import lay_out_levels
from roofnet.roof import Plane, Roof, subdivision

UNKNOWN_SHAPE = "unknown"


def block_roofs(cloud: BuildingCloud) -> Iterator[Roof]:
    """A rectangle always makes a valid solid, but says too much of a building that fills little of it."""
    points = cloud.points[cloud.is_roof]
    top = Plane(0, 0, float(np.median(points[:, 2])))
    rectangle = shapely.Polygon(
        sampled_rectangle(points, tightest_angle(points), cloud.spacing, cloud.noise).corners()
    )
    outlines = [cloud.footprint or rectangle]
    if not cloud.footprint and bare_area(rectangle, cloud.points, cloud.spacing) > 0.2 * rectangle.area:
        with suppress(ReconstructionError):
            outlines.insert(0, lay_out_levels(cloud, cloud.is_raised - 1).outline)
    return (Roof(*subdivision([outline], [top]), UNKNOWN_SHAPE, "block") for outline in outlines)

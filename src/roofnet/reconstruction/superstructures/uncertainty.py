"""The standard errors of an installation's width, length and height."""

import math

from roofnet.model.cloud import BuildingCloud
from roofnet.reconstruction.methods.primitive.objective import Z
from roofnet.reconstruction.methods.primitive.uncertainty import strip_error
from roofnet.reconstruction.superstructures.bodies import Body
from roofnet.reconstruction.superstructures.fitting import LEAST_PITCH

# The standard error of the place of a body's side, in point spacings. A side is short, so it may fall nearly
# anywhere between two rows of points.
_SIDE_ERROR = 0.25


def size_errors(body: Body, count: int, cloud: BuildingCloud) -> dict[str, float]:
    """Return the standard errors of the size of a body of `count` points, in metres, by attribute name.

    Its height counts from its foot, down the slope.
    """
    side = math.hypot(_SIDE_ERROR * cloud.spacing, cloud.noise)
    slope = math.hypot(*body.parent[:2])
    top = math.hypot(strip_error(cloud), cloud.noise * len(body.values[Z:]) / math.sqrt(count))
    # A dormer ends at the back where its top meets the roof.
    back = top / max(slope - body.pitch, LEAST_PITCH) if body.is_dormer else side
    return {
        "width_error": math.hypot(side, side),
        "length_error": math.hypot(side, back),
        "height_error": math.hypot(top, slope * side),
    }

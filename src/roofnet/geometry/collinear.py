"""Merging segments in plan that lie nearly on one line."""

import math

import numpy as np

from roofnet.geometry.arrays import Floats, Mask
from roofnet.geometry.compiled import compiled

# The cosine of the greatest angle, 3.6°, at which a segment continues another.
_PARALLEL_COSINE = 0.998


@compiled
def line_up(segments: Floats, overshoot: float, new_count: int, tolerance: float) -> Mask:
    """Let each new segment lengthen the first earlier one that it nearly continues, or else itself.

    `segments` are rows of x and y of both ends, and are changed in place. The last `new_count` of them are
    the new ones. Each runs on by `overshoot` metres past both of its ends, and continues a line that lies
    within `tolerance` metres of them. Return which segments carry a new one.
    """
    first_new = len(segments) - new_count
    carries_new = np.zeros(len(segments), np.bool_)
    for new in range(first_new, len(segments)):
        x0, y0 = segments[new, 0], segments[new, 1]
        x1, y1 = segments[new, 2], segments[new, 3]
        for line in range(new + 1):
            # The line starts at (x, y), and runs along the unit vector (u, v).
            x, y = segments[line, 0], segments[line, 1]
            u = segments[line, 2] - x
            v = segments[line, 3] - y
            length = math.sqrt(u * u + v * v)
            u /= length
            v /= length
            start = (x0 - x) * u + (y0 - y) * v
            end = (x1 - x) * u + (y1 - y) * v
            low = min(start, end) - overshoot
            high = max(start, end) + overshoot
            offset = max(abs((x0 - x) * v - (y0 - y) * u), abs((x1 - x) * v - (y1 - y) * u))
            is_parallel = abs(end - start) > _PARALLEL_COSINE * math.hypot(x1 - x0, y1 - y0)
            is_drawn = carries_new[line] or line < first_new or line == new
            if is_drawn and offset < tolerance and is_parallel and low < length and high > 0:
                low = min(low, 0.0)
                high = max(high, length)
                segments[line, 0], segments[line, 1] = x + low * u, y + low * v
                segments[line, 2], segments[line, 3] = x + high * u, y + high * v
                carries_new[line] = True
                break
    return carries_new

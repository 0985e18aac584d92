"""Where the page puts the buildings, and the ground that their shadows fall on."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from roofnet.geometry.arrays import Floats, Ints
from roofnet.report.shapes import Place

_SAMPLE = 50
_GAP = 4.0
_MOST_GROUND_CORNERS = 20_000


def are_stacked(outlines: shapely.STRtree) -> bool:
    """Whether many buildings stand in each other, as those do that were each cut out about its middle."""
    sample = outlines.geometries[:: len(outlines) // _SAMPLE + 1]
    sampled, _ = outlines.query(shapely.centroid(sample), "intersects")
    return bool(np.count_nonzero(np.bincount(sampled) > 1) > len(sample) / 3)


def in_rows(places: Sequence[Place]) -> list[Place]:
    """Side by side, in the order of reading, on a plot that is about square."""
    width = math.hypot(*(2 * place.radius + _GAP for place in places))
    moved, x, y, depth = [], 0.0, 0.0, 0.0
    for place in places:
        if x > width:
            x, y, depth = 0.0, y - depth, 0.0
        size = 2 * place.radius + _GAP
        moved.append(place._replace(x=x + size / 2, y=y - size / 2, z=0.0))
        x, depth = x + size, max(depth, size)
    return moved


def ground_under(floors: Floats) -> tuple[Floats, Ints]:
    """The corners and triangles of a surface through the floors' middles, which reaches well past them."""
    from scipy.spatial import Delaunay

    floors = floors[:: len(floors) // _MOST_GROUND_CORNERS + 1]
    reach = 3 * np.abs(floors[:, :2]).max() + 1000
    level = np.median(floors[:, 2])
    corners = np.vstack([floors, [(x, y, level) for x in (-reach, reach) for y in (-reach, reach)]])
    return corners, Delaunay(corners[:, :2]).simplices.astype(np.int64)

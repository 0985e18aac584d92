"""Where the page puts the buildings, and the ground that their shadows fall on."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from roofnet.geometry.arrays import Floats, Ints
from roofnet.report.shapes import BoundingCylinder

# About so many buildings are tested for standing in each other.
_OVERLAP_SAMPLE_SIZE = 50
# The space between buildings that are shown side by side, in metres.
_BUILDING_SPACING = 4.0
# The most floors that the ground is drawn through.
_MOST_GROUND_CORNERS = 20_000


def are_stacked(outlines: shapely.STRtree) -> bool:
    """Tell whether over a third of the buildings have their middle in another building.

    Buildings do so that were each cut out of a survey and moved to the origin.
    """
    sample = outlines.geometries[:: len(outlines) // _OVERLAP_SAMPLE_SIZE + 1]
    sampled, _ = outlines.query(shapely.centroid(sample), "intersects")
    overlapping = np.count_nonzero(np.bincount(sampled) > 1)
    return bool(overlapping > len(sample) / 3)


def in_rows(places: Sequence[BoundingCylinder]) -> list[BoundingCylinder]:
    """Move buildings side by side, in the order of reading, on a plot that is about square."""
    sizes = [2 * place.radius + _BUILDING_SPACING for place in places]
    plot_width = math.hypot(*sizes)
    moved = []
    x = y = 0.0
    row_depth = 0.0
    for place, size in zip(places, sizes, strict=True):
        if x > plot_width:
            x = 0.0
            y -= row_depth
            row_depth = 0.0
        moved.append(place._replace(x=x + size / 2, y=y - size / 2, z=0.0))
        x += size
        row_depth = max(row_depth, size)
    return moved


def ground_under(floors: Floats) -> tuple[Floats, Ints]:
    """Return the corners and triangles of a surface that runs through the floors and well past them.

    `floors` holds the (n, 3) middles of the buildings' floors, in metres about the middle of the town.
    """
    from scipy.spatial import Delaunay

    floors = floors[:: len(floors) // _MOST_GROUND_CORNERS + 1]
    reach = 3 * np.abs(floors[:, :2]).max() + 1000
    level = np.median(floors[:, 2])
    corners = np.vstack([floors, [(x, y, level) for x in (-reach, reach) for y in (-reach, reach)]])
    return corners, Delaunay(corners[:, :2]).simplices.astype(np.int64)

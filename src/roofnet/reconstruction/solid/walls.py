"""The walls of a roof on the output grid: those on its outline, and those on its steps."""

import math
from collections.abc import Iterator

from roofnet.errors import ReconstructionError
from roofnet.geometry.rings import rings_of, twice_area
from roofnet.reconstruction.solid.plan import SnappedRoof
from roofnet.reconstruction.solid.sides import GridPoint, GridVertex

# Corners that are within this many grid units of a straight line stand on one wall.
_WALL_STRAIGHTNESS = 2.0


def outline_rings(roof: SnappedRoof) -> list[list[GridPoint]]:
    """Return the roof's outer ring, and then the ring of each courtyard.

    Raises ReconstructionError if the roof is not in one piece.
    """
    boundary = [(start, end) for start, end in roof.owners if (end, start) not in roof.owners]
    rings = list(rings_of(boundary))
    outer = [ring for ring in rings if twice_area(ring) > 0]
    if len(outer) != 1:
        raise ReconstructionError(f"the roof is in {len(outer)} pieces")
    return outer + [ring for ring in rings if ring is not outer[0]]


def split_at_turns(ring: list[GridPoint]) -> list[list[GridPoint]]:
    """Cut a ring into straight runs of corners, so that a gable end is one wall.

    Each run begins with the corner at which the one before it ends. The first begins at the sharpest turn.
    """

    def sharpness(index: int) -> float:
        return _distance_from_line(ring[index], ring[index - 1], ring[(index + 1) % len(ring)])

    sharpest = max(range(len(ring)), key=sharpness)
    runs = [[ring[sharpest]]]
    for corner in ring[sharpest + 1 :] + ring[: sharpest + 1]:
        run = runs[-1]
        if all(is_straight(run[0], middle, corner) for middle in run[1:]):
            run.append(corner)
        else:
            runs.append([run[-1], corner])
    return runs


def is_straight(start: GridPoint, middle: GridPoint, end: GridPoint) -> bool:
    """Tell whether three corners are so nearly in line that one flat wall can stand on them."""
    return _distance_from_line(middle, start, end) <= _WALL_STRAIGHTNESS


def outer_wall(roof: SnappedRoof, run: list[GridPoint], floor: int) -> list[GridVertex]:
    """Return the ring of the wall on a straight run of the outline, from the height `floor` to the roof.

    The ring goes up at the run's end, back along the roof's edge, and down at the run's start.
    """
    ring = []
    height = floor
    for index in range(len(run) - 1, 0, -1):
        start = run[index - 1]
        end = run[index]
        face = roof.owners[start, end]
        ring += _vertical_edge(roof, end, height, roof.heights[end][face])
        height = roof.heights[start][face]
    return ring + _vertical_edge(roof, run[0], height, floor)


def step_walls(roof: SnappedRoof) -> Iterator[list[GridVertex]]:
    """Yield the ring of a wall for each edge between a higher face and a lower one."""
    for (start, end), left in roof.owners.items():
        right = roof.owners.get((end, start))
        if right is None:
            continue
        at_start, at_end = roof.heights[start], roof.heights[end]
        # Each edge comes in both directions. It gets its wall when the higher face is to the left.
        if at_start[left] + at_end[left] > at_start[right] + at_end[right]:
            upward = _vertical_edge(roof, end, at_end[right], at_end[left])
            downward = _vertical_edge(roof, start, at_start[left], at_start[right])
            yield upward + downward


def _distance_from_line(point: GridPoint, start: GridPoint, end: GridPoint) -> float:
    """Return a point's distance in grid units from the line through two others, or infinity if they meet."""
    if start == end:
        return math.inf
    cross_product = (end[0] - start[0]) * (point[1] - start[1]) - (end[1] - start[1]) * (point[0] - start[0])
    return abs(cross_product) / math.dist(start, end)


def _vertical_edge(
    roof: SnappedRoof, corner: GridPoint, from_height: int, to_height: int
) -> list[GridVertex]:
    """Return the vertices over a corner from one height to another, both included.

    There is also one at each height between where a face ends, so that all walls there share their edges.
    """
    if from_height == to_height:
        return [(*corner, from_height)]
    face_heights = roof.heights[corner]
    if len(face_heights) == 1:
        return [(*corner, from_height), (*corner, to_height)]
    low, high = sorted((from_height, to_height))
    heights = {low, high, *(height for height in face_heights.values() if low < height < high)}
    return [(*corner, height) for height in sorted(heights, reverse=to_height < from_height)]

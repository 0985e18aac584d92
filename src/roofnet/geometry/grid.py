"""Points sorted into the squares of a uniform grid in plan, so that those near a place are found quickly."""

import math

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled, inlined

GridLayout = tuple[float, float, float, int, int]
"""A grid's west and south edges, its squares to a metre, and its numbers of columns and of rows.

Squares are numbered row by row from the south-west: `row * columns + column`.
"""

# The raster of `bare_places` has at most about this many columns and rows together, to bound its memory.
_MAX_RASTER_LINES = 4000


@inlined
def _bounds(points: Floats) -> tuple[float, float, float, float]:
    """Return the west, south, east and north edges of the bounding box of points in plan."""
    west, south = np.inf, np.inf
    east, north = -np.inf, -np.inf
    for point in range(len(points)):
        west, east = min(west, points[point, 0]), max(east, points[point, 0])
        south, north = min(south, points[point, 1]), max(north, points[point, 1])
    return west, south, east, north


@compiled
def grid_over(points: Floats) -> GridLayout:
    """Lay out a grid that covers some points in plan, with a point or two to a square on average."""
    west, south, east, north = _bounds(points)
    width = max(east - west, 1e-9)
    depth = max(north - south, 1e-9)
    count = len(points) + 1
    # The second term keeps the squares few when the points lie along one axis.
    side = max(math.sqrt(1.5 * width * depth / count), max(width, depth) / count)
    return west, south, 1 / side, int(width / side) + 1, int(depth / side) + 1


@inlined
def square_at(grid: GridLayout, x: float, y: float) -> tuple[int, int]:
    """Return the column and row of the square that holds a place. One beyond the grid gets the nearest."""
    west, south, scale, columns, rows = grid
    column = (x - west) * scale
    row = (y - south) * scale
    return int(min(max(0.0, column), columns - 1.0)), int(min(max(0.0, row), rows - 1.0))


@compiled
def sort_into(grid: GridLayout, points: Floats) -> tuple[Ints, Ints]:
    """Sort points in plan into the squares of a grid, by a counting sort.

    Return `order` and `starts`. Square s holds the points `order[starts[s]:starts[s + 1]]`, so neighbouring
    squares of one row can be read as one slice.
    """
    _, _, _, columns, rows = grid
    squares = np.empty(len(points), np.int64)
    # Square s is counted at s + 2. The running sum then leaves its first slot at s + 1, and filling the
    # square moves that entry on to the first slot of the next, which is what it should hold in the end.
    starts = np.zeros(columns * rows + 2, np.int64)
    for point in range(len(points)):
        column, row = square_at(grid, points[point, 0], points[point, 1])
        squares[point] = row * columns + column
        starts[squares[point] + 2] += 1
    for square in range(2, len(starts)):
        starts[square] += starts[square - 1]
    order = np.empty(len(points), np.int64)
    for point in range(len(points)):
        order[starts[squares[point] + 1]] = point
        starts[squares[point] + 1] += 1
    return order, starts


@compiled
def cell_leaders(points: Floats, order: Ints, size: float, height: float) -> Ints:
    """Return for each of the (n, 3) points the first point of its voxel, by spatial hashing.

    `order` lists the indices of the points to look at, and says which comes first. Points that it leaves out
    get -1. A voxel is `size` wide and `height` high. If the height is infinite, z is not read.
    """
    # This is a hash table with linear probing, from a voxel's key to its first point.
    slot_count = 4 * len(order) + 1
    keys = np.empty(slot_count, np.int64)
    firsts = np.full(slot_count, -1)
    leaders = np.full(len(points), -1)
    for point in order:
        # The key gives 21 bits to each of the voxel's three indices.
        key = (math.floor(points[point, 0] / size) << 42) + (math.floor(points[point, 1] / size) << 21)
        if height < np.inf:
            key += math.floor(points[point, 2] / height)
        hash_31_bits = ((key * 0x2545F4914F6CDD1D) >> 32) & 0x7FFFFFFF
        slot = (hash_31_bits * slot_count) >> 31
        while firsts[slot] >= 0 and keys[slot] != key:
            slot = slot + 1 if slot + 1 < slot_count else 0
        if firsts[slot] < 0:
            firsts[slot] = point
            keys[slot] = key
        leaders[point] = firsts[slot]
    return leaders


@compiled
def bare_places(corners: Floats, points: Floats, size: float) -> tuple[Floats, float]:
    """Find the places that have no point nearby, by dilating an occupancy raster with a 3 by 3 window.

    The raster covers the bounding box of the (k, 2) `corners` with squares of `size` metres, or larger ones
    if the box is huge. Return the (m, 2) centres of the squares that have none of the points in or beside
    them in plan, and the area of one square in m².
    """
    west, south, east, north = _bounds(corners)
    side = max(size, (east - west + north - south) / _MAX_RASTER_LINES)
    columns = int((east - west) / side) + 1
    rows = int((north - south) / side) + 1

    # The raster has a margin of one square, and of one more for all points that lie beyond that.
    has_point = np.zeros((columns + 4, rows + 4), np.bool_)
    for point in range(len(points)):
        x = (points[point, 0] - west) / side + 2
        y = (points[point, 1] - south) / side + 2
        has_point[int(min(max(x, 0.0), columns + 3.0)), int(min(max(y, 0.0), rows + 3.0))] = True

    places = np.empty((columns * rows, 2))
    count = 0
    for column in range(columns):
        # The window slides north, and these tell whether each of its rows has a point. It starts two rows
        # early to fill, during which it counts as occupied.
        behind = True
        here = True
        for row in range(-2, rows):
            top = row + 3
            ahead = has_point[column + 1, top] | has_point[column + 2, top] | has_point[column + 3, top]
            # Every centre is written, but the next one overwrites it unless it is bare.
            places[count, 0] = west + (column + 0.5) * side
            places[count, 1] = south + (row + 0.5) * side
            count += not (behind | here | ahead)
            behind = here
            here = ahead
    return places[:count], side**2

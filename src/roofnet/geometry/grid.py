"""Points sorted into squares in plan, so that those in a box are found without a look at the rest."""

import math

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled, inlined

# West, south, squares to a metre, and the numbers of columns and of rows.
Grid = tuple[float, float, float, int, int]


@inlined
def _bounds(points: Floats) -> tuple[float, float, float, float]:
    west, south, east, north = np.inf, np.inf, -np.inf, -np.inf
    for point in range(len(points)):
        west, east = min(west, points[point, 0]), max(east, points[point, 0])
        south, north = min(south, points[point, 1]), max(north, points[point, 1])
    return west, south, east, north


@compiled
def grid_over(points: Floats) -> Grid:
    """With a point or two to a square."""
    west, south, east, north = _bounds(points)
    width, depth, count = max(east - west, 1e-9), max(north - south, 1e-9), len(points) + 1
    size = max(math.sqrt(1.5 * width * depth / count), max(width, depth) / count)
    return west, south, 1 / size, int(width / size) + 1, int(depth / size) + 1


@inlined
def square_at(grid: Grid, x: float, y: float) -> tuple[int, int]:
    """Column and row. A place beyond the grid gets the nearest."""
    west, south, scale, columns, rows = grid
    column, row = (x - west) * scale, (y - south) * scale
    return int(min(max(0.0, column), columns - 1.0)), int(min(max(0.0, row), rows - 1.0))


@compiled
def sort_into(grid: Grid, points: Floats) -> tuple[Ints, Ints]:
    """The points' order by row and then column, and where in it the points of each square begin."""
    squares, starts = np.empty(len(points), np.int64), np.zeros(grid[3] * grid[4] + 2, np.int64)
    for point in range(len(points)):
        column, row = square_at(grid, points[point, 0], points[point, 1])
        squares[point] = row * grid[3] + column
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
    """For each point, the first in `order` that shares its box of this size and height. Others get -1."""
    slots = 4 * len(order) + 1
    keys, firsts, leaders = np.empty(slots, np.int64), np.full(slots, -1), np.full(len(points), -1)
    for point in order:
        key = (math.floor(points[point, 0] / size) << 42) + (math.floor(points[point, 1] / size) << 21)
        key += math.floor(points[point, 2] / height) if height < np.inf else 0
        slot = (key * 0x2545F4914F6CDD1D >> 32 & 0x7FFFFFFF) * slots >> 31
        while firsts[slot] >= 0 and keys[slot] != key:
            slot = slot + 1 if slot + 1 < slots else 0
        if firsts[slot] < 0:
            firsts[slot], keys[slot] = point, key
        leaders[point] = firsts[slot]
    return leaders


@compiled
def bare_places(corners: Floats, points: Floats, size: float) -> tuple[Floats, float]:
    """The middles of the squares round some corners with no point in or beside them; and the area of one."""
    west, south, east, north = _bounds(corners)
    step = max(size, (east - west + north - south) / 4000)  # The limit is for memory.
    columns, rows, count = int((east - west) / step) + 1, int((north - south) / step) + 1, 0
    # With a margin of one square, and one more for all points that lie beyond it.
    is_held = np.zeros((columns + 4, rows + 4), np.bool_)
    for point in range(len(points)):
        x, y = (points[point, 0] - west) / step + 2, (points[point, 1] - south) / step + 2
        is_held[int(min(max(x, 0.0), columns + 3.0)), int(min(max(y, 0.0), rows + 3.0))] = True
    places = np.empty((columns * rows, 2))
    for column in range(columns):
        before = here = True
        for row in range(-2, rows):
            ahead = is_held[column + 1, row + 3] | is_held[column + 2, row + 3] | is_held[column + 3, row + 3]
            places[count, 0], places[count, 1] = west + (column + 0.5) * step, south + (row + 0.5) * step
            count, before, here = count + (not (before | here | ahead)), here, ahead
    return places[:count], step**2

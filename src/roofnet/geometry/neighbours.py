"""Even samples of a cloud, and each point's nearest neighbours."""

import math

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled, inlined
from roofnet.geometry.grid import grid_over, sort_into, square_at
from roofnet.geometry.vectors import row

# The bits of a positive float sort as it does. With an index in the lowest of them, one integer is the key
# of a point, and keys are compared without branches.
_INDEX_BITS = 26
_INDEX = (1 << _INDEX_BITS) - 1
_LARGEST_KEY = (1 << 63) - 1


@compiled
def farthest_in_plan(points: Floats, count: int) -> Ints:
    """Indices that spread evenly in plan, as does every prefix of them. Too few points are repeated."""
    size, chosen = len(points), np.zeros(count, np.int64)
    x, y, distances = np.empty(size), np.empty(size), np.full(size, np.inf)
    for point in range(size):
        x[point], y[point] = points[point, 0], points[point, 1]
    for step in range(1, count):
        if step >= size:
            chosen[step] = chosen[step - size]
            continue
        last_x, last_y, widest = x[chosen[step - 1]], y[chosen[step - 1]], 0
        for point in range(size):
            distances[point] = distance = min(
                distances[point], (x[point] - last_x) ** 2 + (y[point] - last_y) ** 2
            )
            widest = max(widest, (int(np.float64(distance).view(np.int64)) | _INDEX) - point)
        chosen[step] = _INDEX - (widest & _INDEX)
    return chosen


@compiled
def nearest_neighbours(points: Floats, centres: Floats, count: int) -> Ints:
    """For each centre, the indices of its `count` nearest points, nearest first; zeros if they run out.

    It looks a little farther than the centre before it had to, and farther again until it has enough.
    """
    grid, size, wanted = grid_over(points), len(points), min(count, len(points))
    order, starts = sort_into(grid, points)
    x, y, z = np.empty(size), np.empty(size), np.empty(size)
    for slot in range(size):
        x[slot], y[slot], z[slot] = row(points, order[slot])
    found, keys = np.zeros((len(centres), count), np.int64), np.empty(size + 1, np.int64)
    squared, ranked = count / grid[2] ** 2 / 3, np.empty(wanted + 1, np.int64)
    for centre in sort_into(grid, centres)[0]:
        at, near = row(centres, centre), 0
        while near < wanted and squared < np.inf:
            near, squared = 0, 1.5 * squared
            radius = math.sqrt(squared)
            west, south = square_at(grid, at[0] - radius, at[1] - radius)
            east, north = square_at(grid, at[0] + radius, at[1] + radius)
            for line in range(south, north + 1):
                first = line * grid[3]
                for slot in range(np.uint64(starts[first + west]), np.uint64(starts[first + east + 1])):
                    distance = (x[slot] - at[0]) ** 2 + (y[slot] - at[1]) ** 2 + (z[slot] - at[2]) ** 2
                    keys[np.uint64(near)] = int(np.float64(distance).view(np.int64)) & ~_INDEX | order[slot]
                    near += distance < squared
        if near >= wanted > 0:
            last = _rank(keys, near, ranked, found, centre)
            squared = max(np.int64(last).view(np.float64), 0.01 / grid[2] ** 2)
    return found


@inlined
def _rank(keys: Ints, size: int, ranked: Ints, found: Ints, centre: int) -> int:
    """Put the indices of the least keys in order into a row of `found`, and return the last such key."""
    # Counting each key's rank takes quadratic time, so a crowd is first cut down by bisection.
    low, high, wanted = 0, _LARGEST_KEY, len(ranked) - 1
    while size > 5 * wanted:
        middle, under = low + (high - low) // 2, 0
        for index in range(size):
            under += keys[index] <= middle
        if under < wanted:
            low = middle
            continue
        high, kept = middle, 0
        for index in range(size if under < size else 0):
            keys[kept] = keys[index]
            kept += keys[index] <= middle
        size = under
    for index in range(size):
        key, rank = keys[index], 0
        for other in range(size):
            rank += keys[other] < key
        ranked[min(rank, wanted)] = key
    for rank in range(wanted):
        found[centre, rank] = ranked[rank] & _INDEX
    return int(ranked[wanted - 1])

"""Even samples of a cloud, and each point's nearest neighbours.

Both compare points by a key: the bits of a squared distance as one integer, with the point's index in the
lowest of them. The bits of a positive float sort as it does, and keys are compared without branches.
"""

import math

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled, inlined
from roofnet.geometry.grid import grid_over, sort_into, square_at
from roofnet.geometry.vectors import row

# The number of a key's lowest bits that hold the index of its point.
_INDEX_BITS = 26
# The mask of those bits.
_INDEX_MASK = (1 << _INDEX_BITS) - 1
# The largest signed integer of 64 bits, which no key exceeds.
_LARGEST_KEY = (1 << 63) - 1


@compiled
def farthest_in_plan(points: Floats, count: int) -> Ints:
    """Return `count` indices of points by farthest point sampling in plan, starting from point 0.

    They spread evenly, and so does every prefix of them. If there are too few points, the indices repeat.
    """
    size = len(points)
    chosen = np.zeros(count, np.int64)
    x, y = np.empty(size), np.empty(size)
    squared_to_chosen = np.full(size, np.inf)
    for point in range(size):
        x[point], y[point] = points[point, 0], points[point, 1]
    for step in range(1, count):
        if step >= size:
            chosen[step] = chosen[step - size]
            continue
        last_x, last_y = x[chosen[step - 1]], y[chosen[step - 1]]
        greatest_key = 0
        for point in range(size):
            squared = min(squared_to_chosen[point], (x[point] - last_x) ** 2 + (y[point] - last_y) ** 2)
            squared_to_chosen[point] = squared
            # The index counts down from the mask here, so that the first point wins a tie.
            bits = int(np.float64(squared).view(np.int64))
            greatest_key = max(greatest_key, (bits | _INDEX_MASK) - point)
        chosen[step] = _INDEX_MASK - (greatest_key & _INDEX_MASK)
    return chosen


@compiled
def nearest_neighbours(points: Floats, centres: Floats, count: int) -> Ints:
    """Find the `count` nearest of the (n, 3) points to each of the (m, 3) centres, on a uniform grid.

    Return (m, count) indices, the nearest first, padded with zeros if the points run out. The centres are
    visited square by square. Each looks a little farther than the one before it had to, and farther again
    until it has enough.
    """
    size = len(points)
    wanted = min(count, size)
    grid = grid_over(points)
    _, _, scale, columns, _ = grid
    order, starts = sort_into(grid, points)
    x, y, z = np.empty(size), np.empty(size), np.empty(size)
    for slot in range(size):
        x[slot], y[slot], z[slot] = row(points, order[slot])

    found = np.zeros((len(centres), count), np.int64)
    keys = np.empty(size + 1, np.int64)
    ranked = np.empty(wanted + 1, np.int64)
    radius_squared = count / scale**2 / 3
    centre_order, _ = sort_into(grid, centres)
    for centre in centre_order:
        at = row(centres, centre)
        key_count = 0
        while key_count < wanted and radius_squared < np.inf:
            key_count = 0
            radius_squared = 1.5 * radius_squared
            radius = math.sqrt(radius_squared)
            west, south = square_at(grid, at[0] - radius, at[1] - radius)
            east, north = square_at(grid, at[0] + radius, at[1] + radius)
            for grid_row in range(south, north + 1):
                first_slot = np.uint64(starts[grid_row * columns + west])
                stop_slot = np.uint64(starts[grid_row * columns + east + 1])
                for slot in range(first_slot, stop_slot):
                    squared = (x[slot] - at[0]) ** 2 + (y[slot] - at[1]) ** 2 + (z[slot] - at[2]) ** 2
                    bits = int(np.float64(squared).view(np.int64))
                    # Every key is written, but the next one overwrites it unless it is within the radius.
                    keys[np.uint64(key_count)] = (bits & ~_INDEX_MASK) | order[slot]
                    key_count += squared < radius_squared
        if key_count >= wanted > 0:
            farthest_key = _select_nearest(keys, key_count, ranked, found, centre)
            radius_squared = max(np.int64(farthest_key).view(np.float64), 0.01 / scale**2)
    return found


@inlined
def _select_nearest(keys: Ints, size: int, ranked: Ints, found: Ints, centre: int) -> int:
    """Write the point indices of the k least of `keys[:size]` into row `centre` of `found`, by a rank sort.

    `ranked` is scratch space of k + 1 entries, and `keys` is overwritten. Return the k-th least key.
    """
    wanted = len(ranked) - 1
    # Counting each key's rank takes quadratic time, so a crowd is first cut down by bisection on the value.
    low = 0
    high = _LARGEST_KEY
    while size > 5 * wanted:
        middle = low + (high - low) // 2
        under = 0
        for index in range(size):
            under += keys[index] <= middle
        if under < wanted:
            low = middle
            continue
        high = middle
        if under < size:
            kept = 0
            for index in range(size):
                keys[kept] = keys[index]
                kept += keys[index] <= middle
        size = under

    for index in range(size):
        key = keys[index]
        rank = 0
        for other in range(size):
            rank += keys[other] < key
        ranked[min(rank, wanted)] = key  # The last entry takes all that are not wanted.
    for rank in range(wanted):
        found[centre, rank] = ranked[rank] & _INDEX_MASK
    return int(ranked[wanted - 1])

"""Measuring by how much the flight strips of a survey differ in height, and taking that out.

Two strips that are a few decimetres apart show every roof twice, and it then breaks into many planes.
"""

from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from roofnet.geometry.arrays import Floats, Ints, median
from roofnet.scene.records import Records, square_numbers

# A point's stamp counts its GPS time in ticks of this many seconds.
_TICK = 2.0
# The stamps of successive source ids lie this many ticks apart. It is a prime, so that few coincide.
_TICKS_A_SOURCE = 997
# Stamps are counted round in 16 bits.
_STAMPS = 2**16
# An aircraft that has left a place for more ticks than this has turned, and is on another strip.
_LONGEST_PAUSE = 3
# Only this many of the largest strips in a window are compared.
_MOST_STRIPS = 12
# The heights of strips are compared in cells that hold about this many points of them all.
_POINTS_A_CELL = 12
# About this many points are enough to measure an offset to a few millimetres.
_SAMPLED_POINTS = 100_000
# A strip's points in a cell show one surface if their heights scatter by less than this share of its width.
_ROUGHEST_SURFACE = 0.15
# Two strips are compared only if they show a surface in this many of the same cells.
_FEWEST_CELLS = 30
# Strips whose heights agree to within this many metres are left as they are, since roofs scatter as much.
_LEAST_OFFSET = 0.08
# Surveys of different dates differ where things were built. No strip is out by more metres than this.
_GREATEST_OFFSET = 1.5


def strip_stamps(source_ids: ArrayLike, gps_times: ArrayLike) -> NDArray[np.uint16]:
    """Return a stamp for each point, from its LAS source id and its GPS time in seconds. Either may be zero.

    At any one place, the points of a strip have the same or successive stamps, and other strips have others.
    """
    ticks = np.nan_to_num(np.asarray(gps_times, float), posinf=0, neginf=0).clip(-1e12, 1e12) // _TICK
    stamps = ticks.astype(np.int64) + np.asarray(source_ids, np.int64) * _TICKS_A_SOURCE
    return np.asarray(stamps.astype(np.uint16))


def level_strips(records: Records, density: float) -> tuple[Records, float]:
    """Move each flight strip among some records up or down, so that they all agree in height.

    The median difference is taken between each pair of strips, on the smooth surfaces that both show. Least
    squares gives each strip one offset from those, and the median strip stays where it is. Strips that are
    tilted, or shifted in plan, are mended only in part. `density` is in points a square metre.

    Return the records, and the metres between the highest and the lowest strip, or 0 if none was moved.
    """
    strips = _number_strips(records["stamp"])
    if strips.max(initial=0) < 1:
        return records, 0.0
    offsets = _solve_offsets(_cell_heights(records["xyz"], strips, density))
    spread = float(np.ptp(offsets))
    if spread < _LEAST_OFFSET:
        return records, 0.0
    levelled = records.copy()
    # The last entry is for the points of strips that were not compared.
    levelled["xyz"][:, 2] -= np.append(offsets, 0)[strips]
    return levelled, spread


def _number_strips(stamps: NDArray[np.uint16]) -> Ints:
    """Return the strip of each point, numbered from the largest on, or -1 if it is not compared."""
    counts = np.bincount(stamps, minlength=1)
    seen = np.flatnonzero(counts)
    if not len(seen):
        return np.empty(0, np.int64)
    runs = np.cumsum(np.diff(seen, prepend=seen[0]) > _LONGEST_PAUSE)
    sizes = np.bincount(runs, counts[seen])
    ranks = np.argsort(np.argsort(-sizes, kind="stable"))
    strip_of_stamp = np.full(len(counts), -1)
    strip_of_stamp[seen] = np.where(ranks < _MOST_STRIPS, ranks, -1)[runs]
    return np.asarray(strip_of_stamp[stamps])


def _cell_heights(points: Floats, strips: Ints, density: float) -> Floats:
    """Return each strip's mean height in a sample of cells, as rows, with NaN where it shows no surface."""
    width = max((_POINTS_A_CELL / density) ** 0.5, 1.0)
    east = np.floor(points[:, 0] / width).astype(np.int64)
    stride = len(points) // _SAMPLED_POINTS + 1
    rows = np.flatnonzero((east % stride == 0) & (strips >= 0))
    north = np.floor(points[rows, 1] / width).astype(np.int64)
    cells = square_numbers(east[rows] // stride, north)

    shape = (int(strips.max()) + 1, int(cells.max(initial=0)) + 1)
    bins = strips[rows] * shape[1] + cells
    # Sums of whole millimetres are exact, so the order of the points changes nothing.
    heights = np.round(points[rows, 2] * 1000)
    counts, sums, squares = (np.bincount(bins, heights**power, shape[0] * shape[1]) for power in range(3))
    means = sums / np.maximum(counts, 1)
    variances = squares / np.maximum(counts, 1) - means**2
    is_surface = (counts >= 2) & (variances < (1000 * _ROUGHEST_SURFACE * width) ** 2)
    return np.where(is_surface, means / 1000, np.nan).reshape(shape)


def _solve_offsets(heights: Floats) -> Floats:
    """Return the metres by which each strip lies too high, from rows of their heights in the same cells."""
    count = len(heights)
    equations = []
    for first, second in combinations(range(count), 2):
        differences = heights[first] - heights[second]
        differences = differences[np.isfinite(differences)]
        if len(differences) < _FEWEST_CELLS:
            continue
        difference = median(differences)
        if abs(difference) < _GREATEST_OFFSET:
            equation = np.zeros(count + 1)
            equation[[first, second, count]] = 1, -1, difference
            equations.append(equation * len(differences) ** 0.5)
    if not equations:
        return np.zeros(count)
    system = np.array(equations)
    offsets = np.linalg.lstsq(system[:, :-1], system[:, -1])[0]
    is_compared = system[:, :-1].any(axis=0)
    offsets[is_compared] -= median(offsets[is_compared])
    return np.asarray(offsets.round(3))

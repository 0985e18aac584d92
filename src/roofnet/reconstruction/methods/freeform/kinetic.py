"""Planes that grow until they run into one another.

All planes are intersected first. Each then spreads over the cells of the plan in the order in which its
growing polygon would reach them, and stops where another plane got there first.
"""

import heapq
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import shapely
from scipy.spatial import ConvexHull

from roofnet.geometry.arrays import Floats, Mask
from roofnet.geometry.cells import Cells, cut
from roofnet.model.roof import SAME_HEIGHT
from roofnet.reconstruction.methods.freeform.lines import crease_and_step_lines
from roofnet.reconstruction.planes.borders import intersection_line
from roofnet.reconstruction.segmentation import Segmentation

# Planes whose points are farther apart than twice this many metres are not intersected.
_SEED_MARGIN = 2.5
# The cells grow with the fourth power of the planes, so only this many, the largest, take part.
_MOST_PLANES = 60


@dataclass(frozen=True, eq=False)
class Partition:
    cells: Cells
    has_facet: Mask
    """By cell and plane."""
    is_wall: Mask
    """By edge: whether a vertical facet stands on it."""


def partition_space(segmentation: Segmentation) -> Partition:
    seeds = {
        plane: shapely.MultiPoint(
            segmentation.cloud.points[segmentation.labels == plane, :2]
        ).convex_hull.buffer(0.05, 1)
        for plane in np.unique(segmentation.labels[segmentation.labels >= 0])[:_MOST_PLANES].tolist()
    }
    _, steps = crease_and_step_lines(segmentation)
    cells, _ = cut(segmentation.outline, [*_intersections(seeds, segmentation), *steps])
    middles = shapely.points((cells.starts + cells.ends) / 2)
    is_wall = np.asarray(shapely.dwithin(shapely.MultiLineString(steps), middles, 1e-3))
    return Partition(cells, _spread(cells, seeds, is_wall, segmentation), is_wall)


def _intersections(seeds: dict[int, shapely.Polygon], segmentation: Segmentation) -> list[Floats]:
    grown = {plane: seed.buffer(_SEED_MARGIN, 2) for plane, seed in seeds.items()}
    spans = []
    for first, second in combinations(seeds, 2):
        line = intersection_line(*segmentation.planes[[first, second]].tolist())
        common = shapely.get_coordinates(grown[first] & grown[second])
        if line and len(common) and line.residuals(common).min() < 0 < line.residuals(common).max():
            spans.append(line.span(common, _SEED_MARGIN))
    return spans


def _arrivals(seed: shapely.Polygon, points: Floats) -> Floats:
    """When a polygon that is scaled about its centre reaches each point. It has its own size at time 1."""
    centre = shapely.get_coordinates(seed.centroid)
    sides = ConvexHull(shapely.get_coordinates(seed) - centre).equations
    return np.asarray(((points - centre) @ sides[:, :2].T / -sides[:, 2]).max(axis=1))


def _spread(
    cells: Cells, seeds: dict[int, shapely.Polygon], is_wall: Mask, segmentation: Segmentation
) -> Mask:
    has_facet = np.zeros((len(cells), len(segmentation.planes)), bool)
    rows = np.flatnonzero(np.isin(segmentation.labels, list(seeds)))
    found = cells.locate(segmentation.cloud.points[rows])
    has_facet[found[found >= 0], segmentation.labels[rows][found >= 0]] = True
    times = {plane: _arrivals(seed, (cells.starts + cells.ends) / 2) for plane, seed in seeds.items()}
    at_starts, at_ends = segmentation.heights(cells.starts), segmentation.heights(cells.ends)
    firsts = np.searchsorted(cells.owners, np.arange(len(cells) + 1))
    fronts: list[tuple[float, int, int]] = []

    def push(cell: int, plane: int, now: float) -> None:
        for edge in range(firsts[cell], firsts[cell + 1]):
            if cells.others[edge] >= 0 and not is_wall[edge] and not has_facet[cells.others[edge], plane]:
                heapq.heappush(fronts, (max(now, times[plane][edge]), plane, edge))

    for cell, plane in np.argwhere(has_facet).tolist():
        push(cell, plane, 0)
    while fronts:
        now, plane, edge = heapq.heappop(fronts)
        cell, beyond = cells.owners[edge], cells.others[edge]
        if has_facet[beyond, plane]:
            continue
        meets = np.abs(at_starts[edge] - at_starts[edge, plane]) < SAME_HEIGHT
        meets &= np.abs(at_ends[edge] - at_ends[edge, plane]) < SAME_HEIGHT
        meets[plane] = False
        if not (meets & (has_facet[cell] | has_facet[beyond])).any():
            has_facet[beyond, plane] = True
            push(beyond, plane, now)
    return has_facet

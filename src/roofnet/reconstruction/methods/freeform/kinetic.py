"""Planes that grow until they run into one another.

All planes are intersected first. Each then spreads over the cells of the plan in the order in which its
growing polygon would reach them, and stops where another plane got there first. A plane's polygon starts as
its seed: the convex hull in plan of its points.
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
# The number of planes, the largest, that take part. The cells grow with the fourth power of this number.
_MAX_PLANES = 60


@dataclass(frozen=True, eq=False)
class Partition:
    """The cells of a plan, and the pieces of planes, called facets, that lie over each."""

    cells: Cells
    has_facet: Mask
    """Whether a plane has spread over a cell, with a row for each cell and a column for each plane."""
    is_wall: Mask
    """Whether a vertical facet stands on each edge of the cells."""


def partition_space(segmentation: Segmentation) -> Partition:
    """Cut the outline by the planes' intersections and steps, and let each plane spread over the cells."""
    labels = segmentation.labels
    seeds = {}
    for plane in np.unique(labels[labels >= 0])[:_MAX_PLANES].tolist():
        plan = segmentation.cloud.points[labels == plane, :2]
        seeds[plane] = shapely.MultiPoint(plan).convex_hull.buffer(0.05, 1)
    steps = crease_and_step_lines(segmentation).steps
    cells, _ = cut(segmentation.outline, [*_intersections(seeds, segmentation), *steps])
    middles = shapely.points((cells.starts + cells.ends) / 2)
    is_wall = np.asarray(shapely.dwithin(shapely.MultiLineString(steps), middles, 1e-3))
    return Partition(cells, _spread(cells, seeds, is_wall, segmentation), is_wall)


def _intersections(seeds: dict[int, shapely.Polygon], segmentation: Segmentation) -> list[Floats]:
    """Return the ends in plan of each line along which two planes intersect near both of their seeds."""
    grown = {plane: seed.buffer(_SEED_MARGIN, 2) for plane, seed in seeds.items()}
    spans = []
    for first, second in combinations(seeds, 2):
        line = intersection_line(*segmentation.planes[[first, second]].tolist())
        common = shapely.get_coordinates(grown[first] & grown[second])
        if line and len(common) and line.residuals(common).min() < 0 < line.residuals(common).max():
            spans.append(line.span(common, _SEED_MARGIN))
    return spans


def _arrival_times(seed: shapely.Polygon, points: Floats) -> Floats:
    """Return when a polygon that grows about its centre reaches each point. It has its own size at time 1."""
    centre = shapely.get_coordinates(seed.centroid)
    sides = ConvexHull(shapely.get_coordinates(seed) - centre).equations
    return np.asarray(((points - centre) @ sides[:, :2].T / -sides[:, 2]).max(axis=1))


def _spread(
    cells: Cells, seeds: dict[int, shapely.Polygon], is_wall: Mask, segmentation: Segmentation
) -> Mask:
    """Spread each plane from the cells that hold its points, and return which planes cover each cell.

    A plane crosses no edge that `is_wall`, nor one at which it meets a plane that is already on either side.
    """
    has_facet = np.zeros((len(cells), len(segmentation.planes)), bool)
    rows = np.flatnonzero(np.isin(segmentation.labels, list(seeds)))
    point_cells = cells.locate(segmentation.cloud.points[rows])
    is_inside = point_cells >= 0
    has_facet[point_cells[is_inside], segmentation.labels[rows][is_inside]] = True

    middles = (cells.starts + cells.ends) / 2
    times = {plane: _arrival_times(seed, middles) for plane, seed in seeds.items()}
    start_heights = segmentation.heights(cells.starts)
    end_heights = segmentation.heights(cells.ends)
    first_edges = np.searchsorted(cells.owners, np.arange(len(cells) + 1))
    # A heap of the time at which a plane reaches an edge, that plane and that edge.
    events: list[tuple[float, int, int]] = []

    def schedule(cell: int, plane: int, now: float) -> None:
        for edge in range(first_edges[cell], first_edges[cell + 1]):
            if cells.others[edge] >= 0 and not is_wall[edge] and not has_facet[cells.others[edge], plane]:
                heapq.heappush(events, (max(now, times[plane][edge]), plane, edge))

    for cell, plane in np.argwhere(has_facet).tolist():
        schedule(cell, plane, 0)
    while events:
        now, plane, edge = heapq.heappop(events)
        cell = cells.owners[edge]
        beyond = cells.others[edge]
        if has_facet[beyond, plane]:
            continue
        meets = np.abs(start_heights[edge] - start_heights[edge, plane]) < SAME_HEIGHT
        meets &= np.abs(end_heights[edge] - end_heights[edge, plane]) < SAME_HEIGHT
        meets[plane] = False
        if not (meets & (has_facet[cell] | has_facet[beyond])).any():
            has_facet[beyond, plane] = True
            schedule(beyond, plane, now)
    return has_facet

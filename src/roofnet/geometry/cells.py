"""The cells into which lines cut a polygon."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from roofnet.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled

# Crossings are rounded to this many metres, which makes them robust.
_PRECISION = 1e-4


@dataclass(frozen=True, eq=False)
class Cells:
    """Polygons, and their edges as rows: each runs from `starts` to `ends` with its owner on the left."""

    polygons: NDArray[np.object_]
    starts: Floats
    ends: Floats
    owners: Ints
    """Ascending."""
    others: Ints
    """The cell on the right, or -1."""

    def __len__(self) -> int:
        return len(self.polygons)

    @cached_property
    def inner_points(self) -> Floats:
        return shapely.get_coordinates(shapely.point_on_surface(self.polygons))

    def locate(self, points: Floats) -> Ints:
        """The cell of each point, or -1."""
        firsts = np.searchsorted(self.owners, np.arange(len(self) + 1))
        plan = np.ascontiguousarray(points[:, :2])
        return _locate(plan, shapely.bounds(self.polygons), firsts, self.starts, self.ends)

    def merged(self, labels: Ints) -> tuple[list[shapely.Polygon], list[int]]:
        """The regions of cells with one label, and the label of each."""
        is_border = (self.others < 0) | (
            (labels[self.owners] != labels[self.others]) & (self.owners < self.others)
        )
        borders = shapely.linestrings(np.stack([self.starts[is_border], self.ends[is_border]], axis=1))
        regions = shapely.get_parts(shapely.polygonize(np.asarray(borders)))
        cells = self.locate(shapely.get_coordinates(shapely.point_on_surface(regions)) + _PRECISION / 97)
        return list(regions[cells >= 0]), labels[cells[cells >= 0]].tolist()


def cut(outline: shapely.Polygon, lines: Sequence[Floats], precision: float = _PRECISION) -> Cells:
    """A line that ends within a cell cuts nothing there."""
    linework = shapely.multilinestrings([*shapely.get_rings(outline), *map(shapely.LineString, lines)])
    noded = shapely.get_parts(shapely.union_all([linework], grid_size=precision))
    polygons = shapely.get_parts(shapely.polygonize(noded))
    x, y = shapely.get_coordinates(shapely.point_on_surface(polygons)).T
    return cells_of(polygons[shapely.contains_xy(outline, x, y)])


def cells_of(polygons: NDArray[np.object_]) -> Cells:
    """From polygons that have the same vertices wherever they meet."""
    rings, ring_owners = shapely.get_rings(shapely.orient_polygons(polygons), return_index=True)
    points, point_rings = shapely.get_coordinates(rings, return_index=True)
    rows = np.flatnonzero(point_rings[:-1] == point_rings[1:])
    numbers = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)[1]
    forth, back = (
        numbers[rows] * len(points) + numbers[rows + 1],
        numbers[rows + 1] * len(points) + numbers[rows],
    )
    order = np.argsort(forth)
    twins = order[np.minimum(np.searchsorted(forth[order], back), len(rows) - 1)]
    owners = ring_owners[point_rings[rows]].astype(np.int64)
    return Cells(
        polygons, points[rows], points[rows + 1], owners, np.where(forth[twins] == back, owners[twins], -1)
    )


@compiled
def _locate(points: Floats, bounds: Floats, firsts: Ints, starts: Floats, ends: Floats) -> Ints:
    found = np.full(len(points), -1)
    for cell in range(len(bounds)):
        west, south, east, north = bounds[cell, 0], bounds[cell, 1], bounds[cell, 2], bounds[cell, 3]
        for point in range(len(points)):
            x, y = points[point, 0], points[point, 1]
            if not (west <= x <= east and south <= y <= north):
                continue
            is_inside = False
            for edge in range(firsts[cell], firsts[cell + 1]):
                x0, y0, x1, y1 = starts[edge, 0], starts[edge, 1], ends[edge, 0], ends[edge, 1]
                if (y0 > y) != (y1 > y) and x < x0 + (y - y0) / (y1 - y0) * (x1 - x0):
                    is_inside = not is_inside
            if is_inside:
                found[point] = cell
    return found

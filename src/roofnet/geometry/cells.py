"""The cells into which lines cut a polygon."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from roofnet.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled
from roofnet.geometry.grid import grid_over, sorted_into, square_at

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
        return locate(np.ascontiguousarray(points), self.starts, self.ends, self.owners)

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


def areas(starts: Floats, ends: Floats, owners: Ints) -> Floats:
    """Of polygons that are given by their edges."""
    return np.bincount(owners, starts[:, 0] * ends[:, 1] - starts[:, 1] * ends[:, 0]) / 2


@compiled
def locate(points: Floats, starts: Floats, ends: Floats, owners: Ints) -> Ints:
    """The polygon that holds each point, or -1. Polygons are given by their edges, with ascending owners."""
    grid, found, last = grid_over(points), np.full(len(points), -1), 0
    order, squares = sorted_into(grid, points)
    while last < len(owners):
        first, low_x, low_y, high_x, high_y = last, np.inf, np.inf, -np.inf, -np.inf
        while last < len(owners) and owners[last] == owners[first]:
            low_x, high_x = min(low_x, starts[last, 0]), max(high_x, starts[last, 0])
            low_y, high_y = min(low_y, starts[last, 1]), max(high_y, starts[last, 1])
            last += 1
        (west, south), (east, north) = square_at(grid, low_x, low_y), square_at(grid, high_x, high_y)
        for row in range(south * grid[3], north * grid[3] + 1, grid[3]):
            for slot in range(squares[row + west], squares[row + east + 1]):
                x, y, is_inside = points[order[slot], 0], points[order[slot], 1], False
                for edge in range(first, last):
                    x0, y0, x1, y1 = starts[edge, 0], starts[edge, 1], ends[edge, 0], ends[edge, 1]
                    is_left = (x - x0) * (y1 - y0) < (y - y0) * (x1 - x0)
                    is_inside ^= ((y0 > y) != (y1 > y)) & (is_left == (y1 > y0))
                if is_inside:
                    found[order[slot]] = owners[first]
    return found

"""The cells into which lines cut a polygon."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from roofnet.arrays import Floats, Ints
from roofnet.geometry.clusters import components
from roofnet.geometry.compiled import compiled
from roofnet.geometry.grid import grid_over, sort_into, square_at
from roofnet.geometry.noding import planar_graph
from roofnet.geometry.rings import rings_of, sides_of, twice_area

# Crossings are rounded to this many metres, which makes them robust.
_PRECISION = 1e-4


@dataclass(frozen=True, eq=False)
class Cells:
    """Polygons as rows of edges, each from its tail to its head with its owner on the left."""

    vertices: Floats
    tails: Ints
    heads: Ints
    owners: Ints
    """Ascending."""
    others: Ints
    """The cell on the right, or -1."""

    def __len__(self) -> int:
        return int(self.owners[-1]) + 1 if len(self.owners) else 0

    @cached_property
    def starts(self) -> Floats:
        return self.vertices.take(self.tails, axis=0)

    @cached_property
    def ends(self) -> Floats:
        return self.vertices.take(self.heads, axis=0)

    @cached_property
    def lengths(self) -> Floats:
        return np.asarray(np.hypot(*(self.ends - self.starts).T))

    @cached_property
    def areas(self) -> Floats:
        (x0, y0), (x1, y1) = self.starts.T, self.ends.T
        return np.bincount(self.owners, (x0 - x1) * (y0 + y1)) / 2

    @cached_property
    def inner_points(self) -> Floats:
        return _inner_points(self.starts, self.ends, self.owners)

    def locate(self, points: Floats) -> Ints:
        """The cell of each point, or -1."""
        return _locate(np.ascontiguousarray(points), self.starts, self.ends, self.owners)

    def regions(self, labels: Ints) -> list[tuple[int, list[list[int]]]]:
        """Each connected region of cells with one label: that label, and its rings, the outer one first."""
        is_within = (self.others >= 0) & (labels[self.owners] == labels[self.others])
        leaders = components(len(self), self.owners[is_within], self.others[is_within])
        borders = defaultdict(list)
        rows = np.flatnonzero(~is_within)
        sides = leaders[self.owners[rows]].tolist(), self.tails[rows].tolist(), self.heads[rows].tolist()
        for leader, a, b in zip(*sides, strict=True):
            borders[leader].append((a, b))
        regions = [(int(labels[leader]), list(rings_of(edges))) for leader, edges in borders.items()]
        for rings in (rings for _, rings in regions if len(rings) > 1):
            rings.sort(key=lambda ring: -twice_area(self.vertices[ring].tolist()))
        return regions


def cut(
    outline: shapely.Polygon, lines: Sequence[Floats], precision: float = _PRECISION
) -> tuple[Cells, Ints]:
    """The cells, and for each edge its source: twice the number of the segment that it lies on, and one more
    if it runs against that. The outline's segments come last. A line that ends within a cell cuts nothing.
    """
    sides = [*((line[:-1], line[1:]) for line in lines), sides_of(outline)]
    segments = np.rint(
        np.concatenate([np.concatenate(ends) for ends in zip(*sides, strict=True)], axis=1) / precision
    )
    nodes, edges, faces = planar_graph(segments)
    rows = np.flatnonzero((faces >= 0) & (faces != faces[np.arange(len(faces)) ^ 1]))
    rows = rows[np.argsort(faces[rows], kind="stable")]
    middles = _inner_points(
        nodes.take(edges[rows, 0], axis=0), nodes.take(edges[rows, 1], axis=0), faces[rows]
    )
    is_inside = np.append(shapely.contains_xy(outline, *(middles * precision).T), False)
    numbers, rows = np.where(is_inside, is_inside.cumsum() - 1, -1), rows[is_inside[faces[rows]]]
    tails, heads, sources = edges.take(rows, axis=0).T
    return Cells(nodes * precision, tails, heads, numbers[faces[rows]], numbers[faces[rows ^ 1]]), sources


@compiled
def _inner_points(starts: Floats, ends: Floats, owners: Ints) -> Floats:
    """Halfway across each polygon from its longest edge, just off the middle, which may face a corner."""
    inner, last = np.zeros((owners[-1] + 1 if len(owners) else 0, 2)), 0
    while last < len(owners):
        first, longest, u, v = last, last, 0.0, 0.0
        while last < len(owners) and owners[last] == owners[first]:
            right, up = ends[last, 0] - starts[last, 0], ends[last, 1] - starts[last, 1]
            if right * right + up * up > u * u + v * v:
                longest, u, v = last, right, up
            last += 1
        x, y, clearance = starts[longest, 0] + 0.4937 * u, starts[longest, 1] + 0.4937 * v, np.inf
        for edge in range(first, last):
            x0, y0, x1, y1 = starts[edge, 0] - x, starts[edge, 1] - y, ends[edge, 0] - x, ends[edge, 1] - y
            before, after = x0 * u + y0 * v, x1 * u + y1 * v
            if before > 0 >= after:
                across = (before * (y1 * u - x1 * v) - after * (y0 * u - x0 * v)) / (before - after)
                clearance = min(clearance, across) if across > 0 else clearance
        clearance = clearance / (u * u + v * v) / 2 if clearance < np.inf else 0.0
        inner[owners[first], 0], inner[owners[first], 1] = x - clearance * v, y + clearance * u
    return inner


@compiled
def _locate(points: Floats, starts: Floats, ends: Floats, owners: Ints) -> Ints:
    grid, found, last = grid_over(points), np.full(len(points), -1), 0
    order, squares = sort_into(grid, points)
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

"""The cells into which lines cut a polygon."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.clusters import components
from roofnet.geometry.compiled import compiled
from roofnet.geometry.grid import grid_over, sort_into, square_at
from roofnet.geometry.noding import planar_graph, trace_faces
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
    def segments(self) -> Floats:
        return np.concatenate([self.starts, self.ends], axis=1)

    @cached_property
    def lengths(self) -> Floats:
        return np.asarray(np.hypot(*(self.ends - self.starts).T))

    @cached_property
    def areas(self) -> Floats:
        (x0, y0), (x1, y1) = self.starts.T, self.ends.T
        return np.bincount(self.owners, (x0 - x1) * (y0 + y1)) / 2

    @cached_property
    def degrees(self) -> Ints:
        """The number of edges at each vertex."""
        return np.bincount(
            np.concatenate([self.tails, self.heads[self.others < 0]]), minlength=len(self.vertices)
        )

    @cached_property
    def inner_points(self) -> Floats:
        return _inner_points(self.starts, self.ends, self.owners)

    def locate(self, points: Floats) -> Ints:
        """The cell of each point, or -1."""
        return _locate(np.ascontiguousarray(points), self.segments, self.owners, self.others)

    def merge(self, labels: Ints) -> tuple["Cells", Ints]:
        """The connected regions of cells with one label, and the region of each cell."""
        is_within = (self.others >= 0) & (labels[self.owners] == labels[self.others])
        leaders = components(len(self), self.owners[is_within], self.others[is_within])
        numbers = np.append(np.cumsum(leaders == np.arange(len(self)))[leaders] - 1, -1)
        return self._renumber(numbers, np.flatnonzero(~is_within)), numbers[:-1]

    def _renumber(self, numbers: Ints, rows: Ints) -> "Cells":
        rows = rows[np.argsort(numbers[self.owners[rows]], kind="stable")]
        sides = numbers[self.owners[rows]], numbers[self.others[rows]]
        return Cells(self.vertices, self.tails[rows], self.heads[rows], *sides)

    def rings(self) -> list[list[list[int]]]:
        """Of each cell, the outer one first."""
        borders: list[list[tuple[int, int]]] = [[] for _ in range(len(self))]
        for cell, a, b in zip(self.owners.tolist(), self.tails.tolist(), self.heads.tolist(), strict=True):
            borders[cell].append((a, b))
        polygons = [list(rings_of(links)) for links in borders]
        for rings in (rings for rings in polygons if len(rings) > 1):
            rings.sort(key=lambda ring: -twice_area(self.vertices[ring].tolist()))
        return polygons


def label_graph(vertices: Floats, edges: Ints) -> tuple[Cells, Ints]:
    """The cells of a planar graph, and their labels.

    `edges` are rows of tail, head and the label on the left, which is -1 outside. Twins stand in pairs.
    """
    order = np.lexsort(vertices.T[::-1])
    edges = np.column_stack([np.argsort(order)[edges[:, :2]], edges[:, 2]])
    faces = trace_faces(vertices[order], edges)
    labels = np.full(faces.max() + 2, -1)
    labels[faces] = edges[:, 2]
    labels[-1], twins = -1, faces[np.arange(len(faces)) ^ 1]
    graph = Cells(vertices[order], edges[:, 0], edges[:, 1], faces, twins)
    numbers = np.where(labels >= 0, np.cumsum(labels >= 0) - 1, -1)
    return graph._renumber(numbers, np.flatnonzero(labels[faces] >= 0)), labels[labels >= 0]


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
def _locate(points: Floats, segments: Floats, owners: Ints, others: Ints) -> Ints:
    """By the first edge that a ray to the west meets. It runs a hair to the north, to miss vertices.

    The points are sorted into bands from south to north, so that each edge is tried on a run of them at once.
    """
    west, south, scale, _, rows = grid_over(points)
    bands, count = (west, south, scale, min(rows, 1), rows), len(points)
    order, starts = sort_into(bands, points)
    x, y, nearest, cells = np.empty(count), np.empty(count), np.empty(count), np.full(count, -1)
    for slot in range(count):
        x[slot], y[slot], nearest[slot] = points[order[slot], 0], points[order[slot], 1] + 1e-9, -np.inf
    for edge in range(len(segments)):
        x0, y0, x1, y1 = segments[edge, 0], segments[edge, 1], segments[edge, 2], segments[edge, 3]
        if y0 <= y1 and others[edge] >= 0:  # Its twin stands for it.
            continue
        low, high, run, cell = (
            min(y0, y1),
            max(y0, y1),
            (x1 - x0) / (y1 - y0),
            owners[edge] if y0 > y1 else -1,
        )
        first, last = square_at(bands, x0, low - 1e-9)[1], square_at(bands, x0, high)[1]
        for slot in range(np.uint64(starts[first]), np.uint64(starts[last + 1])):
            crossing = x0 + (y[slot] - y0) * run
            is_met = (low <= y[slot]) & (y[slot] < high) & (nearest[slot] < crossing) & (crossing <= x[slot])
            nearest[slot], cells[slot] = (
                crossing if is_met else nearest[slot],
                cell if is_met else cells[slot],
            )
    found = np.empty(count, np.int64)
    for slot in range(count):
        found[order[slot]] = cells[slot]
    return found

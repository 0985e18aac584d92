"""The cells into which lines cut a polygon, kept as arrays of half-edges."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.clusters import components
from roofnet.geometry.compiled import compiled
from roofnet.geometry.grid import grid_over, sort_into, square_at
from roofnet.geometry.noding import planar_graph, trace_faces
from roofnet.geometry.rings import rings_of, sides_of, twice_area

# Crossings are rounded to this many metres, which makes them robust.
_PRECISION = 1e-4
# A share of an edge's length that is just off its middle, since the middle itself often faces a corner.
_OFF_MIDDLE = 0.4937
# A ray runs this many metres north of its point, so that it misses vertices.
_RAY_SHIFT = 1e-9


@dataclass(frozen=True, eq=False)
class Cells:
    """Polygons in plan that share their vertices, as e directed edges with their own cell on the left.

    An edge between two cells stands twice, once in each direction. The length is the number of cells.
    """

    vertices: Floats
    """The (v, 2) coordinates of the vertices."""
    tails: Ints
    """The (e,) vertex at which each edge starts."""
    heads: Ints
    """The (e,) vertex at which each edge ends."""
    owners: Ints
    """The (e,) cell on the left of each edge. The edges are sorted by it."""
    others: Ints
    """The (e,) cell on the right of each edge, or -1 for the outside."""

    def __len__(self) -> int:
        return int(self.owners[-1]) + 1 if len(self.owners) else 0

    @cached_property
    def starts(self) -> Floats:
        """Return the (e, 2) coordinates at which the edges start."""
        return self.vertices.take(self.tails, axis=0)

    @cached_property
    def ends(self) -> Floats:
        """Return the (e, 2) coordinates at which the edges end."""
        return self.vertices.take(self.heads, axis=0)

    @cached_property
    def segments(self) -> Floats:
        """Return the edges as (e, 4) rows of x0, y0, x1, y1."""
        return np.concatenate([self.starts, self.ends], axis=1)

    @cached_property
    def lengths(self) -> Floats:
        """Return the length of each edge, in metres."""
        return np.asarray(np.hypot(*(self.ends - self.starts).T))

    @cached_property
    def areas(self) -> Floats:
        """Return the area of each cell less its holes, in m², by the shoelace formula."""
        x0, y0 = self.starts.T
        x1, y1 = self.ends.T
        return np.bincount(self.owners, (x0 - x1) * (y0 + y1)) / 2

    @cached_property
    def degrees(self) -> Ints:
        """Return the number of edges at each vertex, counting an edge between two cells once."""
        # An outer edge has no twin that would start at its head.
        outer_heads = self.heads[self.others < 0]
        return np.bincount(np.concatenate([self.tails, outer_heads]), minlength=len(self.vertices))

    @cached_property
    def inner_points(self) -> Floats:
        """Return the x and y of one point inside each cell."""
        return _inner_points(self.starts, self.ends, self.owners)

    def locate(self, points: Floats) -> Ints:
        """Return the cell that holds each point in plan, or -1 where none does."""
        return _locate(np.ascontiguousarray(points), self.segments, self.owners, self.others)

    def merge(self, labels: Ints) -> tuple["Cells", Ints]:
        """Dissolve the edges between cells of the same label, given one label for each cell.

        Return the connected regions that result, as new cells, and the region of each old cell.
        """
        is_dissolved = (self.others >= 0) & (labels[self.owners] == labels[self.others])
        roots = components(len(self), self.owners[is_dissolved], self.others[is_dissolved])
        is_root = roots == np.arange(len(self))
        regions = np.cumsum(is_root)[roots] - 1
        merged = self._renumber(np.append(regions, -1), np.flatnonzero(~is_dissolved))
        return merged, regions

    def select(self, is_kept: Mask) -> "Cells":
        """Return the cells that a mask keeps, in their order. The others become the outside."""
        numbers = np.where(is_kept, np.cumsum(is_kept) - 1, -1)
        return self._renumber(np.append(numbers, -1), np.flatnonzero(is_kept[self.owners]))

    def _renumber(self, numbers: Ints, kept_edges: Ints) -> "Cells":
        """Return the cells that the kept edges bound, when each old cell gets its entry in `numbers`.

        `numbers` ends with an extra -1, so that the outside, which is cell -1, stays the outside.
        """
        kept_edges = kept_edges[np.argsort(numbers[self.owners[kept_edges]], kind="stable")]
        owners = numbers[self.owners[kept_edges]]
        others = numbers[self.others[kept_edges]]
        return Cells(self.vertices, self.tails[kept_edges], self.heads[kept_edges], owners, others)

    def rings(self) -> list[list[list[int]]]:
        """Return the rings of each cell as lists of vertex numbers, the outer ring first."""
        edges_by_cell: list[list[tuple[int, int]]] = [[] for _ in range(len(self))]
        edges = zip(self.owners.tolist(), self.tails.tolist(), self.heads.tolist(), strict=True)
        for cell, tail, head in edges:
            edges_by_cell[cell].append((tail, head))
        polygons = [list(rings_of(links)) for links in edges_by_cell]
        for rings in polygons:
            if len(rings) > 1:
                rings.sort(key=lambda ring: -twice_area(self.vertices[ring].tolist()))
        return polygons


def label_graph(vertices: Floats, edges: Ints) -> tuple[Cells, Ints]:
    """Turn a planar graph with labelled half-edges into cells, and return them with the label of each.

    `vertices` is (v, 2). `edges` is (e, 3): the tail, the head, and the label on the left, which is -1
    outside. Rows 2i and 2i + 1 are twins. Faces that are labelled -1 give no cell.
    """
    from_west = np.lexsort(vertices.T[::-1])
    vertices = vertices[from_west]
    new_numbers = np.argsort(from_west)
    edges = np.column_stack([new_numbers[edges[:, :2]], edges[:, 2]])
    faces = trace_faces(vertices, edges)

    # The last label is that of the unbounded face, whose number is -1.
    labels = np.full(faces.max() + 2, -1)
    labels[faces] = edges[:, 2]
    labels[-1] = -1

    twins = np.arange(len(faces)) ^ 1
    all_faces = Cells(vertices, edges[:, 0], edges[:, 1], faces, faces[twins])
    is_cell = labels >= 0
    cell_numbers = np.where(is_cell, np.cumsum(is_cell) - 1, -1)
    return all_faces._renumber(cell_numbers, np.flatnonzero(is_cell[faces])), labels[is_cell]


def cut(
    outline: shapely.Polygon, lines: Sequence[Floats], precision: float = _PRECISION
) -> tuple[Cells, Ints]:
    """Cut a polygon along (k, 2) polylines, which gives their arrangement within it.

    Return the cells, and the source of each of their edges: twice the number of the segment that it lies on,
    plus one if it runs against that segment. Segments are numbered through the lines in turn, and the
    outline's come last. A line that ends within a cell cuts nothing. All vertices are snapped to multiples of
    `precision` metres.
    """
    outline_starts, outline_ends = sides_of(outline)
    starts = np.concatenate([*(line[:-1] for line in lines), outline_starts])
    ends = np.concatenate([*(line[1:] for line in lines), outline_ends])
    segments = np.rint(np.concatenate([starts, ends], axis=1) / precision)
    nodes, edges, faces = planar_graph(segments)

    # A dangling edge has the same face on both sides.
    twins = np.arange(len(faces)) ^ 1
    kept = np.flatnonzero((faces >= 0) & (faces != faces[twins]))
    kept = kept[np.argsort(faces[kept], kind="stable")]

    # Lines also enclose faces outside the outline and in its holes. The extra entry is for face -1.
    inner = _inner_points(nodes.take(edges[kept, 0], axis=0), nodes.take(edges[kept, 1], axis=0), faces[kept])
    is_inside = np.append(shapely.contains_xy(outline, *(inner * precision).T), False)
    cell_numbers = np.where(is_inside, is_inside.cumsum() - 1, -1)
    kept = kept[is_inside[faces[kept]]]

    tails, heads, sources = edges.take(kept, axis=0).T
    owners = cell_numbers[faces[kept]]
    others = cell_numbers[faces[kept ^ 1]]
    return Cells(nodes * precision, tails, heads, owners, others), sources


def source_lines(sources: Ints, lines: Sequence[Floats]) -> Ints:
    """Return the line that each edge of `cut` lies on, from its `sources`. The outline follows the last."""
    ends = np.cumsum([len(line) - 1 for line in lines])
    return np.searchsorted(ends, sources // 2, side="right")


@compiled
def _inner_points(starts: Floats, ends: Floats, owners: Ints) -> Floats:
    """Return the x and y of a point inside each polygon, by ray casting from its longest edge.

    The edges run from the (e, 2) `starts` to the (e, 2) `ends`, with the polygon that the ascending (e,)
    `owners` name on their left. The ray leaves the longest edge at a right angle, near its middle, and the
    point lies halfway to the first edge that the ray meets.
    """
    polygon_count = owners[-1] + 1 if len(owners) else 0
    inner = np.zeros((polygon_count, 2))
    stop = 0
    while stop < len(owners):
        # Find this polygon's edges, from `first` up to `stop`, and the vector (u, v) of the longest.
        first = stop
        longest = stop
        u, v = 0.0, 0.0
        while stop < len(owners) and owners[stop] == owners[first]:
            dx, dy = ends[stop, 0] - starts[stop, 0], ends[stop, 1] - starts[stop, 1]
            if dx * dx + dy * dy > u * u + v * v:
                longest = stop
                u, v = dx, dy
            stop += 1

        x = starts[longest, 0] + _OFF_MIDDLE * u
        y = starts[longest, 1] + _OFF_MIDDLE * v
        # Distances along the longest edge and across it are all multiplied by that edge's length.
        clearance = np.inf
        for edge in range(first, stop):
            x0, y0 = starts[edge, 0] - x, starts[edge, 1] - y
            x1, y1 = ends[edge, 0] - x, ends[edge, 1] - y
            along0 = x0 * u + y0 * v
            along1 = x1 * u + y1 * v
            if along0 > 0 >= along1:
                across = (along0 * (y1 * u - x1 * v) - along1 * (y0 * u - x0 * v)) / (along0 - along1)
                if across > 0:
                    clearance = min(clearance, across)

        step = clearance / (u * u + v * v) / 2 if clearance < np.inf else 0.0
        inner[owners[first], 0] = x - step * v
        inner[owners[first], 1] = y + step * u
    return inner


@compiled
def _locate(points: Floats, segments: Floats, owners: Ints, others: Ints) -> Ints:
    """Return the (n,) cell of each point in plan, or -1, by ray casting: the nearest edge to its west tells.

    The (e, 4) `segments`, (e,) `owners` and (e,) `others` are those of `Cells`. The points are sorted into
    bands from south to north, so that each edge is tried on a run of them at once.
    """
    count = len(points)
    west, south, scale, _, rows = grid_over(points)
    # The bands are a grid of one column. `min` makes that 1 a plain integer, as in any other grid's type.
    bands = (west, south, scale, min(rows, 1), rows)
    order, starts = sort_into(bands, points)

    x = np.empty(count)
    y = np.empty(count)
    nearest_x = np.empty(count)
    cells = np.full(count, -1)
    for slot in range(count):
        x[slot] = points[order[slot], 0]
        y[slot] = points[order[slot], 1] + _RAY_SHIFT
        nearest_x[slot] = -np.inf

    for edge in range(len(segments)):
        x0, y0 = segments[edge, 0], segments[edge, 1]
        x1, y1 = segments[edge, 2], segments[edge, 3]
        if y0 <= y1 and others[edge] >= 0:  # Its twin, which runs south, stands for it.
            continue
        low, high = min(y0, y1), max(y0, y1)
        x_per_y = (x1 - x0) / (y1 - y0)
        cell_to_east = owners[edge] if y0 > y1 else -1
        first_band = square_at(bands, x0, low - _RAY_SHIFT)[1]
        last_band = square_at(bands, x0, high)[1]
        for slot in range(np.uint64(starts[first_band]), np.uint64(starts[last_band + 1])):
            crossing = x0 + (y[slot] - y0) * x_per_y
            is_abreast = (low <= y[slot]) & (y[slot] < high)
            is_nearest = is_abreast & (nearest_x[slot] < crossing) & (crossing <= x[slot])
            # Both are chosen before either is stored, so that the loop has no branch.
            new_x = crossing if is_nearest else nearest_x[slot]
            new_cell = cell_to_east if is_nearest else cells[slot]
            nearest_x[slot] = new_x
            cells[slot] = new_cell

    found = np.empty(count, np.int64)
    for slot in range(count):
        found[order[slot]] = cells[slot]
    return found

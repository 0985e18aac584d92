"""A roof as a planar graph that can be edited, each edit leaving a valid subdivision or else being undone."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.geometry.cells import label_graph
from roofnet.geometry.conflicts import CROSSING, HEAD, NO_CONFLICT, TAIL, first_conflict, replace_edges
from roofnet.geometry.rings import rings_of, twice_area
from roofnet.geometry.saddles import is_saddle
from roofnet.geometry.segments import near_pairs
from roofnet.model.roof import SAME_HEIGHT, SAME_PLACE, Roof, roof_of_cells

# The number that stands for the outside of the roof, in place of a plane.
OUTSIDE = -1
# The column of `Subdivision.table` that holds the plane to an edge's left.
LEFT = HEAD + 1
# The column of `Subdivision.table` that holds the plane to an edge's right.
RIGHT = HEAD + 2
# An edit that removes this many corners undoes a knot of tiny edges. That is worth a spike, and if it were
# refused, each of those edges would try the same edit again.
_KNOT_CORNERS = 8

Point = tuple[float, float]
Edge = tuple[int, int]


class InvalidEditError(Exception):
    """An edit would leave no subdivision."""


def _is_spike(tip: Point, first: Point, second: Point) -> bool:
    """Tell whether the edges from a tip to two places enclose less than 45°."""
    x0, y0 = first[0] - tip[0], first[1] - tip[1]
    x1, y1 = second[0] - tip[0], second[1] - tip[1]
    return x0 * x1 + y0 * y1 > abs(x0 * y1 - x1 * y0)


class Subdivision:
    """A roof's vertices, and its edges with the plane to each side. `a` and `b` are the ends of an edge."""

    def __init__(self, roof: Roof) -> None:
        self._roof = roof
        distinct_planes = dict.fromkeys(face.plane for face in roof.faces)
        numbers = {plane: number for number, plane in enumerate(distinct_planes)}
        face_planes = [numbers[face.plane] for face in roof.faces]
        self.points: list[Point] = [(x, y) for x, y in roof.vertices.tolist()]
        """The place of each vertex in plan."""
        self.planes: Floats = np.array(list(numbers))
        """The planes, as rows of slope in x, slope in y and intercept."""
        self.areas: Floats = np.bincount(face_planes, roof.cells.areas).astype(float)
        """The area in plan that each plane had before any edit, in square metres."""
        self.left: list[dict[int, int]] = [{} for _ in self.points]
        """`left[a][b]` is the plane to the left of the edge from a to b. A removed vertex has no edges."""
        for (a, b), face in roof.owners.items():
            self.left[a][b] = face_planes[face]
            self.left[b].setdefault(a, OUTSIDE)
        self.table = self._table_rows(self.edges())
        """The edges for kernels, one to a row: the places and numbers of its ends, and its two planes."""
        # The place and the edges that each vertex had before the current edit touched it.
        self._saved: dict[int, tuple[Point, dict[int, int]]] = {}
        self._is_edited = False
        # Whether the current edit has shrunk a strip to nothing that had the outside on both of its sides.
        self._has_lost_strip = False
        self._piece_count = self._count_pieces()

    def to_roof(self) -> Roof:
        """Return the roof as it now is, which is the original one if no edit was kept."""
        if not self._is_edited:
            return self._roof
        rows = [(a, b, self.left[a][b], b, a, self.left[b][a]) for a, b in self.edges()]
        cells, labels = label_graph(np.array(self.points), np.array(rows).reshape(-1, 3))
        edited = roof_of_cells(cells, labels, self.planes, self._roof.method)
        return replace(self._roof, vertices=edited.vertices, faces=edited.faces)

    def edges(self) -> list[Edge]:
        """List each edge once, with its lower vertex first."""
        return [(a, b) for a, links in enumerate(self.left) for b in links if a < b]

    def length(self, a: int, b: int) -> float:
        """Return the distance in plan between two vertices, in metres."""
        return math.dist(self.points[a], self.points[b])

    def height(self, plane: int, vertex: int) -> float:
        """Return the height of a plane over a vertex. That of the outside is minus infinity."""
        if plane == OUTSIDE:
            return -math.inf
        slope_x, slope_y, intercept = self.planes[plane].tolist()
        x, y = self.points[vertex]
        return float(slope_x * x + slope_y * y + intercept)

    def is_outer(self, a: int, b: int) -> bool:
        """Tell whether an edge has the outside on one of its sides."""
        return OUTSIDE in (self.left[a][b], self.left[b][a])

    def foot(self, point: Point, a: int, b: int) -> tuple[Point, float]:
        """Return the place on an edge that is nearest to a point, and its share of the way from a to b."""
        x, y = self.points[a]
        dx = self.points[b][0] - x
        dy = self.points[b][1] - y
        squared_length = dx * dx + dy * dy
        if squared_length == 0:
            return (x, y), 0
        share = ((point[0] - x) * dx + (point[1] - y) * dy) / squared_length
        share = min(max(share, 0), 1)
        return (x + share * dx, y + share * dy), share

    def contacts(self, radius: float) -> list[tuple[int, int, int]]:
        """List each vertex that is within `radius` metres of an edge not its own, with that edge's ends."""
        ends = self.table[:, TAIL : HEAD + 1].astype(np.int64).tolist()
        pairs = near_pairs(np.array(self.points), self.table[:, :TAIL].copy(), radius).tolist()
        return sorted(
            (vertex, *ends[edge]) for vertex, edge in pairs if self.left[vertex] and vertex not in ends[edge]
        )

    def around(self, vertex: int) -> list[int]:
        """List the neighbours of a vertex, counter-clockwise."""
        points = self.points
        x, y = points[vertex]
        return sorted(self.left[vertex], key=lambda end: math.atan2(points[end][1] - y, points[end][0] - x))

    def is_saddle(self, vertex: int) -> bool:
        """Tell whether the roof rises and falls more than once round a vertex, so that four walls meet."""
        if len(self.left[vertex]) < 4:
            return False
        heights = [self.height(self.left[vertex][end], vertex) for end in self.around(vertex)]
        return is_saddle(heights, SAME_HEIGHT)

    def edit(self, change: Callable[[], object], min_corners_saved: float = -math.inf) -> bool:
        """Make a change and weld what it joins, and tell whether it was kept.

        It is undone if it leaves no valid subdivision, or removes fewer than `min_corners_saved` vertices.
        """
        self._saved = {}
        self._has_lost_strip = False
        planes = self.planes.copy()
        try:
            change()
            table = self._weld()
            if self._corners_saved() < min_corners_saved:
                raise InvalidEditError
            self._check_corners()
            if self._corners_saved() < _KNOT_CORNERS:
                self._check_spikes()
            if self._has_lost_strip and self._count_pieces() > self._piece_count:
                raise InvalidEditError
        except InvalidEditError:
            self.planes = planes
            for vertex, (point, links) in self._saved.items():
                self.points[vertex] = point
                self.left[vertex] = links
            return False
        self.table = table
        self._is_edited = True
        return True

    # What follows changes the graph, and is for use within `edit`.

    def move(self, places: Mapping[int, Point], lifts: Mapping[int, float]) -> None:
        """Put vertices in new places, and raise planes by so many metres."""
        for vertex, place in places.items():
            self._save(vertex)
            self.points[vertex] = place
        for plane, lift in lifts.items():
            self.planes[plane, 2] += lift

    def add_vertex(self, point: Point) -> int:
        """Add a vertex that has no edges yet, and return its number."""
        self.points.append(point)
        self.left.append({})
        return len(self.points) - 1

    def split(self, a: int, b: int, vertex: int) -> None:
        """Bend an edge through a vertex."""
        sides = self.unlink(a, b)
        self.link(a, vertex, *sides)
        self.link(vertex, b, *sides)

    def link(self, a: int, b: int, left: int, right: int) -> None:
        """Add an edge between the planes `left` and `right`, unless they are one.

        If the edge exists already, the face between the two has shrunk to nothing, and they become one edge.
        """
        if b in self.left[a]:
            other_left, other_right = self.unlink(a, b)
            self._has_lost_strip |= other_left == right == OUTSIDE or other_right == left == OUTSIDE
            if left == other_right:
                left = other_left
            elif right == other_left:
                right = other_right
            else:
                raise InvalidEditError
        self._save(a)
        self._save(b)
        if left != right:
            self.left[a][b] = left
            self.left[b][a] = right

    def unlink(self, a: int, b: int) -> tuple[int, int]:
        """Remove an edge, and return the planes that were to its left and to its right."""
        self._save(a)
        self._save(b)
        return self.left[a].pop(b), self.left[b].pop(a)

    def _save(self, vertex: int) -> None:
        """Remember a vertex as it was before the current edit, so that the edit can be undone."""
        if vertex not in self._saved:
            self._saved[vertex] = self.points[vertex], dict(self.left[vertex])

    def _corners_saved(self) -> int:
        """Count the vertices that the current edit has removed, less those that it has added."""
        return sum(bool(links) - bool(self.left[vertex]) for vertex, (_, links) in self._saved.items())

    def _merge(self, vertex: int, into: int) -> None:
        """Remove a vertex, and hand its edges to another."""
        for end in list(self.left[vertex]):
            sides = self.unlink(vertex, end)
            if end != into:
                self.link(into, end, *sides)

    def _weld(self) -> Floats:
        """Join the edited vertices to the vertices and edges that they have met, and return the new `table`.

        Raise InvalidEditError if edges cross, or if nothing is left of the edited part.
        """
        for vertex in list(self._saved):
            while met := [end for end in self.left[vertex] if self.length(vertex, end) < SAME_PLACE]:
                self._merge(met[0], vertex)
        for _ in range(len(self.points)):
            self._drop_straight_corners()
            changed = {(a, b) if a < b else (b, a) for a in self._saved for b in self.left[a]}
            if not changed:
                break
            table = replace_edges(self.table, np.array(list(self._saved)), self._table_rows(sorted(changed)))
            vertex, edge = first_conflict(table, len(changed), SAME_PLACE)
            if vertex == NO_CONFLICT:
                return table
            if vertex == CROSSING:
                break
            a = int(table[edge, TAIL])
            b = int(table[edge, HEAD])
            nearer_end = a if self.length(vertex, a) < self.length(vertex, b) else b
            if self.length(vertex, nearer_end) < 2 * SAME_PLACE:
                self._merge(vertex, nearer_end)
            else:
                self.split(a, b, vertex)
        raise InvalidEditError

    def _drop_straight_corners(self) -> None:
        """Remove each edited vertex that only joins two edges in one line."""
        for vertex in [vertex for vertex in self._saved if len(self.left[vertex]) == 2]:
            # An earlier removal may have changed its edges.
            if len(self.left[vertex]) == 2:
                a, b = self.left[vertex]
                point = self.points[vertex]
                if math.dist(point, self.foot(point, a, b)[0]) < SAME_PLACE / 2:
                    self._merge(vertex, a)

    def _check_corners(self) -> None:
        """Raise InvalidEditError if an edited vertex is a new saddle, or its edges disagree on a plane."""
        left = self.left
        for vertex, (_, old_links) in self._saved.items():
            ends = self.around(vertex) if len(left[vertex]) > 2 else list(left[vertex])
            for index, end in enumerate(ends):
                if left[vertex][ends[index - 1]] != left[end][vertex]:
                    raise InvalidEditError
            if len(ends) > len(old_links) and self.is_saddle(vertex):
                raise InvalidEditError

    def _count_pieces(self) -> int:
        """Count the outer rings of the plan."""
        outer_edges = [(a, b) for b, links in enumerate(self.left) for a in links if links[a] == OUTSIDE]
        return sum(twice_area([self.points[vertex] for vertex in ring]) > 0 for ring in rings_of(outer_edges))

    def _check_spikes(self) -> None:
        """Raise InvalidEditError if the edit has made a spike, as by turning a short edge round."""
        saved = self._saved
        for vertex, (old_place, old_links) in saved.items():
            if len(self.left[vertex]) == 2 and len(old_links) >= 2:
                ends = [self.points[end] for end in self.left[vertex]]
                if _is_spike(self.points[vertex], *ends):
                    old_ends = [saved[end][0] if end in saved else self.points[end] for end in old_links]
                    if not _is_spike(old_place, *old_ends[:2]):
                        raise InvalidEditError

    def _table_rows(self, edges: Iterable[Edge]) -> Floats:
        """Return the rows of `table` for some edges."""
        points = self.points
        left = self.left
        return np.array([(*points[a], *points[b], a, b, left[a][b], left[b][a]) for a, b in edges], float)

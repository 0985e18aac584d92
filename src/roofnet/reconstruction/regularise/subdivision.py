"""A roof as a planar graph that can be edited, each edit leaving a valid subdivision or else being undone."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.geometry.cells import label_graph
from roofnet.geometry.conflicts import CROSSING, HEAD, NONE, TAIL, first_conflict, replace_edges
from roofnet.geometry.segments import near_pairs
from roofnet.model.roof import SAME_HEIGHT, SAME_PLACE, Roof, roof_of_cells

OUTSIDE = -1
# The columns of an edge's planes in `Subdivision.table`.
LEFT, RIGHT = HEAD + 1, HEAD + 2

Point = tuple[float, float]
Edge = tuple[int, int]


class InvalidEditError(Exception):
    """An edit would leave no subdivision."""


class Subdivision:
    def __init__(self, roof: Roof) -> None:
        self._roof = roof
        self.points: list[Point] = [(x, y) for x, y in roof.vertices.tolist()]
        numbers = {
            plane: number for number, plane in enumerate(dict.fromkeys(face.plane for face in roof.faces))
        }
        labels = [numbers[face.plane] for face in roof.faces]
        self.planes: Floats = np.array(list(numbers))
        self.areas: Floats = np.bincount(labels, roof.cells.areas).astype(float)
        self.left: list[dict[int, int]] = [{} for _ in self.points]
        """`left[a][b]` is the plane to the left of the edge from a to b.

        A vertex that is gone has no edges.
        """
        self._saved: dict[int, tuple[Point, dict[int, int]]] = {}
        for (a, b), face in roof.owners.items():
            self.left[a][b] = labels[face]
            self.left[b].setdefault(a, OUTSIDE)
        self.table = self._rows(self.edges())
        """For kernels, a row an edge: the places and numbers of its ends, and the planes to its sides."""
        self._is_edited = False

    def to_roof(self) -> Roof:
        if not self._is_edited:
            return self._roof
        rows = [(a, b, self.left[a][b], b, a, self.left[b][a]) for a, b in self.edges()]
        cells, labels = label_graph(np.array(self.points), np.array(rows).reshape(-1, 3))
        edited = roof_of_cells(cells, labels, self.planes, self._roof.method)
        return replace(self._roof, vertices=edited.vertices, faces=edited.faces)

    def edges(self) -> list[Edge]:
        return [(a, b) for a, links in enumerate(self.left) for b in links if a < b]

    def length(self, a: int, b: int) -> float:
        return math.dist(self.points[a], self.points[b])

    def height(self, plane: int, vertex: int) -> float:
        (slope_x, slope_y, intercept), (x, y) = self.planes[plane].tolist(), self.points[vertex]
        return -math.inf if plane == OUTSIDE else float(slope_x * x + slope_y * y + intercept)

    def is_outer(self, a: int, b: int) -> bool:
        return OUTSIDE in (self.left[a][b], self.left[b][a])

    def foot(self, point: Point, a: int, b: int) -> tuple[Point, float]:
        """The nearest place on an edge, and its share of the way from a."""
        (x, y), (u, v) = self.points[a], self.points[b]
        u, v = u - x, v - y
        share = min(max(((point[0] - x) * u + (point[1] - y) * v) / (u * u + v * v or 1), 0), 1)
        return (x + share * u, y + share * v), share

    def contacts(self, radius: float) -> list[tuple[int, int, int]]:
        """Each vertex that is within `radius` of an edge of others, and that one's ends."""
        ends = self.table[:, TAIL : HEAD + 1].astype(np.int64).tolist()
        pairs = near_pairs(np.array(self.points), self.table[:, :TAIL].copy(), radius).tolist()
        return sorted(
            (vertex, *ends[edge]) for vertex, edge in pairs if self.left[vertex] and vertex not in ends[edge]
        )

    def around(self, vertex: int) -> list[int]:
        """Its neighbours, counter-clockwise."""
        (x, y), points = self.points[vertex], self.points
        return sorted(self.left[vertex], key=lambda end: math.atan2(points[end][1] - y, points[end][0] - x))

    def is_saddle(self, vertex: int) -> bool:
        """Whether the roof rises and falls more than once round it, so that four walls would meet."""
        if len(self.left[vertex]) < 4:
            return False
        heights = [self.height(self.left[vertex][end], vertex) for end in self.around(vertex)]
        steps = (height - heights[index - 1] for index, height in enumerate(heights))
        rises = [step > 0 for step in steps if abs(step) > SAME_HEIGHT]
        return sum(rise != rises[index - 1] for index, rise in enumerate(rises)) > 2

    def edit(self, change: Callable[[], object], least_saved: float = -math.inf) -> bool:
        """Make a change and weld what it joins, unless that is invalid or saves too few corners."""
        self._saved, planes = {}, self.planes.copy()
        try:
            change()
            table = self._weld()
            if (
                sum(bool(links) - bool(self.left[key]) for key, (_, links) in self._saved.items())
                < least_saved
            ):
                raise InvalidEditError
            self._check_corners()
        except InvalidEditError:
            self.planes = planes
            for vertex, (point, links) in self._saved.items():
                self.points[vertex], self.left[vertex] = point, links
            return False
        self.table, self._is_edited = table, True
        return True

    # What follows changes the graph, and is for use within `edit`.

    def move(self, places: Mapping[int, Point], lifts: Mapping[int, float]) -> None:
        for vertex, place in places.items():
            self._save(vertex)
            self.points[vertex] = place
        for plane, lift in lifts.items():
            self.planes[plane, 2] += lift

    def add_vertex(self, point: Point) -> int:
        self.points.append(point)
        self.left.append({})
        return len(self.points) - 1

    def split(self, a: int, b: int, vertex: int) -> None:
        """Bend an edge through a vertex."""
        sides = self.unlink(a, b)
        self.link(a, vertex, *sides)
        self.link(vertex, b, *sides)

    def link(self, a: int, b: int, left: int, right: int) -> None:
        """Where the edge exists, the face between the two has shrunk to nothing."""
        if b in self.left[a]:
            other_left, other_right = self.unlink(a, b)
            if left != other_right and right != other_left:
                raise InvalidEditError
            left, right = (other_left, right) if left == other_right else (left, other_right)
        self._save(a)
        self._save(b)
        if left != right:
            self.left[a][b], self.left[b][a] = left, right
        elif left == OUTSIDE and len(self.left[a]) > 1 < len(self.left[b]):  # It would fall in two.
            raise InvalidEditError

    def unlink(self, a: int, b: int) -> tuple[int, int]:
        self._save(a)
        self._save(b)
        return self.left[a].pop(b), self.left[b].pop(a)

    def _save(self, vertex: int) -> None:
        if vertex not in self._saved:
            self._saved[vertex] = self.points[vertex], dict(self.left[vertex])

    def _merge(self, vertex: int, into: int) -> None:
        for end in list(self.left[vertex]):
            sides = self.unlink(vertex, end)
            if end != into:
                self.link(into, end, *sides)

    def _weld(self) -> Floats:
        """Join vertices to the vertices and edges that they have met. Returns the new `table`."""
        for vertex in list(self._saved):
            while met := [end for end in self.left[vertex] if self.length(vertex, end) < SAME_PLACE]:
                self._merge(met[0], vertex)
        for _ in range(len(self.points)):
            self._drop_straight_corners()
            changed = {(a, b) if a < b else (b, a) for a in self._saved for b in self.left[a]}
            if not changed:
                break
            table = replace_edges(self.table, np.array(list(self._saved)), self._rows(sorted(changed)))
            vertex, edge = first_conflict(table, len(changed), SAME_PLACE)
            if vertex == NONE:
                return table
            if vertex == CROSSING:
                break
            a, b = int(table[edge, TAIL]), int(table[edge, HEAD])
            end = a if self.length(vertex, a) < self.length(vertex, b) else b
            if self.length(vertex, end) < 2 * SAME_PLACE:
                self._merge(vertex, end)
            else:
                self.split(a, b, vertex)
        raise InvalidEditError

    def _drop_straight_corners(self) -> None:
        for vertex in [vertex for vertex in self._saved if len(self.left[vertex]) == 2]:
            if len(self.left[vertex]) == 2:
                a, b = self.left[vertex]
                if math.dist(self.points[vertex], self.foot(self.points[vertex], a, b)[0]) < SAME_PLACE / 2:
                    self._merge(vertex, a)

    def _check_corners(self) -> None:
        """Round each vertex, the edges must agree on the planes between them."""
        left = self.left
        for vertex, (_, links) in self._saved.items():
            ends = self.around(vertex) if len(left[vertex]) > 2 else list(left[vertex])
            for index, end in enumerate(ends):
                if left[vertex][ends[index - 1]] != left[end][vertex]:
                    raise InvalidEditError
            if len(ends) > len(links) and self.is_saddle(vertex):
                raise InvalidEditError

    def _rows(self, edges: Iterable[Edge]) -> Floats:
        points, left = self.points, self.left
        return np.array([(*points[a], *points[b], a, b, left[a][b], left[b][a]) for a, b in edges], float)

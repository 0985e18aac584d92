"""A roof as a planar graph that can be edited, each edit leaving a valid subdivision or else being undone."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import product

import numpy as np
import shapely

from roofnet.arrays import Floats
from roofnet.geometry.cells import label_graph
from roofnet.geometry.segments import near_pairs
from roofnet.model.roof import SAME_HEIGHT, SAME_PLACE, Plane, Roof, roof_of_cells

OUTSIDE = -1
# In metres: the side of the squares by which edges are looked up. It affects the speed alone.
_SQUARE = 8.0

Point = tuple[float, float]
Edge = tuple[int, int]


class InvalidEditError(Exception):
    """An edit would leave no subdivision."""


class Subdivision:
    def __init__(self, roof: Roof) -> None:
        self._roof = roof
        self.points: list[Point] = [(x, y) for x, y in roof.vertices.tolist()]
        self.planes = list(dict.fromkeys(face.plane for face in roof.faces))
        numbers = {plane: number for number, plane in enumerate(self.planes)}
        labels = [numbers[face.plane] for face in roof.faces]
        self.areas: list[float] = np.bincount(labels, roof.cells.areas).tolist()
        self.left: list[dict[int, int]] = [{} for _ in self.points]
        """`left[a][b]` is the plane to the left of the edge from a to b.

        A vertex that is gone has no edges.
        """
        self.corners: list[set[int]] = [set() for _ in self.planes]
        """Of each plane, with some that are gone."""
        self._squares: dict[tuple[int, int], set[Edge]] = defaultdict(set)
        self._saved: dict[int, tuple[Point, dict[int, int]]] = {}
        for (a, b), face in roof.owners.items():
            self.left[a][b] = labels[face]
            self.left[b].setdefault(a, OUTSIDE)
        self._register(range(len(self.points)))
        self._is_edited = False

    def to_roof(self) -> Roof:
        if not self._is_edited:
            return self._roof
        rows = [(a, b, self.left[a][b], b, a, self.left[b][a]) for a, b in self.edges()]
        cells, labels = label_graph(np.array(self.points), np.array(rows).reshape(-1, 3))
        edited = roof_of_cells(cells, labels, np.array(self.planes), self._roof.method)
        return replace(self._roof, vertices=edited.vertices, faces=edited.faces)

    def edges(self) -> list[Edge]:
        return [(a, b) for a, links in enumerate(self.left) for b in links if a < b]

    def length(self, a: int, b: int) -> float:
        return math.dist(self.points[a], self.points[b])

    def height(self, plane: int, vertex: int) -> float:
        return -math.inf if plane == OUTSIDE else self.planes[plane].height(*self.points[vertex])

    def is_outer(self, a: int, b: int) -> bool:
        return OUTSIDE in (self.left[a][b], self.left[b][a])

    def foot(self, point: Point, a: int, b: int) -> tuple[Point, float]:
        """The nearest place on an edge, and its share of the way from a."""
        (x, y), (u, v) = self.points[a], self.points[b]
        u, v = u - x, v - y
        share = min(max(((point[0] - x) * u + (point[1] - y) * v) / (u * u + v * v or 1), 0), 1)
        return (x + share * u, y + share * v), share

    def contacts(self, edges: list[Edge], radius: float) -> list[tuple[int, int, int]]:
        """Each vertex of these edges that is within `radius` of another of them, and that one's ends."""
        vertices = sorted({vertex for edge in edges for vertex in edge})
        pairs = near_pairs(
            np.array([self.points[vertex] for vertex in vertices]), self._segments(edges), radius
        )
        found = ((vertices[row], *edges[edge]) for row, edge in pairs.tolist())
        return [(vertex, a, b) for vertex, a, b in found if a != vertex != b]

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
        self._saved, planes = {}, list(self.planes)
        try:
            change()
            self._weld()
            self._check()
            if (
                sum(bool(links) - bool(self.left[key]) for key, (_, links) in self._saved.items())
                < least_saved
            ):
                raise InvalidEditError
        except InvalidEditError:
            self.planes = planes
            for vertex, (point, links) in self._saved.items():
                self.points[vertex], self.left[vertex] = point, links
            return False
        self._register(self._saved)
        self._is_edited = True
        return True

    # What follows changes the graph, and is for use within `edit`.

    def move(self, places: Mapping[int, Point], lifts: Mapping[int, float]) -> None:
        for vertex, place in places.items():
            self._save(vertex)
            self.points[vertex] = place
        for plane, lift in lifts.items():
            self.planes[plane] = Plane(*self.planes[plane][:2], self.planes[plane].intercept + lift)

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

    def _weld(self) -> None:
        """Join vertices to the vertices and edges that they have met, and drop straight corners."""
        for vertex in list(self._saved):
            while met := [end for end in self.left[vertex] if self.length(vertex, end) < SAME_PLACE]:
                self._merge(met[0], vertex)
        for vertex, a, b in self.contacts(self._near_edges(), SAME_PLACE):
            if self.left[vertex] and b in self.left[a]:
                end = a if self.length(vertex, a) < self.length(vertex, b) else b
                if self.length(vertex, end) < 2 * SAME_PLACE:
                    self._merge(vertex, end)
                else:
                    self.split(a, b, vertex)
        for vertex in list(self._saved):
            if len(self.left[vertex]) == 2:
                a, b = self.left[vertex]
                if math.dist(self.points[vertex], self.foot(self.points[vertex], a, b)[0]) < SAME_PLACE / 2:
                    self._merge(vertex, a)

    def _check(self) -> None:
        for vertex, (_, links) in self._saved.items():
            ends = self.around(vertex)
            if any(
                self.left[vertex][ends[index - 1]] != self.left[end][vertex] for index, end in enumerate(ends)
            ):
                raise InvalidEditError
            if len(ends) > len(links) and self.is_saddle(vertex):
                raise InvalidEditError
        edges = self._near_edges()
        if not shapely.is_simple(shapely.multilinestrings(self._segments(edges).reshape(-1, 2, 2))):
            raise InvalidEditError

    def _segments(self, edges: list[Edge]) -> Floats:
        return np.array([self.points[a] + self.points[b] for a, b in edges])

    def _edges_at(self, vertices: Iterable[int]) -> set[Edge]:
        return {(a, b) if a < b else (b, a) for a in vertices for b in self.left[a]}

    def _squares_of(self, a: int, b: int) -> Iterator[tuple[int, int]]:
        (x0, y0), (x1, y1) = self.points[a], self.points[b]
        columns = range(int(min(x0, x1) // _SQUARE), int(max(x0, x1) // _SQUARE) + 1)
        return product(columns, range(int(min(y0, y1) // _SQUARE), int(max(y0, y1) // _SQUARE) + 1))

    def _near_edges(self) -> list[Edge]:
        """Those that the edit has changed, and all that they could touch."""
        changed = self._edges_at(self._saved)
        if not changed:
            raise InvalidEditError
        squares = {square for edge in changed for square in self._squares_of(*edge)}
        listed = changed.union(*(self._squares.get(square, ()) for square in squares))
        return [(a, b) for a, b in sorted(listed) if b in self.left[a]]

    def _register(self, vertices: Iterable[int]) -> None:
        for a, b in self._edges_at(vertices):
            for square in self._squares_of(a, b):
                self._squares[square].add((a, b))
            for plane in {self.left[a][b], self.left[b][a]} - {OUTSIDE}:
                self.corners[plane] |= {a, b}

"""Regularisation collapses short edges, closes slivers, and levels near-equal eaves.

Each step is local, and is kept only if the subdivision stays valid. So one that fails costs no other.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

from roofnet.geometry.rings import edges
from roofnet.model.cloud import BuildingCloud
from roofnet.model.roof import SAME_HEIGHT, SAME_PLACE, Roof
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.regularise.adjustment import Adjuster, Constraint
from roofnet.reconstruction.regularise.bounds import level_off
from roofnet.reconstruction.regularise.subdivision import OUTSIDE, Point, Subdivision

# In metres. No survey from the air shows a strip of roof that is narrower, and longer than twice that.
_SLIVER = 0.2
# In metres. Corners and edges stay this far apart, so that rounding to millimetres cannot turn a face over.
_LEAST_GAP = 0.03
# In point spacings: the longest edge that is tried for a collapse. Longer ones hardly ever pay.
_SHORT_EDGE = 3.5
# One step can make room for another. A fourth round next to never finds one.
_PASSES = 3


def regularise(roof: Roof, cloud: BuildingCloud, cost: Cost) -> Roof:
    roof = _regular(roof, cloud, cost)
    return roof if (levelled := level_off(roof, cloud)) is roof else _regular(levelled, cloud, cost)


def _regular(roof: Roof, cloud: BuildingCloud, cost: Cost) -> Roof:
    if len(roof.faces) == 1 and cloud.footprint:
        return roof
    steps = _Steps(Subdivision(roof), cloud, cost)
    for _ in range(_PASSES):
        if not steps.collapse_short_edges() + steps.close_slivers():
            break
    steps.level_eaves()
    steps.blunt_wedges()
    return steps.graph.to_roof()


class _Steps:
    def __init__(self, graph: Subdivision, cloud: BuildingCloud, cost: Cost) -> None:
        self.graph, self._cloud, self._cost = graph, cloud, cost
        # A wall may stand anywhere between two points, so it moves by half a spacing for next to nothing.
        self._adjuster = Adjuster(graph, 0.5 / cloud.spacing, cost.scale**-2, cloud.footprint is not None)
        self._tried: set[tuple[int, ...]] = set()

    def collapse_short_edges(self) -> int:
        """The shortest first, each if the corners that it saves pay for the misfit."""
        graph, longest, count = self.graph, _SHORT_EDGE * self._cloud.spacing, 0
        short = [(length, a, b) for a, b in graph.edges() if (length := graph.length(a, b)) < longest]
        for _, a, b in sorted(short):
            if b in graph.left[a] and self._is_new(a, b) and not self._is_given(a, b):
                count += self._adjust(self._meeting(a, b))
        return count

    def close_slivers(self) -> int:
        """Where a vertex lies too near an edge, they are brought together; or, if they cannot be, apart."""
        graph, count = self.graph, 0
        for vertex, a, b in graph.contacts(_SLIVER):
            is_new = graph.left[vertex] and b in graph.left[a] and self._is_new(vertex, a, b)
            if is_new and (width := self._width_needed(vertex, a, b)):
                count += self._close(vertex, a, b, width)
        return count

    def level_eaves(self) -> None:
        """Each level outer edge of a slope is tried against the next higher one."""
        graph, eaves = self.graph, []
        for a, b in graph.edges():
            plane = max(graph.left[a][b], graph.left[b][a])
            if graph.is_outer(a, b) and any(graph.planes[plane, :2].tolist()):
                height = graph.height(plane, a)
                eaves += [(height, plane, a)] if abs(height - graph.height(plane, b)) < SAME_HEIGHT else []
        for (_, low, a), (_, high, b) in pairwise(sorted(eaves)):
            rise = graph.height(high, b) - graph.height(low, a)
            if a != b and graph.left[a] and graph.left[b] and SAME_HEIGHT < abs(rise) < self._cloud.tolerance:
                (low_x, low_y), (high_x, high_y) = graph.planes[[low, high], :2].tolist()
                moves = {a: (low_x, low_y), b: (-high_x, -high_y)}
                lifts = {low: 1.0, high: -1.0} if low != high else {}
                # It saves one height, which is a third of a corner.
                self._adjust([Constraint(moves, rise, lifts)], self._cost.corner / 3)

    def blunt_wedges(self) -> None:
        """The tip of a face that narrows to a sliver goes to a neighbour."""
        graph = self.graph
        for vertex in range(len(graph.points)):
            for a, b in edges(graph.around(vertex)):
                if graph.left[vertex].get(a, OUTSIDE) == OUTSIDE or b not in graph.left[vertex]:
                    continue
                width = math.dist(self._along(vertex, a, 1), self._along(vertex, b, 1))
                length = _SLIVER / (width + 1e-9)
                if 3 * _SLIVER < length < min(graph.length(vertex, a), graph.length(vertex, b)) - _SLIVER:
                    heirs = {graph.left[a][vertex], graph.left[vertex][b]} - {OUTSIDE}
                    any(
                        graph.edit(partial(self._cut_tip, vertex, a, b, length, heir))
                        for heir in sorted(heirs)
                    )

    def _cut_tip(self, vertex: int, a: int, b: int, length: float, heir: int) -> None:
        """Of the face that lies counter-clockwise from the edge to a, up to the edge to b."""
        graph = self.graph
        face, tip = graph.left[vertex][a], [vertex]
        for end in (a, b):
            tip.append(graph.add_vertex(self._along(vertex, end, length)))
            graph.split(vertex, end, tip[-1])
        for start, end in edges(tip):
            graph.link(start, end, heir, face)

    def _is_new(self, *vertices: int) -> bool:
        """Whether this step has not been tried on these vertices with the edges that they now have."""
        key = (*vertices, *(end for vertex in vertices for end in self.graph.left[vertex]))
        is_new = key not in self._tried
        self._tried.add(key)
        return is_new

    def _is_fixed(self, vertex: int) -> bool:
        return self._adjuster.is_outline_fixed and OUTSIDE in self.graph.left[vertex].values()

    def _is_given(self, a: int, b: int) -> bool:
        """Whether an edge is a whole side of the footprint."""
        return all(self._is_fixed(end) and len(self.graph.left[end]) == 2 for end in (a, b))

    def _along(self, a: int, b: int, distance: float) -> Point:
        (x0, y0), (x1, y1) = self.graph.points[a], self.graph.points[b]
        share = distance / self.graph.length(a, b)
        return x0 + share * (x1 - x0), y0 + share * (y1 - y0)

    def _width_needed(self, vertex: int, a: int, b: int) -> float:
        """The distance that a vertex should keep from an edge, if it is nearer than that; else zero."""
        graph = self.graph

        def distance(point: Point) -> float:
            return math.dist(point, graph.foot(point, a, b)[0])

        if self._is_given(a, b) and self._is_fixed(vertex) and len(graph.left[vertex]) == 2:
            return 0
        gap = distance(graph.points[vertex])
        if a in graph.left[vertex] and b in graph.left[vertex] and gap < _SLIVER - _LEAST_GAP:
            return _SLIVER  # A triangle that is nowhere wider.
        for end in graph.left[vertex] if gap < _SLIVER - _LEAST_GAP else ():
            if graph.length(vertex, end) > 2 * _SLIVER:
                point = self._along(vertex, end, 2 * _SLIVER)
                if distance(point) < _SLIVER and 0 < graph.foot(point, a, b)[1] < 1:
                    return _SLIVER
        return 2 * _LEAST_GAP if gap < _LEAST_GAP else 0

    def _close(self, vertex: int, a: int, b: int, width: float) -> bool:
        """By adjustment, which keeps the roof regular; or else by force, which may leave a low step."""
        graph, point = self.graph, self.graph.points[vertex]
        foot, share = graph.foot(point, a, b)
        end, gap = a if share < 0.5 else b, math.dist(point, foot)
        is_at_end = graph.length(vertex, end) < 2 * max(gap, _LEAST_GAP)
        together = self._meeting(vertex, end) if is_at_end else self._apart(vertex, a, b, 0)
        budget = self._cost.further_face
        return (
            self._adjust(together, budget)
            or any(
                map(graph.edit, self._to_corner(vertex, end) if is_at_end else self._to_edge(vertex, a, b))
            )
            or self._adjust(self._apart(vertex, a, b, width), budget)
        )

    def _to_corner(self, first: int, second: int) -> list[Callable[[], None]]:
        """The ways to put one vertex onto another, the one that bends less edge first."""
        graph = self.graph
        pairs = sorted([(first, second), (second, first)], key=lambda pair: self._edge_at(pair[0]))
        return [
            partial(graph.move, {a: graph.points[b]}, {})
            for a, b in pairs
            if not self._is_fixed(a) or self._slides(a, b)
        ]

    def _to_edge(self, vertex: int, a: int, b: int) -> list[Callable[[], None]]:
        """The same for a vertex and an edge: either goes to the other."""
        graph, ways = self.graph, list[Callable[[], None]]()
        if not self._is_fixed(vertex):
            ways.append(partial(graph.move, {vertex: graph.foot(graph.points[vertex], a, b)[0]}, {}))
        if not (self._adjuster.is_outline_fixed and graph.is_outer(a, b)):
            ways.append(partial(graph.split, a, b, vertex))
        return ways if self._edge_at(vertex) < graph.length(a, b) else ways[::-1]

    def _edge_at(self, vertex: int) -> float:
        return sum(self.graph.length(vertex, end) for end in self.graph.left[vertex])

    def _slides(self, vertex: int, end: int) -> bool:
        """Whether a vertex on the footprint is no corner of it, and reaches another one along it."""
        graph, point = self.graph, self.graph.points[vertex]
        sides = [other for other in graph.left[vertex] if graph.is_outer(vertex, other)]
        return end in sides and math.dist(point, graph.foot(point, *sides[:2])[0]) < SAME_PLACE

    def _apart(self, vertex: int, a: int, b: int, distance: float) -> list[Constraint]:
        """A vertex is to lie so far from an edge."""
        point = self.graph.points[vertex]
        foot, share = self.graph.foot(point, a, b)
        gap = math.dist(point, foot)
        x, y = (point[0] - foot[0]) / (gap or 1), (point[1] - foot[1]) / (gap or 1)
        moves = {vertex: (x, y), a: ((share - 1) * x, (share - 1) * y), b: (-share * x, -share * y)}
        return [Constraint(moves, distance - gap)]

    def _meeting(self, a: int, b: int) -> list[Constraint]:
        (x0, y0), (x1, y1) = self.graph.points[a], self.graph.points[b]
        return [Constraint({a: (1, 0), b: (-1, 0)}, x1 - x0), Constraint({a: (0, 1), b: (0, -1)}, y1 - y0)]

    def _adjust(self, constraints: Sequence[Constraint], budget: float | None = None) -> bool:
        """Within a budget of misfit; without one, within the penalties of the corners that it saves."""
        corner = self._cost.corner
        # A notch that closes saves four corners, and no step saves more.
        if not (adjustment := self._adjuster.solve(constraints, budget or 4 * corner)):
            return False
        change = partial(self.graph.move, adjustment.places, adjustment.lifts)
        return self.graph.edit(change, -math.inf if budget else adjustment.misfit / corner)

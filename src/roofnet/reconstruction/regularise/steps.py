"""Regularisation collapses short edges, closes slivers, and levels near-equal eaves.

Each step is local, and is kept only if the subdivision stays valid. So one that fails costs no other.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np
import shapely

from roofnet.geometry.cells import Cells
from roofnet.geometry.rings import edges
from roofnet.model.cloud import BuildingCloud
from roofnet.model.roof import SAME_HEIGHT, SAME_PLACE, Roof, roof_of_cells
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.regularise.adjustment import Adjuster, Constraint
from roofnet.reconstruction.regularise.bounds import level_off
from roofnet.reconstruction.regularise.subdivision import OUTSIDE, Point, Subdivision

# The width of a sliver, in metres. No survey from the air shows a strip of roof that is narrower than this,
# and longer than twice this.
_SLIVER_WIDTH = 0.2
# The least distance between a corner and an edge, in metres, so that rounding to millimetres cannot turn a
# face over.
_MIN_CLEARANCE = 0.03
# The length of the longest edge that is tried for a collapse, in point spacings. Longer ones hardly ever pay.
SHORT_EDGE_SPACINGS = 3.5
# The number of passes over a roof. One step can make room for another, but hardly ever in a fourth pass.
_PASSES = 3


def regularise(roof: Roof, cloud: BuildingCloud, cost: Cost) -> Roof:
    """Remove short edges, slivers and thin wedges from a roof, and bring near-equal eaves to one height.

    Vertices move and planes rise by least-squares adjustment, so walls keep their directions and planes their
    slopes. A given footprint stays where it is. The roof itself is returned if no step changed it.
    """
    roof = _run_steps(roof, cloud, cost)
    levelled = level_off(roof, cloud)
    if levelled is roof:
        return roof
    return _run_steps(levelled, cloud, cost)


def regularise_plan(cells: Cells, cloud: BuildingCloud, cost: Cost) -> list[shapely.Polygon]:
    """Remove short edges, slivers and thin wedges from cells in plan, and return them as polygons."""
    # Each cell is laid on a level of its own, so that every edge is a wall.
    levels = np.zeros((len(cells), 3))
    levels[:, 2] = 100 * np.arange(len(cells))
    roof = roof_of_cells(cells, np.arange(len(cells)), levels, "arrangement")
    return list(_run_steps(roof, cloud, cost).plans)


def _run_steps(roof: Roof, cloud: BuildingCloud, cost: Cost) -> Roof:
    """Apply each kind of step to a roof, in their order."""
    if len(roof.faces) == 1 and cloud.footprint:
        return roof
    steps = _Steps(Subdivision(roof), cloud, cost)
    for _ in range(_PASSES):
        collapsed = steps.collapse_short_edges()
        closed = steps.close_slivers()
        if collapsed + closed == 0:
            break
    steps.level_eaves()
    steps.blunt_wedges()
    return steps.graph.to_roof()


class _Steps:
    """The local steps on one subdivision. Vertices are its numbers, and `a` and `b` the ends of an edge."""

    def __init__(self, graph: Subdivision, cloud: BuildingCloud, cost: Cost) -> None:
        self.graph = graph
        self._cloud = cloud
        self._cost = cost
        # A wall may stand anywhere between two points, so it moves by half a spacing for next to nothing.
        self._adjuster = Adjuster(
            graph,
            wall_weight=0.5 / cloud.spacing,
            plane_weight=cost.scale**-2,
            is_outline_fixed=cloud.footprint is not None,
        )
        self._tried: set[tuple[int, ...]] = set()

    def collapse_short_edges(self) -> int:
        """Collapse each short edge whose corners cost more than the misfit, and return how many went."""
        graph = self.graph
        longest = SHORT_EDGE_SPACINGS * self._cloud.spacing
        measured = [(graph.length(a, b), a, b) for a, b in graph.edges()]
        count = 0
        for _, a, b in sorted(edge for edge in measured if edge[0] < longest):
            if b in graph.left[a] and self._note_first_try(a, b) and not self._is_footprint_side(a, b):
                count += self._adjust_to_save_corners(self._coincidence(a, b))
        return count

    def close_slivers(self) -> int:
        """Bring each vertex that is too near an edge onto it, or else away. Return how many were mended."""
        graph = self.graph
        count = 0
        for vertex, a, b in graph.contacts(_SLIVER_WIDTH):
            still_exists = bool(graph.left[vertex]) and b in graph.left[a]
            if still_exists and self._note_first_try(vertex, a, b):
                clearance = self._clearance_needed(vertex, a, b)
                if clearance:
                    count += self._close_sliver(vertex, a, b, clearance)
        return count

    def level_eaves(self) -> None:
        """Try to bring each level outer edge of a slope to the height of the next higher one."""
        graph = self.graph
        for (_, low, a), (_, high, b) in pairwise(sorted(self._find_eaves())):
            rise = graph.height(high, b) - graph.height(low, a)
            if a != b and graph.left[a] and graph.left[b] and SAME_HEIGHT < abs(rise) < self._cloud.tolerance:
                (low_x, low_y), (high_x, high_y) = graph.planes[[low, high], :2].tolist()
                moves = {a: (low_x, low_y), b: (-high_x, -high_y)}
                lifts = {low: 1.0, high: -1.0} if low != high else {}
                # It saves one height, which is a third of a corner.
                self._adjust_within([Constraint(moves, rise, lifts)], self._cost.corner / 3)

    def blunt_wedges(self) -> None:
        """Give the tip of each face that narrows to a sliver to a neighbouring face."""
        graph = self.graph
        for vertex in range(len(graph.points)):
            for a, b in edges(graph.around(vertex)):
                if graph.left[vertex].get(a, OUTSIDE) == OUTSIDE or b not in graph.left[vertex]:
                    continue
                width_at_one_metre = math.dist(self._along(vertex, a, 1), self._along(vertex, b, 1))
                tip_length = _SLIVER_WIDTH / (width_at_one_metre + 1e-9)
                room = min(graph.length(vertex, a), graph.length(vertex, b)) - _SLIVER_WIDTH
                if 3 * _SLIVER_WIDTH < tip_length < room:
                    neighbours = {graph.left[a][vertex], graph.left[vertex][b]} - {OUTSIDE}
                    for neighbour in sorted(neighbours):
                        if graph.edit(partial(self._cut_tip, vertex, a, b, tip_length, neighbour)):
                            break

    def _find_eaves(self) -> list[tuple[float, int, int]]:
        """Return the height, the plane and one end of each level outer edge of a sloping face."""
        graph = self.graph
        eaves = []
        for a, b in graph.edges():
            plane = max(graph.left[a][b], graph.left[b][a])
            if graph.is_outer(a, b) and any(graph.planes[plane, :2].tolist()):
                height = graph.height(plane, a)
                if abs(height - graph.height(plane, b)) < SAME_HEIGHT:
                    eaves.append((height, plane, a))
        return eaves

    def _cut_tip(self, vertex: int, a: int, b: int, length: float, new_plane: int) -> None:
        """Put the first `length` metres of a face's tip at a vertex on another plane.

        The face lies counter-clockwise from the edge to `a`, up to the edge to `b`.
        """
        graph = self.graph
        old_plane = graph.left[vertex][a]
        tip = [vertex]
        for end in (a, b):
            tip.append(graph.add_vertex(self._along(vertex, end, length)))
            graph.split(vertex, end, tip[-1])
        for start, end in edges(tip):
            graph.link(start, end, new_plane, old_plane)

    def _note_first_try(self, *vertices: int) -> bool:
        """Record a try on these vertices, and tell whether it is the first with the edges they now have."""
        key = (*vertices, *(end for vertex in vertices for end in self.graph.left[vertex]))
        is_first = key not in self._tried
        self._tried.add(key)
        return is_first

    def _is_on_footprint(self, vertex: int) -> bool:
        """Tell whether a vertex lies on a given footprint, which it may not leave."""
        return self._adjuster.is_outline_fixed and OUTSIDE in self.graph.left[vertex].values()

    def _is_footprint_corner(self, vertex: int) -> bool:
        """Tell whether a vertex is a corner of a given footprint at which no inner edge ends."""
        return self._is_on_footprint(vertex) and len(self.graph.left[vertex]) == 2

    def _is_footprint_side(self, a: int, b: int) -> bool:
        """Tell whether an edge is a whole side of a given footprint."""
        return self._is_footprint_corner(a) and self._is_footprint_corner(b)

    def _along(self, a: int, b: int, distance: float) -> Point:
        """Return the place that lies `distance` metres from vertex `a` towards vertex `b`."""
        x0, y0 = self.graph.points[a]
        x1, y1 = self.graph.points[b]
        share = distance / self.graph.length(a, b)
        return x0 + share * (x1 - x0), y0 + share * (y1 - y0)

    def _clearance_needed(self, vertex: int, a: int, b: int) -> float:
        """Return the metres that a vertex should keep from an edge if it is nearer than that, or else 0."""
        graph = self.graph
        if self._is_footprint_side(a, b) and self._is_footprint_corner(vertex):
            return 0
        point = graph.points[vertex]
        gap = math.dist(point, graph.foot(point, a, b)[0])
        if gap < _SLIVER_WIDTH - _MIN_CLEARANCE and self._bounds_sliver(vertex, a, b):
            return _SLIVER_WIDTH
        if gap < _MIN_CLEARANCE:
            return 2 * _MIN_CLEARANCE
        return 0

    def _bounds_sliver(self, vertex: int, a: int, b: int) -> bool:
        """Tell whether a vertex near an edge makes a thin triangle with it, or has an edge along it."""
        graph = self.graph
        if a in graph.left[vertex] and b in graph.left[vertex]:
            return True
        for end in graph.left[vertex]:
            if graph.length(vertex, end) > 2 * _SLIVER_WIDTH:
                point = self._along(vertex, end, 2 * _SLIVER_WIDTH)
                foot, share = graph.foot(point, a, b)
                if math.dist(point, foot) < _SLIVER_WIDTH and 0 < share < 1:
                    return True
        return False

    def _close_sliver(self, vertex: int, a: int, b: int, clearance: float) -> bool:
        """Join a vertex to an edge or part them by `clearance` metres, and tell whether either worked.

        An adjustment is tried first, since it keeps the roof regular. A forced move may leave a low step.
        """
        graph = self.graph
        point = graph.points[vertex]
        foot, share = graph.foot(point, a, b)
        end = a if share < 0.5 else b
        is_at_end = graph.length(vertex, end) < 2 * max(math.dist(point, foot), _MIN_CLEARANCE)
        budget = self._cost.further_face
        together = self._coincidence(vertex, end) if is_at_end else self._separation(vertex, a, b, 0)
        if self._adjust_within(together, budget):
            return True
        forced = self._moves_to_corner(vertex, end) if is_at_end else self._moves_to_edge(vertex, a, b)
        for change in forced:
            if graph.edit(change):
                return True
        return self._adjust_within(self._separation(vertex, a, b, clearance), budget)

    def _moves_to_corner(self, first: int, second: int) -> list[Callable[[], None]]:
        """List the changes that put one of two vertices onto the other, the lesser change first."""
        graph = self.graph
        pairs = sorted([(first, second), (second, first)], key=lambda pair: self._length_of_edges(pair[0]))
        return [
            partial(graph.move, {moved: graph.points[target]}, {})
            for moved, target in pairs
            if not self._is_on_footprint(moved) or self._can_slide(moved, target)
        ]

    def _moves_to_edge(self, vertex: int, a: int, b: int) -> list[Callable[[], None]]:
        """List the changes that put a vertex on an edge or bend the edge to it, the lesser change first."""
        graph = self.graph
        changes: list[Callable[[], None]] = []
        if not self._is_on_footprint(vertex):
            foot, _ = graph.foot(graph.points[vertex], a, b)
            changes.append(partial(graph.move, {vertex: foot}, {}))
        if not (self._adjuster.is_outline_fixed and graph.is_outer(a, b)):
            changes.append(partial(graph.split, a, b, vertex))
        return changes if self._length_of_edges(vertex) < graph.length(a, b) else changes[::-1]

    def _length_of_edges(self, vertex: int) -> float:
        """Return the total length of the edges at a vertex, in metres."""
        return sum(self.graph.length(vertex, end) for end in self.graph.left[vertex])

    def _can_slide(self, vertex: int, target: int) -> bool:
        """Tell whether a vertex on the footprint is no corner of it, and reaches `target` along it."""
        graph = self.graph
        point = graph.points[vertex]
        sides = [other for other in graph.left[vertex] if graph.is_outer(vertex, other)]
        return target in sides and math.dist(point, graph.foot(point, *sides[:2])[0]) < SAME_PLACE

    def _separation(self, vertex: int, a: int, b: int, distance: float) -> list[Constraint]:
        """Return the constraint that a vertex lie `distance` metres from an edge."""
        point = self.graph.points[vertex]
        foot, share = self.graph.foot(point, a, b)
        gap = math.dist(point, foot)
        divisor = gap if gap else 1
        x = (point[0] - foot[0]) / divisor
        y = (point[1] - foot[1]) / divisor
        moves = {vertex: (x, y), a: ((share - 1) * x, (share - 1) * y), b: (-share * x, -share * y)}
        return [Constraint(moves, distance - gap)]

    def _coincidence(self, a: int, b: int) -> list[Constraint]:
        """Return the constraints that two vertices come to one place."""
        x0, y0 = self.graph.points[a]
        x1, y1 = self.graph.points[b]
        return [Constraint({a: (1, 0), b: (-1, 0)}, x1 - x0), Constraint({a: (0, 1), b: (0, -1)}, y1 - y0)]

    def _adjust_within(self, constraints: Sequence[Constraint], budget: float) -> bool:
        """Satisfy constraints if that adds under `budget` m² of misfit, and tell whether it was done."""
        adjustment = self._adjuster.solve(constraints, budget)
        if adjustment is None:
            return False
        return self.graph.edit(partial(self.graph.move, adjustment.places, adjustment.lifts))

    def _adjust_to_save_corners(self, constraints: Sequence[Constraint]) -> bool:
        """Satisfy constraints if the corners that go pay for the misfit, and tell whether it was done."""
        # A notch that closes saves four corners, and no step saves more.
        adjustment = self._adjuster.solve(constraints, 4 * self._cost.corner)
        if adjustment is None:
            return False
        change = partial(self.graph.move, adjustment.places, adjustment.lifts)
        return self.graph.edit(change, min_corners_saved=adjustment.misfit / self._cost.corner)

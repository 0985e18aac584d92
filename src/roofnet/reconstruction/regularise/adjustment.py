"""Least-squares adjustment: the least moves of vertices and lifts of planes that satisfy some constraints.

Walls keep their directions, planes their slopes, and creases stay creases. A constraint such as "these two
corners are one" is then linear in the moves. Only the neighbourhood of its vertices takes part, so the work
does not grow with the roof.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled
from roofnet.geometry.conflicts import HEAD, TAIL
from roofnet.geometry.linear import inner_products, solve_definite
from roofnet.geometry.prisms import height_at
from roofnet.model.roof import SAME_HEIGHT, SAME_PLACE
from roofnet.reconstruction.regularise.subdivision import LEFT, RIGHT, Point, Subdivision

# The vertices that may move. All of a house's roof has fewer.
_NEIGHBOURHOOD = 32
# The weight of an equation that must hold, against one square metre of misfit for a square metre of move.
_FIXED = 1e4
# That of a vertex's own move, which keeps it from sliding far along two edges that are nearly parallel.
_DRIFT = 0.04


@dataclass(frozen=True)
class Constraint:
    """Moves of vertices along some vectors, and lifts of planes times some factors, add up to `target`."""

    moves: dict[int, Point]
    target: float
    lifts: dict[int, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Adjustment:
    places: dict[int, Point]
    lifts: dict[int, float]
    misfit: float
    """An estimate of the square metres that it adds to the cost."""


@dataclass(frozen=True)
class Adjuster:
    graph: Subdivision
    wall_weight: float
    """The misfit of a metre of wall that moves by a metre. It grows with the square of the move."""
    plane_weight: float
    """The same for a square metre of plane."""
    is_outline_fixed: bool

    def solve(self, constraints: Sequence[Constraint], budget: float) -> Adjustment | None:
        """None if its misfit is not under the budget."""
        graph, count = self.graph, len(self.graph.points)
        free = self._neighbourhood([vertex for constraint in constraints for vertex in constraint.moves])
        # The unknowns are the x and y of every vertex, and then the lift of every plane.
        terms: list[tuple[int, int, float]] = []
        for row, constraint in enumerate(constraints):
            terms.append((row, -1, constraint.target))
            terms += [(row, 2 * count + plane, factor) for plane, factor in constraint.lifts.items()]
            for vertex, (x, y) in constraint.moves.items():
                terms += (row, 2 * vertex, x), (row, 2 * vertex + 1, y)
        columns, weights = _unknowns(graph.table, np.array(free), count, graph.areas, self.plane_weight)
        rows = _equations(
            graph.table,
            graph.planes,
            columns,
            np.array(terms, float),
            len(weights),
            self.wall_weight,
            self.is_outline_fixed,
        )
        solution, misfit = _least_squares(rows, weights)
        if not misfit < budget:
            return None
        moves = solution.tolist()
        places = {
            vertex: (graph.points[vertex][0] + x, graph.points[vertex][1] + y)
            for vertex, x, y in zip(free, moves[::2], moves[1::2], strict=False)
            if math.hypot(x, y) > SAME_PLACE / 10
        }
        lifted = (columns[2 * count : -1] < len(weights)).nonzero()[0].tolist()
        return Adjustment(places, dict(zip(lifted, moves[2 * len(free) :], strict=True)), misfit)

    def _neighbourhood(self, seeds: list[int]) -> list[int]:
        found, seen = list(dict.fromkeys(seeds)), set(seeds)
        for vertex in found:
            for end in self.graph.left[vertex]:
                if end not in seen:
                    found.append(end)
                    seen.add(end)
            if len(found) >= _NEIGHBOURHOOD:
                break
        return found


@compiled
def _unknowns(
    table: Floats, free: Ints, vertices: int, areas: Floats, plane_weight: float
) -> tuple[Ints, Floats]:
    """The column of each unknown, and the weight on the square of each column.

    Whatever is held goes to one spare column after those, and the equations' right sides to another.
    """
    columns, weights = np.full(2 * vertices + len(areas) + 1, -1), np.full(2 * len(free) + len(areas), _DRIFT)
    for size in range(2 * len(free)):
        columns[2 * free[size // 2] + size % 2] = size
    # A plane that reaches beyond the neighbourhood would tear its creases there.
    size, states = 2 * len(free), np.zeros(len(areas) + 1, np.int64)
    for edge in range(len(table)):
        is_within = min(columns[2 * int(table[edge, TAIL])], columns[2 * int(table[edge, HEAD])]) >= 0
        states[int(table[edge, LEFT])] |= 1 if is_within else 2
        states[int(table[edge, RIGHT])] |= 1 if is_within else 2
    for plane in range(len(areas)):
        if states[plane] == 1:
            columns[2 * vertices + plane], weights[size] = size, plane_weight * abs(areas[plane]) + _DRIFT
            size += 1
    for unknown in range(len(columns)):
        columns[unknown] = columns[unknown] if columns[unknown] >= 0 else size
    columns[-1] = size + 1
    return columns, weights[:size]


@compiled
def _equations(
    table: Floats,
    planes: Floats,
    columns: Ints,
    terms: Floats,
    size: int,
    wall_weight: float,
    is_outline_fixed: bool,
) -> Floats:
    """Three rows an edge, and the constraints' `terms`, which are rows of equation, unknown and factor.

    A crease's planes meet at each end. A wall resists there, and does not turn.
    """
    near, count, lifts = np.empty(len(table), np.int64), 0, len(columns) - len(planes) - 1
    for edge in range(len(table)):
        near[count] = edge
        count += min(columns[2 * int(table[edge, TAIL])], columns[2 * int(table[edge, HEAD])]) < size
    rows = np.zeros((3 * count + int(terms[-1, 0]) + 1, size + 2))
    for term in range(len(terms)):
        rows[3 * count + int(terms[term, 0]), columns[int(terms[term, 1])]] = _FIXED * terms[term, 2]
    for slot in range(count):
        edge, first = near[slot], 3 * slot
        left, right = int(table[edge, LEFT]), int(table[edge, RIGHT])
        x, y = table[edge, 3] - table[edge, 1], table[edge, 0] - table[edge, 2]
        length = math.hypot(x, y) + 1e-9
        x, y, is_crease = x / length, y / length, min(left, right) >= 0
        for end in range(2):
            u, v = table[edge, 2 * end], table[edge, 2 * end + 1]
            is_crease &= abs(height_at(planes, left, u, v) - height_at(planes, right, u, v)) < SAME_HEIGHT
        is_held = is_crease or (min(left, right) < 0 and is_outline_fixed)
        weight = _FIXED if is_held else math.sqrt(wall_weight * length / 2)
        if is_crease:
            x, y = planes[left, 0] - planes[right, 0], planes[left, 1] - planes[right, 1]
        for end in range(2):
            across, up = (
                columns[2 * int(table[edge, TAIL + end])],
                columns[2 * int(table[edge, TAIL + end]) + 1],
            )
            rows[first + end, across], rows[first + end, up] = weight * x, weight * y
            if is_crease:
                rows[first + end, columns[lifts + left]], rows[first + end, columns[lifts + right]] = (
                    _FIXED,
                    -_FIXED,
                )
            elif length > SAME_HEIGHT:  # A shorter edge has no direction to speak of.
                sign = _FIXED * (1 - 2 * end)
                rows[first + 2, across], rows[first + 2, up] = sign * x, sign * y
    return rows


@compiled
def _least_squares(rows: Floats, weights: Floats) -> tuple[Floats, float]:
    """The unknowns, each with a weight on its own square, and the sum of squares that is left."""
    size, products = len(weights), inner_products(rows, rows)
    matrix, sums = np.empty((size, size)), np.empty(size)
    for i in range(size):
        for j in range(size):
            matrix[i, j] = products[i, j]
        matrix[i, i] += weights[i]
        sums[i] = products[i, -1]
    solution, total = solve_definite(matrix, sums), 0.0
    for row in range(len(rows)):
        residual = -rows[row, -1]
        for i in range(size):
            residual += rows[row, i] * solution[i]
        total += residual**2
    for i in range(size):
        total += weights[i] * solution[i] ** 2
    return solution, total

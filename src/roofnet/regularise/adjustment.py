"""Least-squares adjustment: the least moves of vertices and lifts of planes that satisfy some constraints.

Walls keep their directions, planes their slopes, and creases stay creases. A constraint such as "these two
corners are one" is then linear in the moves. Only the neighbourhood of its vertices takes part, so the work
does not grow with the roof.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from roofnet.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled
from roofnet.geometry.linear import inner_products, solve_definite
from roofnet.geometry.prisms import height_at
from roofnet.model.roof import SAME_HEIGHT, SAME_PLACE
from roofnet.regularise.subdivision import OUTSIDE, Point, Subdivision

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

    def solve(self, constraints: Sequence[Constraint]) -> Adjustment:
        graph = self.graph
        free = self._neighbourhood([vertex for constraint in constraints for vertex in constraint.moves])
        columns = {vertex: 2 * index for index, vertex in enumerate(free)}
        edges = [(a, b) for a in free for b in graph.left[a] if a < b or b not in columns]
        sides = [(graph.left[a][b], graph.left[b][a]) for a, b in edges]
        planes = sorted({plane for pair in sides for plane in pair} - {OUTSIDE})
        # A plane that reaches beyond the neighbourhood would tear its creases there.
        lifted = [p for p in planes if all(v in columns or not graph.left[v] for v in graph.corners[p])]
        lift_columns = {plane: 2 * len(free) + index for index, plane in enumerate(lifted)}
        numbers = {OUTSIDE: -1} | {plane: number for number, plane in enumerate(planes)}
        size = 2 * len(free) + len(lifted)

        # Whatever is held goes to two spare columns. The last one is for the equations' right sides.
        table = [
            (
                columns[a],
                columns.get(b, size),
                lift_columns.get(left, size),
                lift_columns.get(right, size),
                numbers[left],
                numbers[right],
            )
            for (a, b), (left, right) in zip(edges, sides, strict=True)
        ]
        rows = np.zeros((len(constraints) + 3 * len(edges), size + 3))
        for row, constraint in zip(rows, constraints, strict=False):
            row[-1] = constraint.target * _FIXED
            for vertex, (x, y) in constraint.moves.items():
                row[columns[vertex]], row[columns[vertex] + 1] = x * _FIXED, y * _FIXED
            for plane, factor in constraint.lifts.items():
                row[lift_columns.get(plane, size)] = factor * _FIXED
        _edge_equations(
            rows[len(constraints) :],
            np.array(table),
            np.array([graph.points[a] + graph.points[b] for a, b in edges]),
            np.array([graph.planes[plane] for plane in planes]),
            self.wall_weight,
            self.is_outline_fixed,
        )
        weights = [_DRIFT] * (2 * len(free)) + [
            self.plane_weight * abs(graph.areas[p]) + _DRIFT for p in lifted
        ]
        solution, misfit = _least_squares(rows, np.array(weights))
        moves = solution.tolist()
        places = {
            vertex: (graph.points[vertex][0] + moves[column], graph.points[vertex][1] + moves[column + 1])
            for vertex, column in columns.items()
            if math.hypot(moves[column], moves[column + 1]) > SAME_PLACE / 10
        }
        return Adjustment(places, {plane: moves[column] for plane, column in lift_columns.items()}, misfit)

    def _neighbourhood(self, seeds: list[int]) -> list[int]:
        found = list(dict.fromkeys(seeds))
        for vertex in found:
            found += [end for end in self.graph.left[vertex] if end not in found]
            if len(found) >= _NEIGHBOURHOOD:
                break
        return found


@compiled
def _edge_equations(
    rows: Floats, table: Ints, segments: Floats, planes: Floats, wall_weight: float, is_outline_fixed: bool
) -> None:
    """Three rows an edge. A crease's planes meet at each end; a wall resists there, and does not turn."""
    for edge in range(len(table)):
        left, right, first = table[edge, 4], table[edge, 5], 3 * edge
        x, y = segments[edge, 3] - segments[edge, 1], segments[edge, 0] - segments[edge, 2]
        length = math.hypot(x, y) + 1e-9
        x, y, is_crease = x / length, y / length, min(left, right) >= 0
        for end in (0, 2):
            u, v = segments[edge, end], segments[edge, end + 1]
            is_crease &= abs(height_at(planes, left, u, v) - height_at(planes, right, u, v)) < SAME_HEIGHT
        is_held = is_crease or (min(left, right) < 0 and is_outline_fixed)
        weight = _FIXED if is_held else math.sqrt(wall_weight * length / 2)
        if is_crease:
            x, y = planes[left, 0] - planes[right, 0], planes[left, 1] - planes[right, 1]
        for end in range(2):
            column = table[edge, end]
            rows[first + end, column], rows[first + end, column + 1] = weight * x, weight * y
            if is_crease:
                rows[first + end, table[edge, 2]], rows[first + end, table[edge, 3]] = _FIXED, -_FIXED
            elif length > SAME_HEIGHT:  # A shorter edge has no direction to speak of.
                sign = _FIXED * (1 - 2 * end)
                rows[first + 2, column], rows[first + 2, column + 1] = sign * x, sign * y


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

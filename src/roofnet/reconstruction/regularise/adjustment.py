"""Least-squares adjustment: the least moves of vertices and lifts of planes that satisfy some constraints.

Walls keep their directions, planes their slopes, and creases stay creases. A constraint such as "these two
corners are one" is then linear in the moves. Only the neighbourhood of its vertices takes part, so the work
does not grow with the roof.

The unknowns are numbered so: the moves in x and y of every vertex, then the lift of every plane. Only those
of the neighbourhood get a column of their own in the system of equations.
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

# The number of vertices that may move in one adjustment. A whole house's roof has fewer.
_NEIGHBOURHOOD_SIZE = 32
# The weight of an equation that must hold, against one square metre of misfit for a square metre of move.
_HARD_WEIGHT = 1e4
# The weight of a vertex's own move, which keeps it from sliding far along two nearly parallel edges.
_DRIFT_WEIGHT = 0.04
# The flag of a plane that has an edge within the neighbourhood.
_WITHIN = 1
# The flag of a plane that has an edge that leaves the neighbourhood, or lies beyond it.
_BEYOND = 2


@dataclass(frozen=True)
class Constraint:
    """A linear equation: moves along some vectors, and lifts times some factors, add up to `target`."""

    moves: dict[int, Point]
    """The vector, by vertex, with which that vertex's move is multiplied."""
    target: float
    lifts: dict[int, float] = field(default_factory=dict)
    """The factor, by plane, with which that plane's lift is multiplied."""


@dataclass(frozen=True)
class Adjustment:
    """The changes to a subdivision that satisfy some constraints."""

    places: dict[int, Point]
    """The new place of each vertex that moves."""
    lifts: dict[int, float]
    """The rise of each plane that takes part, in metres."""
    misfit: float
    """An estimate of the square metres that the changes add to the cost."""


@dataclass(frozen=True)
class Adjuster:
    """The solver of adjustments for one subdivision."""

    graph: Subdivision
    wall_weight: float
    """The misfit of a metre of wall that moves by a metre. It grows with the square of the move."""
    plane_weight: float
    """The misfit of a square metre of plane that is lifted by a metre. It grows likewise."""
    is_outline_fixed: bool
    """Whether the outer edges are a given footprint's, and must stay where they are."""

    def solve(self, constraints: Sequence[Constraint], budget: float) -> Adjustment | None:
        """Return the least adjustment that keeps the constraints, or None if it misfits by `budget` m²."""
        graph = self.graph
        vertex_count = len(graph.points)
        free = self._neighbourhood([vertex for constraint in constraints for vertex in constraint.moves])
        columns, weights = _unknowns(
            graph.table, np.array(free), vertex_count, graph.areas, self.plane_weight
        )
        rows = _equations(
            graph.table,
            graph.planes,
            columns,
            _constraint_terms(constraints, vertex_count),
            len(weights),
            self.wall_weight,
            self.is_outline_fixed,
        )
        solution, misfit = _least_squares(rows, weights)
        if not misfit < budget:
            return None
        values = solution.tolist()
        moves = values[: 2 * len(free)]
        lifts = values[2 * len(free) :]
        places = {
            vertex: (graph.points[vertex][0] + x, graph.points[vertex][1] + y)
            for vertex, x, y in zip(free, moves[::2], moves[1::2], strict=True)
            if math.hypot(x, y) > SAME_PLACE / 10
        }
        plane_columns = columns[2 * vertex_count : -1]
        lifted = (plane_columns < len(weights)).nonzero()[0].tolist()
        return Adjustment(places, dict(zip(lifted, lifts, strict=True)), misfit)

    def _neighbourhood(self, seeds: list[int]) -> list[int]:
        """Return the vertices that may move: the seeds, and those that the fewest edges lead to."""
        found = list(dict.fromkeys(seeds))
        seen = set(seeds)
        for vertex in found:
            for end in self.graph.left[vertex]:
                if end not in seen:
                    found.append(end)
                    seen.add(end)
            if len(found) >= _NEIGHBOURHOOD_SIZE:
                break
        return found


def _constraint_terms(constraints: Sequence[Constraint], vertex_count: int) -> Floats:
    """Write constraints as rows of equation, unknown and factor. The unknown -1 is the right side."""
    terms: list[tuple[int, int, float]] = []
    for row, constraint in enumerate(constraints):
        terms.append((row, -1, constraint.target))
        for plane, factor in constraint.lifts.items():
            terms.append((row, 2 * vertex_count + plane, factor))
        for vertex, (x, y) in constraint.moves.items():
            terms.append((row, 2 * vertex, x))
            terms.append((row, 2 * vertex + 1, y))
    return np.array(terms, float)


@compiled
def _unknowns(
    table: Floats, free: Ints, vertex_count: int, areas: Floats, plane_weight: float
) -> tuple[Ints, Floats]:
    """Return the column of each unknown, and the weight on the square of each column.

    `table` is the subdivision's, `free` are the vertices that may move, and `areas` are those of the planes.
    Every unknown that is held goes to one spare column after the others, and the right sides to another.
    """
    columns = np.full(2 * vertex_count + len(areas) + 1, -1)
    weights = np.full(2 * len(free) + len(areas), _DRIFT_WEIGHT)
    size = 2 * len(free)
    for column in range(size):
        columns[2 * free[column // 2] + column % 2] = column

    # A plane that reaches beyond the neighbourhood would tear its creases there, so it is held.
    flags = np.zeros(len(areas) + 1, np.int64)
    for edge in range(len(table)):
        is_within = min(columns[2 * int(table[edge, TAIL])], columns[2 * int(table[edge, HEAD])]) >= 0
        flag = _WITHIN if is_within else _BEYOND
        flags[int(table[edge, LEFT])] |= flag
        flags[int(table[edge, RIGHT])] |= flag
    for plane in range(len(areas)):
        if flags[plane] == _WITHIN:
            columns[2 * vertex_count + plane] = size
            weights[size] = plane_weight * abs(areas[plane]) + _DRIFT_WEIGHT
            size += 1

    for unknown in range(len(columns)):
        if columns[unknown] < 0:
            columns[unknown] = size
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
    """Build the weighted equations: three rows for each edge with a free end, and one for each constraint.

    A crease's planes must still meet at each of its ends. A wall resists a move at each end, and must not
    turn. `terms` are the constraints, as rows of equation, unknown and factor. The result has `size` columns
    for the free unknowns, then the spare one, then the right sides.
    """
    first_lift = len(columns) - len(planes) - 1
    near_edges = np.empty(len(table), np.int64)
    count = 0
    for edge in range(len(table)):
        near_edges[count] = edge
        count += min(columns[2 * int(table[edge, TAIL])], columns[2 * int(table[edge, HEAD])]) < size
    rows = np.zeros((3 * count + int(terms[-1, 0]) + 1, size + 2))
    for term in range(len(terms)):
        rows[3 * count + int(terms[term, 0]), columns[int(terms[term, 1])]] = _HARD_WEIGHT * terms[term, 2]

    for slot in range(count):
        edge = near_edges[slot]
        first_row = 3 * slot
        left = int(table[edge, LEFT])
        right = int(table[edge, RIGHT])
        is_outer = min(left, right) < 0
        is_crease = not is_outer
        for end in range(2):
            u = table[edge, 2 * end]
            v = table[edge, 2 * end + 1]
            is_crease &= abs(height_at(planes, left, u, v) - height_at(planes, right, u, v)) < SAME_HEIGHT

        # A move counts along (x, y): a wall's unit normal, or the difference of a crease's gradients.
        x = table[edge, 3] - table[edge, 1]
        y = table[edge, 0] - table[edge, 2]
        length = math.hypot(x, y) + 1e-9
        if is_crease:
            x = planes[left, 0] - planes[right, 0]
            y = planes[left, 1] - planes[right, 1]
        else:
            x /= length
            y /= length
        is_held = is_crease or (is_outer and is_outline_fixed)
        weight = _HARD_WEIGHT if is_held else math.sqrt(wall_weight * length / 2)
        for end in range(2):
            vertex = int(table[edge, TAIL + end])
            column_x = columns[2 * vertex]
            column_y = columns[2 * vertex + 1]
            rows[first_row + end, column_x] = weight * x
            rows[first_row + end, column_y] = weight * y
            if is_crease:
                rows[first_row + end, columns[first_lift + left]] = _HARD_WEIGHT
                rows[first_row + end, columns[first_lift + right]] = -_HARD_WEIGHT
            elif length > SAME_HEIGHT:  # A shorter edge has no direction to speak of.
                signed_weight = _HARD_WEIGHT * (1 - 2 * end)
                rows[first_row + 2, column_x] = signed_weight * x
                rows[first_row + 2, column_y] = signed_weight * y
    return rows


@compiled
def _least_squares(rows: Floats, weights: Floats) -> tuple[Floats, float]:
    """Solve equations whose last column is the right side, with a weight on each unknown's own square.

    Return the unknowns, and the sum of squares that is left.
    """
    size = len(weights)
    products = inner_products(rows, rows)
    matrix = np.empty((size, size))
    right_side = np.empty(size)
    for i in range(size):
        for j in range(size):
            matrix[i, j] = products[i, j]
        matrix[i, i] += weights[i]
        right_side[i] = products[i, -1]
    solution = solve_definite(matrix, right_side)

    total = 0.0
    for row in range(len(rows)):
        residual = -rows[row, -1]
        for i in range(size):
            residual += rows[row, i] * solution[i]
        total += residual**2
    for i in range(size):
        total += weights[i] * solution[i] ** 2
    return solution, total

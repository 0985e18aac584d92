"""First placements of a template, which the paper leaves to a person.

A template is stretched over the points. Each point then goes to the nearest face that looks its way. The
plane of a face's points, and the box round them, say where its vertices belong.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled, inlined
from roofnet.geometry.frames import rotate
from roofnet.geometry.linear import solve_definite
from roofnet.geometry.planes import fit_plane
from roofnet.geometry.vectors import dot, minus, row, scaled
from roofnet.reconstruction.methods.template.declaration import Template

# The weights of a vertex's plane, of its place so far and of a constraint, against a side of its box.
_ON_PLANE = 6.0
_STAYING = 0.02
_AT_LIMIT = 200.0
# A face with fewer points has no plane to be drawn to.
_POINTS_TO_PLACE = 3
# Normals that differ by more, as vectors, look different ways; a difference of 1 counts as so many metres.
_OTHER_WAY = 0.7
_TURN_METRES = 5.0
# In metres. A point farther from a face's plane does not bound that face.
_OFF_PLANE = 0.5
# A constraint is held with this many metres to spare, where the barrier is not yet steep.
_SLACK = 0.04


@dataclass(frozen=True, eq=False)
class Placer:
    """What placing needs of a template, worked out once."""

    template: Template
    sides: Ints
    """For each face, and its low and high side in x and y: a vertex of the edge that runs there, or -1."""
    by_box: Floats
    """The stretched vertices are linear in the low corner of a box, its high corner, and 1."""

    def stretch(self, low: Floats, high: Floats) -> Floats:
        """The example, filling a box as nearly as its equalities allow."""
        return np.asarray(self.by_box @ np.concatenate([low, high, [1]]))

    def match(self, vertices: Floats, points: Floats, normals: Floats, trusts: Iterable[float]) -> Floats:
        """Moved onto the points that suit its faces, once for each `trust` in the faces' present heights."""
        template, faces = self.template, self.template.face_corners
        for trust in trusts:
            owners = _owners(points, normals, vertices, *faces, trust)
            equations = _normal_equations(
                points, normals, owners, vertices, *faces, self.sides, trust, template.basis
            )
            vertices = _step(vertices, *equations, template.basis, template.constraints)
        return vertices


@cache
def placer_of(template: Template) -> Placer:
    sides = np.full((len(template.faces), 2, 2), -1)
    for (index, face), end, axis in product(enumerate(template.faces), range(2), range(2)):
        places = template.example[list(face), axis]
        at_the_end = np.flatnonzero(np.isclose(places, places.max() if end else places.min()))
        if len(at_the_end) > 1:
            sides[index, end, axis] = face[at_the_end[0]]
    example, within = template.example, template.basis @ template.basis.T
    shares = ((example - example.min(axis=0)) / np.maximum(np.ptp(example, axis=0), 1e-9)).reshape(-1, 1)
    axes, fixed = np.tile(np.eye(3), (len(example), 1)), example.ravel() - within @ example.ravel()
    by_box = np.column_stack([within @ (axes * (1 - shares)), within @ (axes * shares), fixed])
    return Placer(template, sides, by_box.reshape(-1, 3, 7))


@cache
def orientations(template: Template) -> list[tuple[int, bool]]:
    """The quarter turns and mirror images that do not give the same example twice."""
    centred = template.example - (template.example.min(axis=0) + template.example.max(axis=0)) / 2
    seen: dict[frozenset[tuple[float, ...]], tuple[int, bool]] = {}
    for is_mirrored, quarter in product((False, True), range(4)):
        corners = rotate(centred * (-1 if is_mirrored else 1, 1, 1), quarter * math.pi / 2).round(3)
        seen.setdefault(frozenset(map(tuple, corners.tolist())), (quarter, is_mirrored))
    return list(seen.values())


@compiled
def _owners(
    points: Floats, normals: Floats, vertices: Floats, corners: Ints, ends: Ints, trust: float
) -> Ints:
    """The face of each point, or -1. `trust` says how much the faces' heights count already."""
    owners, costs = np.full(len(points), -1), np.full(len(points), np.inf)
    for face in range(len(ends) - 1):
        ring = corners[ends[face] : ends[face + 1]]
        centre, normal, _ = fit_plane(vertices, ring)
        west, south, east, north = np.inf, np.inf, -np.inf, -np.inf
        for vertex in ring:
            west, east = min(west, vertices[vertex, 0]), max(east, vertices[vertex, 0])
            south, north = min(south, vertices[vertex, 1]), max(north, vertices[vertex, 1])
        for point in range(len(points)):
            turn, offset = minus(row(normals, point), normal), minus(row(points, point), centre)
            x, y = points[point, 0], points[point, 1]
            cost = max(west - x, x - east, 0.0) ** 2 + max(south - y, y - north, 0.0) ** 2
            cost += _TURN_METRES**2 * dot(turn, turn) + 4 * trust * dot(offset, normal) ** 2
            cost += 0.01 * dot(offset, offset)
            if dot(turn, turn) < _OTHER_WAY**2 and cost < costs[point]:
                owners[point], costs[point] = face, cost
    return owners


@compiled
def _sort(values: Floats, count: int) -> Floats:
    """Shell's sort of the first values, in place. numba's own sort takes long to compile."""
    for gap in (13, 4, 1):
        for index in range(gap, count):
            value = values[index]
            while index >= gap and values[index - gap] > value:
                values[index], index = values[index - gap], index - gap
            values[index] = value
    return values


@inlined
def _add_row(matrix: Floats, right: Floats, factors: Floats, miss: float, weight: float) -> None:
    for i in range(len(right)):
        factor = weight * factors[i]
        right[i] += factor * miss
        for j in range(np.uint64(i), np.uint64(len(right))):  # The solver reads only the upper half.
            matrix[i, j] += factor * factors[j]


@compiled
def _normal_equations(
    points: Floats,
    normals: Floats,
    owners: Ints,
    vertices: Floats,
    corners: Ints,
    ends: Ints,
    sides: Ints,
    trust: float,
    basis: Floats,
) -> tuple[Floats, Floats]:
    """The normal equations of a step within the equalities. Medians keep stray points from mattering."""
    size, values = basis.shape[1], np.empty(len(points))
    matrix, right, factors = np.eye(size) * _STAYING, np.zeros(size), np.empty(size)
    for face in range(len(ends) - 1):
        members = np.nonzero(owners == face)[0]
        count = len(members)
        if count < _POINTS_TO_PLACE:
            continue
        for axis in range(3):
            for slot in range(count):
                values[slot] = normals[members[slot], axis]
            factors[axis] = _sort(values, count)[count // 2]
        normal = factors[0], factors[1], factors[2]
        normal = scaled(normal, 1 / math.sqrt(dot(normal, normal)))
        for slot in range(count):
            values[slot] = dot(row(points, members[slot]), normal)
        offset = _sort(values, count)[count // 2]
        for vertex in corners[ends[face] : ends[face + 1]]:
            for freedom in range(size):
                moves = (
                    basis[3 * vertex, freedom],
                    basis[3 * vertex + 1, freedom],
                    basis[3 * vertex + 2, freedom],
                )
                factors[freedom] = dot(moves, normal)
            _add_row(
                matrix,
                right,
                factors,
                offset - dot(row(vertices, vertex), normal),
                _ON_PLANE * count / (count + 10),
            )
        for axis in range(2):
            near = 0
            for slot in range(count):
                if abs(dot(row(points, members[slot]), normal) - offset) < _OFF_PLANE:
                    values[near] = points[members[slot], axis]
                    near += 1
            _sort(values, near)
            skip = near // 20
            margin = (values[near - 1 - skip] - values[skip]) * (skip + 1) / (near + 1)
            for end, place in enumerate((values[skip] - margin, values[near - 1 - skip] + margin)):
                side = sides[face, end, axis]
                if side >= 0:
                    # The narrow end of a face has too few points to show, so other faces may outvote it.
                    miss = place - vertices[side, axis]
                    variance = 4 * trust * max(miss * (1 - 2 * end), 0.0) ** 2
                    _add_row(matrix, right, basis[3 * side + axis], miss, 1 / (1 + variance))
    return matrix, right


@compiled
def _step(vertices: Floats, matrix: Floats, right: Floats, basis: Floats, constraints: Floats) -> Floats:
    """The moved vertices. Constraints that the step breaks are held, and it is taken again."""
    moved, factors, is_held = vertices.copy(), np.empty(len(right)), np.zeros(len(constraints), np.bool_)
    for _ in range(3):
        step, is_kept = solve_definite(matrix, right), True
        for slot in range(len(basis)):
            moved[slot // 3, slot % 3] = vertices[slot // 3, slot % 3]
            for freedom in range(len(right)):
                moved[slot // 3, slot % 3] += basis[slot, freedom] * step[freedom]
        for constraint in range(len(constraints)):
            before = after = constraints[constraint, -1]
            for slot in range(len(basis)):
                before += constraints[constraint, slot] * vertices[slot // 3, slot % 3]
                after += constraints[constraint, slot] * moved[slot // 3, slot % 3]
            if after < 0 and not is_held[constraint]:
                for freedom in range(len(right)):
                    factors[freedom] = 0
                    for slot in range(len(basis)):
                        factors[freedom] += constraints[constraint, slot] * basis[slot, freedom]
                _add_row(matrix, right, factors, _SLACK - before, _AT_LIMIT)
                is_held[constraint], is_kept = True, False
        if is_kept:
            break
    return moved

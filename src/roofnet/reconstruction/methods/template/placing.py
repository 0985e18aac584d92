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

# The weight that draws a vertex to its face's plane, against 1 for a side of the face's box.
_PLANE_WEIGHT = 6.0
# The weight that keeps a vertex where it is.
_STAYING_WEIGHT = 0.02
# The weight that holds a constraint that would be broken.
_CONSTRAINT_WEIGHT = 200.0
# A face with fewer points has no plane to be drawn to.
_POINTS_TO_PLACE = 3
# Unit normals whose difference is longer than this look different ways.
_MAX_NORMAL_DIFFERENCE = 0.7
# The distance, in metres, that counts as much as a difference of 1 between unit normals.
_METRES_PER_NORMAL = 5.0
# A point that is farther from a face's plane, in metres, does not bound that face.
_OFF_PLANE = 0.5
# A constraint is held with this many metres to spare, where the barrier is not yet steep.
_HELD_SLACK = 0.04


@dataclass(frozen=True, eq=False)
class Placer:
    """What placing needs of a template, worked out once."""

    template: Template
    sides: Ints
    """A vertex of the edge along each side of each face's box, or -1, by face, low or high end, and axis."""
    by_box: Floats
    """The factors that give the stretched vertices from the low corner of a box, its high corner, and 1."""

    def stretch(self, low: Floats, high: Floats) -> Floats:
        """Return the example's vertices, filling a box as nearly as the equalities allow."""
        return np.asarray(self.by_box @ np.concatenate([low, high, [1]]))

    def match(self, vertices: Floats, points: Floats, normals: Floats, trusts: Iterable[float]) -> Floats:
        """Return the vertices, moved onto the points that suit their faces.

        There is one round for each of `trusts`, which says from 0 to 1 how far the faces' present heights
        are believed. The points and their normals are in the template's frame.
        """
        template = self.template
        corners, ends = template.face_corners
        for trust in trusts:
            owners = _owners(points, normals, vertices, corners, ends, trust)
            matrix, right = _normal_equations(
                points, normals, owners, vertices, corners, ends, self.sides, trust, template.basis
            )
            vertices = _step(vertices, matrix, right, template.basis, template.constraints)
        return vertices


@cache
def placer_of(template: Template) -> Placer:
    """Return the placer of a template, which is made only once."""
    return Placer(template, _box_sides(template), _stretching_factors(template))


def _box_sides(template: Template) -> Ints:
    """Find the edges that run along the sides of each face's box, as `Placer.sides` holds them."""
    sides = np.full((len(template.faces), 2, 2), -1)
    for (index, face), end, axis in product(enumerate(template.faces), range(2), range(2)):
        places = template.example[list(face), axis]
        extreme = places.max() if end else places.min()
        at_the_end = np.flatnonzero(np.isclose(places, extreme))
        if len(at_the_end) > 1:
            sides[index, end, axis] = face[at_the_end[0]]
    return sides


def _stretching_factors(template: Template) -> Floats:
    """Return `Placer.by_box`: each vertex keeps its share of the box, projected onto the equalities."""
    example = template.example
    projection = template.basis @ template.basis.T
    extents = np.maximum(np.ptp(example, axis=0), 1e-9)
    shares = ((example - example.min(axis=0)) / extents).reshape(-1, 1)
    axes = np.tile(np.eye(3), (len(example), 1))
    by_low = projection @ (axes * (1 - shares))
    by_high = projection @ (axes * shares)
    fixed = example.ravel() - projection @ example.ravel()
    return np.column_stack([by_low, by_high, fixed]).reshape(-1, 3, 7)


@cache
def orientations(template: Template) -> list[tuple[int, bool]]:
    """Return each number of quarter turns, mirrored or not, that gives the example a new look."""
    centred = template.example - (template.example.min(axis=0) + template.example.max(axis=0)) / 2
    seen: dict[frozenset[tuple[float, ...]], tuple[int, bool]] = {}
    for is_mirrored, quarter in product((False, True), range(4)):
        x_sign = -1 if is_mirrored else 1
        corners = rotate(centred * (x_sign, 1, 1), quarter * math.pi / 2).round(3)
        seen.setdefault(frozenset(map(tuple, corners.tolist())), (quarter, is_mirrored))
    return list(seen.values())


@compiled
def _owners(
    points: Floats, normals: Floats, vertices: Floats, corners: Ints, ends: Ints, trust: float
) -> Ints:
    """Return for each point the nearest face that looks its way, or -1 if none does.

    `corners` and `ends` are `Template.face_corners`. `trust` says how much the faces' heights count already.
    """
    owners = np.full(len(points), -1)
    costs = np.full(len(points), np.inf)
    for face in range(len(ends) - 1):
        ring = corners[ends[face] : ends[face + 1]]
        centre, normal, _ = fit_plane(vertices, ring)
        west = south = np.inf
        east = north = -np.inf
        for vertex in ring:
            west = min(west, vertices[vertex, 0])
            east = max(east, vertices[vertex, 0])
            south = min(south, vertices[vertex, 1])
            north = max(north, vertices[vertex, 1])
        for point in range(len(points)):
            turn = minus(row(normals, point), normal)
            offset = minus(row(points, point), centre)
            x, y = points[point, 0], points[point, 1]
            # The terms are the distance from the face's box, from its direction and plane, and from its
            # centre, which only breaks ties.
            cost = max(west - x, x - east, 0.0) ** 2 + max(south - y, y - north, 0.0) ** 2
            cost += _METRES_PER_NORMAL**2 * dot(turn, turn) + 4 * trust * dot(offset, normal) ** 2
            cost += 0.01 * dot(offset, offset)
            if dot(turn, turn) < _MAX_NORMAL_DIFFERENCE**2 and cost < costs[point]:
                owners[point] = face
                costs[point] = cost
    return owners


@compiled
def _sort(values: Floats, count: int) -> Floats:
    """Sort the first `count` values in place by Shell's method, since numba's own takes long to compile."""
    for gap in (13, 4, 1):
        for index in range(gap, count):
            value = values[index]
            while index >= gap and values[index - gap] > value:
                values[index] = values[index - gap]
                index -= gap
            values[index] = value
    return values


@inlined
def _add_row(matrix: Floats, right: Floats, factors: Floats, miss: float, weight: float) -> None:
    """Add the weighted equation `factors @ step = miss` to the normal equations `matrix @ step = right`."""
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
    """Return the matrix and the right side of the normal equations for a step in the template's freedoms.

    The step takes each face's vertices to the plane of the points that it owns, and its edges to the box
    round them. `corners` and `ends` are `Template.face_corners`, and `sides` is `Placer.sides`.
    """
    freedoms = basis.shape[1]
    matrix = np.eye(freedoms) * _STAYING_WEIGHT
    right = np.zeros(freedoms)
    factors = np.empty(freedoms)
    values = np.empty(len(points))
    for face in range(len(ends) - 1):
        members = np.nonzero(owners == face)[0]
        count = len(members)
        if count < _POINTS_TO_PLACE:
            continue

        # The plane has the median normal and offset, so that stray points do not matter.
        for axis in range(3):
            for slot in range(count):
                values[slot] = normals[members[slot], axis]
            factors[axis] = _sort(values, count)[count // 2]
        normal = factors[0], factors[1], factors[2]
        normal = scaled(normal, 1 / math.sqrt(dot(normal, normal)))
        for slot in range(count):
            values[slot] = dot(row(points, members[slot]), normal)
        offset = _sort(values, count)[count // 2]

        weight = _PLANE_WEIGHT * count / (count + 10)
        for vertex in corners[ends[face] : ends[face + 1]]:
            first = 3 * vertex
            for freedom in range(freedoms):
                move = basis[first, freedom], basis[first + 1, freedom], basis[first + 2, freedom]
                factors[freedom] = dot(move, normal)
            _add_row(matrix, right, factors, offset - dot(row(vertices, vertex), normal), weight)

        # The box leaves out the outermost twentieth of the points at each end, and allows for them.
        for axis in range(2):
            on_plane = 0
            for slot in range(count):
                if abs(dot(row(points, members[slot]), normal) - offset) < _OFF_PLANE:
                    values[on_plane] = points[members[slot], axis]
                    on_plane += 1
            _sort(values, on_plane)
            skipped = on_plane // 20
            low = values[skipped]
            high = values[on_plane - 1 - skipped]
            margin = (high - low) * (skipped + 1) / (on_plane + 1)
            for end, place in enumerate((low - margin, high + margin)):
                vertex = sides[face, end, axis]
                if vertex >= 0:
                    # The narrow end of a face has too few points to show, so other faces may outvote it.
                    miss = place - vertices[vertex, axis]
                    inward = max(miss * (1 - 2 * end), 0.0)
                    variance = 4 * trust * inward**2
                    _add_row(matrix, right, basis[3 * vertex + axis], miss, 1 / (1 + variance))
    return matrix, right


@compiled
def _step(vertices: Floats, matrix: Floats, right: Floats, basis: Floats, constraints: Floats) -> Floats:
    """Return the vertices, moved by the solution of the normal equations `matrix @ step = right`.

    A constraint that the step breaks is added to the equations, and the step is taken again, at most twice.
    """
    moved = vertices.copy()
    factors = np.empty(len(right))
    is_held = np.zeros(len(constraints), np.bool_)
    for _ in range(3):
        step = solve_definite(matrix, right)
        # A slot is one coordinate of one vertex.
        for slot in range(len(basis)):
            moved[slot // 3, slot % 3] = vertices[slot // 3, slot % 3]
            for freedom in range(len(right)):
                moved[slot // 3, slot % 3] += basis[slot, freedom] * step[freedom]
        breaks_another = False
        for constraint in range(len(constraints)):
            slack_before = slack_after = constraints[constraint, -1]
            for slot in range(len(basis)):
                slack_before += constraints[constraint, slot] * vertices[slot // 3, slot % 3]
                slack_after += constraints[constraint, slot] * moved[slot // 3, slot % 3]
            if slack_after < 0 and not is_held[constraint]:
                for freedom in range(len(right)):
                    factors[freedom] = 0
                    for slot in range(len(basis)):
                        factors[freedom] += constraints[constraint, slot] * basis[slot, freedom]
                _add_row(matrix, right, factors, _HELD_SLACK - slack_before, _CONSTRAINT_WEIGHT)
                is_held[constraint] = True
                breaks_another = True
        if not breaks_another:
            break
    return moved

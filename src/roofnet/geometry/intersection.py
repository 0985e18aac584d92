"""Whether a triangle mesh passes through or touches itself, by exact orientation predicates.

Coordinates are integers, so every test is exact while the mesh's box holds under 4e18 cubic units.
"""

from roofnet.geometry.arrays import Ints
from roofnet.geometry.compiled import compiled, inlined

_IntVector = tuple[int, int, int]
_IntTriangle = tuple[_IntVector, _IntVector, _IntVector]


@inlined
def _sign(value: int) -> int:
    """Return 1, -1 or 0 for a value that is positive, negative or zero."""
    if value > 0:
        return 1
    if value < 0:
        return -1
    return 0


@inlined
def _normal(a: _IntVector, b: _IntVector, c: _IntVector) -> _IntVector:
    """Return the normal of the triangle a, b, c by the right-hand rule, twice as long as its area."""
    u = (b[0] - a[0], b[1] - a[1], b[2] - a[2])
    v = (c[0] - a[0], c[1] - a[1], c[2] - a[2])
    return u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]


@compiled
def _side(a: _IntVector, b: _IntVector, c: _IntVector, point: _IntVector) -> int:
    """Return 1 if the point is on the normal's side of the plane a, b, c, -1 if behind it, and 0 if in it."""
    x, y, z = _normal(a, b, c)
    return _sign(x * (point[0] - a[0]) + y * (point[1] - a[1]) + z * (point[2] - a[2]))


@compiled
def _turn(a: _IntVector, b: _IntVector, c: _IntVector, normal: _IntVector) -> int:
    """Return 1 if three points in a plane turn left about its normal, -1 if right, and 0 if in line."""
    facing = _normal(a, b, c)
    # The two normals are parallel, so signs will do for one of them, and the product cannot overflow.
    return _sign(_sign(facing[0]) * normal[0] + _sign(facing[1]) * normal[1] + _sign(facing[2]) * normal[2])


@compiled
def _segment_meets(p: _IntVector, q: _IntVector, triangle: _IntTriangle) -> bool:
    """Tell whether the segment from p to q touches or crosses a triangle, by the signs of volumes."""
    a, b, c = triangle
    side_p, side_q = _side(a, b, c, p), _side(a, b, c, q)
    if side_p * side_q > 0:
        return False
    if side_p != 0 or side_q != 0:
        # The segment reaches the plane, and does so in the triangle if it passes all edges on one side.
        sides = _side(p, q, a, b), _side(p, q, b, c), _side(p, q, c, a)
        return min(sides) >= 0 or max(sides) <= 0
    # In one plane, they are apart only if a line along an edge of either parts them: a separating axis.
    normal = _normal(a, b, c)
    for start, end in ((a, b), (b, c), (c, a)):
        if _turn(start, end, p, normal) < 0 and _turn(start, end, q, normal) < 0:
            return False
    return abs(_turn(p, q, a, normal) + _turn(p, q, b, normal) + _turn(p, q, c, normal)) < 3


@inlined
def _corners(vertices: Ints, triangles: Ints, triangle: int) -> _IntTriangle:
    """Return the coordinates of the corners of one of the (t, 3) triangles, from the (v, 3) vertices."""
    a, b, c = triangles[triangle, 0], triangles[triangle, 1], triangles[triangle, 2]
    return (
        (vertices[a, 0], vertices[a, 1], vertices[a, 2]),
        (vertices[b, 0], vertices[b, 1], vertices[b, 2]),
        (vertices[c, 0], vertices[c, 1], vertices[c, 2]),
    )


@compiled
def _reaches_into(triangle: _IntTriangle, target: _IntTriangle) -> bool:
    """Tell whether a triangle's edges show that it meets the target beyond the corners and edges they share.

    The target's edges are not tried, so a full test of a pair calls this both ways round.
    """
    a, b, c = triangle
    for _ in range(3):
        shares_a, shares_b = _is_corner(a, target), _is_corner(b, target)
        if not (shares_a or shares_b) and _segment_meets(a, b, target):
            return True
        if shares_a and shares_b:
            if _is_corner(c, target):
                return True
            # Across a common edge, they overlap only if folded flat onto each other.
            for apex in target:
                if _side(a, b, c, apex) == 0 and _turn(a, b, apex, _normal(a, b, c)) > 0:
                    return True
        a, b, c = b, c, a
    return False


@inlined
def _is_corner(point: _IntVector, triangle: _IntTriangle) -> bool:
    """Tell whether a point is one of a triangle's corners."""
    return point == triangle[0] or point == triangle[1] or point == triangle[2]


@inlined
def _is_clear(triangle: _IntTriangle, target: _IntTriangle) -> bool:
    """Tell whether a triangle lies wholly on one side of the target's plane."""
    a, b, c = target
    return abs(_side(a, b, c, triangle[0]) + _side(a, b, c, triangle[1]) + _side(a, b, c, triangle[2])) == 3


def intersects_itself(vertices: Ints, triangles: Ints, owners: Ints) -> bool:
    """Tell whether any two triangles of a mesh meet beyond the corners and edges that they share.

    `vertices` is (v, 3) and `triangles` is (t, 3). Those with the same of the (t,) `owners` are not compared.
    """
    return bool(meeting_triangles(vertices, triangles, owners))


def meeting_triangles(vertices: Ints, triangles: Ints, owners: Ints) -> list[tuple[int, int]]:
    """Return the pairs of triangles that meet beyond the corners and edges they share, the lower row first.

    `vertices` is (v, 3) and `triangles` is (t, 3). The (t,) `owners` say what each triangle is a part of,
    such as a polygon. Triangles with the same owner are not compared.
    """
    corners = vertices.take(triangles.T, axis=0)
    lows, highs = corners.min(axis=0), corners.max(axis=0)
    return _sweep(vertices, triangles, owners, lows, highs, lows[:, 0].argsort(kind="stable"))


@compiled
def _sweep(
    vertices: Ints, triangles: Ints, owners: Ints, lows: Ints, highs: Ints, order: Ints
) -> list[tuple[int, int]]:
    """Return the pairs of triangles with different owners that meet, by sweep and prune along x.

    `vertices` is (v, 3), `triangles` is (t, 3) and `owners` is (t,). `lows` and `highs` are the (t, 3)
    corners of the triangles' bounding boxes, and `order` sorts the boxes by their least x.
    """
    pairs = []
    for rank, i in enumerate(order):
        triangle = _corners(vertices, triangles, i)
        for j in order[rank + 1 :]:
            if lows[j, 0] > highs[i, 0]:
                break
            may_meet = owners[i] != owners[j]
            for axis in (1, 2):
                may_meet &= (lows[i, axis] <= highs[j, axis]) & (lows[j, axis] <= highs[i, axis])
            if may_meet:
                other = _corners(vertices, triangles, j)
                if _is_clear(triangle, other) or _is_clear(other, triangle):
                    continue
                if _reaches_into(triangle, other) or _reaches_into(other, triangle):
                    pairs.append((min(i, j), max(i, j)))
    return pairs

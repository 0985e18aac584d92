"""3-vectors as tuples, which compiled loops keep in registers."""

from roofnet.geometry.arrays import Floats
from roofnet.geometry.compiled import inlined

Vector = tuple[float, float, float]


@inlined
def row(array: Floats, index: int) -> Vector:
    """Return one row of an (n, 3) array as a vector."""
    return array[index, 0], array[index, 1], array[index, 2]


@inlined
def plus(a: Vector, b: Vector) -> Vector:
    """Return the sum of two vectors."""
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inlined
def minus(a: Vector, b: Vector) -> Vector:
    """Return the difference a - b."""
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def scaled(a: Vector, factor: float) -> Vector:
    """Return a vector times a number."""
    return a[0] * factor, a[1] * factor, a[2] * factor


@inlined
def dot(a: Vector, b: Vector) -> float:
    """Return the dot product of two vectors."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    """Return the cross product of two vectors."""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def add_to(array: Floats, index: int, a: Vector, factor: float) -> None:
    """Add `factor` times a vector to one row of an (n, 3) array, in place."""
    array[index, 0] += factor * a[0]
    array[index, 1] += factor * a[1]
    array[index, 2] += factor * a[2]


@inlined
def turn(points: Floats, a: int, b: int, c: int) -> float:
    """Return twice the signed area in plan of the triangle of rows a, b and c: the orientation test.

    It is positive if they run counter-clockwise, and zero if they lie in one line.
    """
    x, y = points[a, 0], points[a, 1]
    return float((points[b, 0] - x) * (points[c, 1] - y) - (points[b, 1] - y) * (points[c, 0] - x))

"""From labelled cells to a roof that has no needless corner, and that extrudes to a manifold."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely

from roofnet.arrays import Floats, Ints
from roofnet.errors import ReconstructionError
from roofnet.geometry.cells import Cells, cut
from roofnet.geometry.rings import edges
from roofnet.model.cloud import BuildingCloud
from roofnet.model.roof import Plane, Roof, RoofFace
from roofnet.model.shapes import COMPOUND
from roofnet.regularise.steps import settled

# In metres. A corner this near to a line does not count. The patch is askew, to cross edges cleanly.
_STRAIGHT = 5e-4
_PATCH = 0.02 * np.array([[1, 0.3], [-0.3, 1], [-1, -0.3], [0.3, -1], [1, 0.3]])
_COARSE_GRIDS = 0.02, 0.07
_LEVEL = 0.008


def roof_of_cells(cells: Cells, labels: Ints, planes: Floats, method: str) -> Roof:
    if not len(cells):
        raise ReconstructionError("the roof has no area")
    rows = planes.tolist()
    faces = tuple(
        RoofFace(tuple(map(tuple, rings)), Plane(*rows[own])) for own, rings in cells.regions(labels)
    )
    return _without_straight_corners(Roof(cells.vertices, faces, COMPOUND, method))


def regularised(roof: Roof, cloud: BuildingCloud) -> Iterator[Roof]:
    """The roof with its short edges closed up; then, in case that is not valid, as it was; then coarsened."""
    neat = _without_straight_corners(settled(roof, cloud))
    # A face that has been turned over may still leave the solid valid.
    if neat.faces and neat.cells.areas.min() > 0:
        yield _unpinched(neat)
    yield from repaired(roof)


def repaired(roof: Roof) -> Iterator[Roof]:
    yield _unpinched(roof)
    for precision in _COARSE_GRIDS:
        yield _unpinched(_recut(roof, {}, precision))


def _without_straight_corners(roof: Roof) -> Roof:
    degrees, points = roof.degrees.tolist(), roof.vertices.tolist()

    def is_straight(before: int, vertex: int, after: int) -> bool:
        (x0, y0), (x1, y1), (x2, y2) = points[before], points[vertex], points[after]
        offset: float = (x1 - x0) * (y2 - y0) - (y1 - y0) * (x2 - x0)
        return abs(offset) < _STRAIGHT * math.hypot(x2 - x0, y2 - y0)

    def corners(ring: Sequence[int]) -> tuple[int, ...]:
        turns = zip([ring[-1], *ring[:-1]], ring, [*ring[1:], ring[0]], strict=True)
        straight = {b for a, b, c in turns if degrees[b] == 2 and is_straight(a, b, c)}
        # Of two vertices that almost coincide each looks straight. One of them must stay.
        for a, b in edges(ring) if straight else ():
            if a in straight and b in straight and math.dist(points[a], points[b]) < 10 * _STRAIGHT:
                straight.discard(min(a, b))
        return tuple(vertex for vertex in ring if vertex not in straight)

    faces = [RoofFace(tuple(map(corners, face.rings)), face.plane) for face in roof.faces]
    return replace(roof, faces=tuple(faces)).compact()


def _unpinched(roof: Roof) -> Roof:
    """Where two high faces touch at a corner only, four walls would share an edge. A patch joins them."""
    patches = dict(_pinches(roof))
    return _recut(roof, patches, 1e-4) if patches else roof


def _recut(roof: Roof, patches: dict[int, int], precision: float) -> Roof:
    """The roof on a grid, which rids it of thinner slivers, and with patches of some faces round vertices."""
    plans, owners = roof.plans, roof.owners
    outline = shapely.union_all(shapely.make_valid(plans))
    if not isinstance(outline, shapely.Polygon):
        return roof
    squares = [roof.vertices[vertex] + _PATCH for vertex in patches]
    inner = [roof.vertices[[a, b]] for a, b in owners if a < b and (b, a) in owners]
    cells, _ = cut(outline, [*inner, *squares], precision)
    labels = roof.cells.locate(cells.inner_points)
    for square, face in zip(squares, patches.values(), strict=True):
        labels[shapely.contains_xy(shapely.Polygon(square), *cells.inner_points.T)] = face
    mended = roof_of_cells(cells, labels, roof.planes, roof.method)
    return replace(roof, vertices=mended.vertices, faces=mended.faces)


def _pinches(roof: Roof) -> Iterator[tuple[int, int]]:
    """Each vertex round which the roof rises and falls more than once, with its highest face."""
    owners = roof.owners
    for vertex in np.flatnonzero(roof.degrees > 3).tolist():
        ends = {a + b - vertex for a, b in owners if vertex in (a, b)}
        x, y = roof.vertices[vertex].tolist()
        around = sorted(
            ends, key=lambda end: math.atan2(roof.vertices[end, 1] - y, roof.vertices[end, 0] - x)
        )
        faces = [owners.get((vertex, end), -1) for end in around]
        heights = np.array([roof.faces[face].plane.height(x, y) if face >= 0 else -1e9 for face in faces])
        steps = heights - np.roll(heights, 1)
        rises = steps[np.abs(steps) > _LEVEL] > 0
        if np.count_nonzero(rises != np.roll(rises, 1)) > 2:
            yield vertex, faces[heights.argmax()]

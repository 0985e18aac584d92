"""Straight and round walls along a chain of points: an outer boundary, a party wall, or a step in a roof."""

import math
from typing import NamedTuple

import numpy as np

from roofnet.geometry.arcs import Arc, even_polygon, find_arcs
from roofnet.geometry.arrays import Floats
from roofnet.geometry.polylines import LINE_PENALTY, OBLIQUE_PENALTY_FACTOR, Line, StraightRun, straight_runs
from roofnet.reconstruction.regularise.steps import SHORT_EDGE_SPACINGS

# Lines run on by this many metres past the points that show them, so that they meet.
OVERSHOOT = 5.0
# The whole cost of a wall that is off its house's directions counts so many times.
STRICTNESS = 2.0
# A chain scatters so many times as much about its true walls as about the lines that were fitted to it.
_OVERFIT_FACTOR = 1.3
# The farthest that the sides of a round wall's polygon lie from its arc, in metres.
_ARC_TOLERANCE = 0.1


class WallChain(NamedTuple):
    """The walls along one chain of points."""

    runs: list[StraightRun]
    """The straight walls, in their order."""
    arcs: list[Arc]
    """The round walls, in their order."""
    is_closed: bool = False
    """Whether the first wall follows on the last."""


def fit_chain(
    points: Floats, directions: Floats, error: float, crease: Line | None = None, strictness: float = 1.0
) -> WallChain:
    """Cut a chain of (n, 2) points into lines, and into arcs where those cost less.

    Lines prefer the `directions`, in radians, and the `crease` most of all. `error` is the least scatter of
    the points about their walls, in metres. A chain that turns out to be more ragged is cut again with the
    scatter that it has, so that its flaws do not become corners.
    """
    runs = straight_runs(points, directions, error, crease, strictness=strictness)
    if len(runs) < 3:
        return WallChain(runs, [])
    squares = _squared_residuals(runs)
    scatter = _OVERFIT_FACTOR * math.sqrt(squares.mean())
    if scatter > error:
        error = scatter
        runs = straight_runs(points, directions, error, crease, strictness=strictness)
        squares = _squared_residuals(runs)

    normals = np.array([run.line[:2] for run in runs])
    is_square = np.abs(normals @ [np.cos(directions), np.sin(directions)]).min(axis=1) < 1e-6
    is_usual = is_square | [run.is_given for run in runs]
    penalties = LINE_PENALTY * np.where(is_usual, 1, strictness * OBLIQUE_PENALTY_FACTOR)
    sizes = [len(run.points) for run in runs]
    arcs = find_arcs(points, squares / error**2 + np.repeat(penalties / sizes, sizes), error)
    if arcs:
        starts = [0, *(arc.last for arc in arcs)]
        ends = [*(arc.first for arc in arcs), len(points)]
        between = [points[start:end] for start, end in zip(starts, ends, strict=True) if end - start > 2]
        cuts = [straight_runs(part, directions, error, crease, strictness=strictness) for part in between]
        runs = [run for cut in cuts for run in cut]
    return WallChain(runs, arcs)


def fit_ring(points: Floats, directions: Floats, error: float, strictness: float = 1.0) -> WallChain:
    """Fit walls to a closed ring of points as `fit_chain` does. It should start at a corner if it has any."""
    runs, arcs, _ = fit_chain(points, directions, error, None, strictness)
    if not arcs and len(runs) < 4:
        # So small a ring is cheaper as a line or two than as its four sides.
        runs = straight_runs(points, directions, error / 3, strictness=strictness)
    elif arcs and runs:
        # The start may have cut an arc in two, so the ring is begun again with its longest straight wall.
        corner = max(runs, key=lambda run: len(run.points)).points[0]
        first = (points == corner).all(axis=1).argmax()
        runs, arcs, _ = fit_chain(np.roll(points, -first, axis=0), directions, error, None, strictness)
    if len(arcs) == 1 and not runs:
        arcs = [arcs[0]._replace(sweep=math.copysign(math.tau, arcs[0].sweep))]
    return WallChain(runs, arcs, is_closed=True)


def _squared_residuals(runs: list[StraightRun]) -> Floats:
    """Return the square of each point's distance from the line of its run, in square metres."""
    return np.concatenate([run.line.residuals(run.points) for run in runs]) ** 2


def round_walls(chain: WallChain, spacing: float) -> list[Floats]:
    """Return a chain's arcs as polylines of even sides. Arcs that follow each other make one polyline.

    An open one runs on past both of its ends, so that it meets whatever comes next.
    """
    curves: list[Floats] = []
    for index, arc in enumerate(chain.arcs):
        # Regularisation would collapse shorter sides, and leave the polygon uneven.
        corners = even_polygon(arc, _ARC_TOLERANCE, SHORT_EDGE_SPACINGS * spacing)
        if index and chain.arcs[index - 1].last == arc.first:
            before = curves.pop()
            corners = np.vstack([before[:-1], (before[-1] + corners[0]) / 2, corners[1:]])
        curves.append(corners)
    if chain.is_closed and len(curves) == 1 and not chain.runs:
        (ring,) = curves
        ring[0] = ring[-1] = (ring[0] + ring[-1]) / 2
        return curves
    for corners in curves:
        for end, inner in ((0, 1), (-1, -2)):
            ahead = corners[end] - corners[inner]
            corners[end] += OVERSHOOT * ahead / math.hypot(*ahead)
    return curves

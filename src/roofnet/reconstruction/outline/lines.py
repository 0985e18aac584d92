"""The lines and arcs along which the walls of houses may stand."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from roofnet.geometry.arcs import Arc, even_polygon, find_arcs
from roofnet.geometry.arrays import Floats, Ints, quantile
from roofnet.geometry.collinear import line_up
from roofnet.geometry.polylines import LINE_PENALTY, OBLIQUE_PENALTY_FACTOR, Line, StraightRun, straight_runs
from roofnet.reconstruction.outline.boundary import MeshedHouses, boundary_error, start_at_corner
from roofnet.reconstruction.outline.directions import wall_directions
from roofnet.reconstruction.outline.facades import facade_shifts
from roofnet.reconstruction.regularise.steps import SHORT_EDGE_SPACINGS

# The line of a wall runs on by this many metres past the points that show it, so that lines meet.
_WALL_OVERSHOOT = 5.0
# A wall that is round, or off its house's directions, costs so many times what such a step in a roof does.
_STRICTNESS = 2.0
# The least scatter of a border between houses about its wall, in metres. Chimneys and gutters lie on it.
_PARTY_WALL_ERROR = 0.3
# The farthest that the sides of a round wall's polygon lie from its arc, in metres.
_ARC_TOLERANCE = 0.1
# The cosine of the turn, 135°, beyond which two walls that follow each other would make a spike.
_SPIKE_COSINE = -0.7


class WallChain(NamedTuple):
    """The walls along one boundary of a mesh, or along one border between two houses."""

    runs: list[StraightRun]
    """The straight walls, in their order."""
    arcs: list[Arc]
    """The round walls."""
    is_closed: bool
    """Whether the first wall follows on the last."""


def outer_walls(houses: MeshedHouses, axes: list[Floats]) -> list[WallChain]:
    """Fit walls to each boundary of the mesh, and move them out to the roof's edge or in to the facade."""
    cloud = houses.cloud
    chains = []
    for ring in houses.mesh.boundaries:
        runs: list[StraightRun] = []
        arcs: list[Arc] = []
        stretches = _stretches_of_like_axes(ring, houses, axes)
        fit = _fit_ring if len(stretches) == 1 else _fit_walls
        for rows in stretches:
            directions = wall_directions(axes[houses.labels[rows[0]]])
            chain = fit(cloud.points[rows, :2], directions, boundary_error(cloud))
            runs += chain.runs
            arcs += chain.arcs
        # The outermost points lie half a spacing within the roof's edge.
        arcs = [arc._replace(radius=arc.radius + math.copysign(cloud.spacing / 2, arc.sweep)) for arc in arcs]
        chains.append(WallChain(_move_to_edges(runs, houses), arcs, is_closed=True))
    return chains


def party_walls(houses: MeshedHouses, axes: list[Floats]) -> list[WallChain]:
    """Fit walls to each border between two houses, along the directions of either."""
    error = max(2 * boundary_error(houses.cloud), _PARTY_WALL_ERROR)
    chains = []
    for border in houses.party_borders:
        if len(border.points) > 2:
            both = np.unique(np.concatenate([axes[house] for house in border.planes]))
            runs = straight_runs(border.points, wall_directions(both), error, strictness=_STRICTNESS)
            chains.append(WallChain(runs, [], is_closed=border.ends is None))
    return chains


def cutting_lines(chains: list[WallChain], houses: MeshedHouses) -> list[Floats]:
    """Return the walls as polylines that run on past their ends, with those in one line merged.

    Short walls are added wherever two that follow each other would leave their chain open.
    """
    cloud = houses.cloud
    segments = []
    curves = []
    for runs, arcs, is_closed in chains:
        segments += [run.line.span(run.points, 0.01) for run in runs]
        for first, second in pairwise(runs[-1:] + runs if is_closed else runs):
            if corner_between(first, second, cloud.spacing) is None:
                segments.append(_joining_wall(first, second))
        for arc in arcs:
            # Regularisation would collapse shorter sides, and leave the polygon uneven.
            corners = even_polygon(arc, _ARC_TOLERANCE, SHORT_EDGE_SPACINGS * cloud.spacing)
            if abs(arc.sweep) < math.tau:
                segments += [_run_on(corners), _run_on(corners[::-1])]
            curves.append(corners)
    if not segments:
        return curves
    table = np.reshape(segments, (-1, 4))
    table = table[np.argsort(-np.hypot(*(table[:, 2:] - table[:, :2]).T), kind="stable")]
    is_used = line_up(table, np.full(len(table), _WALL_OVERSHOOT), boundary_error(cloud))
    return [*table[is_used].reshape(-1, 2, 2), *curves]


def corner_between(first: StraightRun, second: StraightRun, spacing: float) -> tuple[float, float] | None:
    """Return where two consecutive walls meet, or None if that is far from their points or makes a spike."""
    last = first.points[-1].tolist()
    following = second.points[0].tolist()
    middle = (last[0] + following[0]) / 2, (last[1] + following[1]) / 2
    reach = min(math.dist(last, following) + 3 * spacing + 0.8, _WALL_OVERSHOOT / 2)
    cosine = first.line.normal_x * second.line.normal_x + first.line.normal_y * second.line.normal_y
    meeting = first.line.meet(second.line)
    if meeting and cosine > _SPIKE_COSINE and math.dist(meeting, middle) < reach:
        return meeting
    return None


def _stretches_of_like_axes(ring: Ints, houses: MeshedHouses, axes: list[Floats]) -> list[Ints]:
    """Cut a boundary of the mesh wherever the axes of its houses change."""
    labels = houses.labels[ring]
    changes = np.flatnonzero(labels[1:] != labels[:-1]) + 1
    cuts = [row for row in [0, *changes] if not np.array_equal(axes[labels[row - 1]], axes[labels[row]])]
    if not cuts:
        return [start_at_corner(ring, houses.cloud.points, axes[labels[0]][0])]
    return np.split(np.roll(ring, -cuts[0]), [row - cuts[0] for row in cuts[1:]])


def _fit_ring(points: Floats, directions: Floats, error: float) -> WallChain:
    """Fit straight and round walls to a closed ring of points, which starts at a corner if it has any."""
    chain = _fit_walls(points, directions, error)
    if not chain.arcs and len(chain.runs) < 4:
        # So small a ring is cheaper as a line or two than as its four sides.
        return _fit_walls(points, directions, error / 3)
    if chain.arcs and (chain.runs or len(chain.arcs) > 1):
        # The start may have cut an arc in two, so the ring is begun again where its first arc ends.
        chain = _fit_walls(np.roll(points, -chain.arcs[0].last, axis=0), directions, error)
    if len(chain.arcs) == 1 and not chain.runs:
        (arc,) = chain.arcs
        return chain._replace(arcs=[arc._replace(sweep=math.copysign(math.tau, arc.sweep))])
    return chain


def _fit_walls(points: Floats, directions: Floats, error: float) -> WallChain:
    """Cut a chain of points into straight runs, and replace those that an arc explains at less cost."""
    runs = straight_runs(points, directions, error, strictness=_STRICTNESS)
    normals = np.array([run.line[:2] for run in runs])
    is_square = np.abs(normals @ [np.cos(directions), np.sin(directions)]).min(axis=1) < 1e-6
    if len(runs) < 3 or (len(runs) < 8 and is_square.all()):
        return WallChain(runs, [], is_closed=False)
    misfits = np.array([np.square(run.line.residuals(run.points)).sum() for run in runs]) / error**2
    oblique_costs = _STRICTNESS * (misfits + OBLIQUE_PENALTY_FACTOR * LINE_PENALTY)
    costs = np.where(is_square, misfits + LINE_PENALTY, oblique_costs)
    breaks = np.cumsum([0, *(len(run.points) for run in runs)])
    # An arc has one parameter more than an oblique line, and is held to the same strictness.
    penalty = (OBLIQUE_PENALTY_FACTOR + 1) * LINE_PENALTY
    arcs = find_arcs(points, breaks, costs / _STRICTNESS, error, penalty)
    straight = [
        run
        for run, start in zip(runs, breaks[:-1].tolist(), strict=True)
        if not any(arc.first <= start < arc.last for arc in arcs)
    ]
    return WallChain(straight, arcs, is_closed=False)


def _move_to_edges(runs: list[StraightRun], houses: MeshedHouses) -> list[StraightRun]:
    """Move each run's line to the roof's edge, just beyond its points, and then to a facade that was seen."""
    if not runs:
        return []
    spacing = houses.cloud.spacing
    lines = []
    for run in runs:
        outermost = quantile(run.line.residuals(run.points), 0.85)
        shift = max(outermost + 0.1 * spacing, 0.35 * spacing)
        lines.append(run.line._replace(offset=run.line.offset + shift))
    starts = np.array([line.foot(*run.points[0].tolist()) for line, run in zip(lines, runs, strict=True)])
    ends = np.array([line.foot(*run.points[-1].tolist()) for line, run in zip(lines, runs, strict=True)])
    shifts = facade_shifts(houses.cloud, houses.labels >= 0, starts, ends).tolist()
    return [
        run._replace(line=line._replace(offset=line.offset + shift))
        for run, line, shift in zip(runs, lines, shifts, strict=True)
    ]


def _joining_wall(first: StraightRun, second: StraightRun) -> Floats:
    """Return the ends of a short wall between two consecutive runs, square to the longer of them.

    It stands at the end of the run that lies farther out.
    """
    is_first_outer = first.line.residuals(second.points[:1])[0] < 0
    x, y = (first.points[-1] if is_first_outer else second.points[0]).tolist()
    normal_x, normal_y, _ = max(first, second, key=lambda run: len(run.points)).line
    across = Line(-normal_y, normal_x, normal_x * y - normal_y * x)
    return across.span(np.array([first.line.foot(x, y), second.line.foot(x, y)]), 0.01)


def _run_on(corners: Floats) -> Floats:
    """Lengthen a polyline's first side in place, and return a short segment across its former end.

    The one or the other meets whatever wall comes next.
    """
    ahead = (corners[0] - corners[1]) / math.dist(corners[0], corners[1])
    across = 0.01 * ahead[::-1] * (1, -1)
    segment = np.array([corners[0] - across, corners[0] + across])
    corners[0] += _WALL_OVERSHOOT * ahead
    return segment

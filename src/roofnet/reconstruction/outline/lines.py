"""The lines and arcs along which the walls of houses may stand."""

import math
from itertools import pairwise

import numpy as np

from roofnet.geometry.arcs import Arc
from roofnet.geometry.arrays import Floats, Ints, quantile
from roofnet.geometry.collinear import line_up
from roofnet.geometry.polylines import Line, StraightRun
from roofnet.reconstruction.outline.boundary import MeshedHouses, boundary_error, start_at_corner
from roofnet.reconstruction.outline.chains import OVERSHOOT, STRICTNESS, WallChain, fit_chain, fit_ring
from roofnet.reconstruction.outline.directions import wall_directions
from roofnet.reconstruction.outline.facades import facade_shifts

# The least scatter of a border between houses about its wall, in metres. Chimneys and gutters lie on it.
_PARTY_WALL_ERROR = 0.5
# Walls that are in line to within so many times the boundary's error are one.
_IN_LINE_ERRORS = 2.0
# The cosine of the turn, 135°, beyond which two walls that follow each other would make a spike.
_SPIKE_COSINE = -0.7


def outer_walls(houses: MeshedHouses, axes: list[Floats]) -> list[WallChain]:
    """Fit walls to each boundary of the mesh, and move them out to the roof's edge or in to the facade."""
    cloud = houses.cloud
    chains = []
    for ring in houses.mesh.boundaries:
        runs: list[StraightRun] = []
        arcs: list[Arc] = []
        stretches = _stretches_of_like_axes(ring, houses, axes)
        fit = fit_ring if len(stretches) == 1 else fit_chain
        for rows in stretches:
            directions = wall_directions(axes[houses.labels[rows[0]]])
            chain = fit(cloud.points[rows, :2], directions, boundary_error(cloud), strictness=STRICTNESS)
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
            fit = fit_chain if border.ends else fit_ring
            chains.append(fit(border.points, wall_directions(both), error, strictness=STRICTNESS))
    return chains


def straight_walls(chains: list[WallChain], houses: MeshedHouses) -> list[Floats]:
    """Return the ends of the straight walls, which run on past their points, with those in one line merged.

    Short walls are added wherever two that follow each other would leave their chain open.
    """
    cloud = houses.cloud
    segments = []
    for runs, arcs, is_closed in chains:
        segments += [run.line.span(run.points, 0.01) for run in runs]
        for first, second in pairwise(runs[-1:] + runs if is_closed else runs):
            if corner_between(first, second, cloud.spacing) is None:
                segments.append(_joining_wall(first, second))
        if runs:
            segments += [_radial_wall(arc, turn) for arc in arcs for turn in (0, arc.sweep)]
    if not segments:
        return []
    table = np.reshape(segments, (-1, 4))
    table = table[np.argsort(-np.hypot(*(table[:, 2:] - table[:, :2]).T), kind="stable")]
    is_used = line_up(table, OVERSHOOT, len(table), _IN_LINE_ERRORS * boundary_error(cloud))
    return list(table[is_used].reshape(-1, 2, 2))


def corner_between(first: StraightRun, second: StraightRun, spacing: float) -> tuple[float, float] | None:
    """Return where two consecutive walls meet, or None if that is far from their points or makes a spike."""
    last = first.points[-1].tolist()
    following = second.points[0].tolist()
    middle = (last[0] + following[0]) / 2, (last[1] + following[1]) / 2
    reach = min(math.dist(last, following) + 3 * spacing + 0.8, OVERSHOOT / 2)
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


def _radial_wall(arc: Arc, turn: float) -> Floats:
    """Return the ends of a short wall across an arc, `turn` radians on from its start."""
    outward = math.cos(arc.start + turn), math.sin(arc.start + turn)
    return np.asarray(arc.centre + np.outer([arc.radius - 0.01, arc.radius + 0.01], outward))

"""The lines along which a roof may crease or step."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from roofnet.geometry.arrays import Floats
from roofnet.geometry.collinear import line_up
from roofnet.geometry.polylines import Line, StraightRun
from roofnet.geometry.rings import sides_of
from roofnet.model.roof import SAME_HEIGHT
from roofnet.reconstruction.outline.boundary import boundary_error
from roofnet.reconstruction.outline.chains import OVERSHOOT, fit_chain, round_walls
from roofnet.reconstruction.planes.borders import Border
from roofnet.reconstruction.planes.moments import MIN_PLANE_POINTS
from roofnet.reconstruction.segmentation import Segmentation

# A border between planes scatters so many times as much as the outer boundary does.
_BORDER_ERROR_FACTOR = 1.3


class _Step(NamedTuple):
    """A straight stretch of border along which two planes do not meet."""

    support: int
    """The number of the border's places that lie along it."""
    ends: Floats


class RoofLines(NamedTuple):
    """The polylines that cut a roof's plan into cells."""

    creases: list[Floats]
    """The intersections along which neighbouring planes really meet."""
    steps: list[Floats]
    """The other borders between planes. A round one has many corners."""
    step_lengths: list[float]
    """The metres of border that each step stands for, without its overshoot."""


def crease_and_step_lines(segmentation: Segmentation, stretch: float = 1.0) -> RoofLines:
    """Cut the borders between planes into lines and arcs, which run on until they meet.

    They run on `stretch` times as far as usual.
    """
    cloud = segmentation.cloud
    # A large roof has longer gaps in its borders, through which one cell would swallow another.
    overshoot = stretch * max(OVERSHOOT, math.sqrt(segmentation.outline.area) / 4) + 2 * cloud.spacing
    error = boundary_error(cloud)
    tolerance = 2 * error
    crease_spans: dict[Line, list[Floats]] = {}
    steps = []
    connectors = []
    curves = []
    for border in segmentation.borders:
        if len(border.points) < (2 if border.ends else MIN_PLANE_POINTS):
            continue
        places = _places_along(border, segmentation)
        chain = fit_chain(places, segmentation.directions, _BORDER_ERROR_FACTOR * error, border.ridge)
        curves += round_walls(chain._replace(is_closed=border.ends is None), cloud.spacing)
        runs = chain.runs
        for first, second in pairwise(runs):
            connector = _connector(first, second, tolerance)
            if connector is not None:
                connectors.append(connector)
        for run in runs:
            if run.is_given:
                crease_spans.setdefault(run.line, []).append(run.line.span(run.points, overshoot))
            else:
                steps.append(_Step(len(run.points), run.line.span(run.points, SAME_HEIGHT)))
    creases = [line.span(np.concatenate(spans), 0) for line, spans in crease_spans.items()]
    straight: list[Floats] = []
    if steps:
        creases, straight = _merge_steps(creases, steps, segmentation.outline, overshoot, tolerance)
    lengths = [math.dist(*ends) - 2 * overshoot for ends in straight]
    lengths += [math.dist(*ends) - 2 * tolerance for ends in connectors]
    lengths += [float(np.hypot(*np.diff(corners, axis=0).T).sum()) for corners in curves]
    return RoofLines(creases, [*straight, *connectors, *curves], lengths)


def _places_along(border: Border, segmentation: Segmentation) -> Floats:
    """Return a border's places, moved onto its crease wherever the points cannot tell its planes apart."""
    if border.ridge is None:
        return border.points
    cloud = segmentation.cloud
    first, second = (segmentation.planes[plane, :2].tolist() for plane in border.planes)
    steepness = math.dist(first, second)
    offsets = border.ridge.residuals(border.points)
    gaps = steepness * np.abs(offsets)
    # A gentle slope grows on past its crease until its points leave the tolerance, which takes metres.
    is_overgrown = steepness * cloud.spacing < cloud.noise and gaps.mean() < cloud.tolerance
    moves = offsets * (gaps < (2 * cloud.tolerance if is_overgrown else cloud.plane_tolerance))
    return np.asarray(border.points - moves[:, None] * border.ridge[:2])


def _merge_steps(
    creases: list[Floats], steps: list[_Step], outline: shapely.Polygon, overshoot: float, tolerance: float
) -> tuple[list[Floats], list[Floats]]:
    """Put each step on a crease, wall or better seen step that it continues to within `tolerance` metres.

    Each runs on by `overshoot` metres past both of its ends. Return the ends of the creases, some now longer,
    and of the other lines that carry a step.
    """
    steps = sorted(steps, key=lambda step: -step.support)
    walls = np.concatenate(sides_of(outline), axis=1)
    walls = walls[np.argsort(-np.hypot(*(walls[:, 2:] - walls[:, :2]).T))]
    segments = np.concatenate([np.reshape(creases, (-1, 4)), walls, [step.ends.ravel() for step in steps]])
    carries_step = line_up(segments, overshoot, len(steps), tolerance)
    ends = segments.reshape(-1, 2, 2)
    count = len(creases)
    return list(ends[:count]), list(ends[count:][carries_step[count:]])


def _connector(first: StraightRun, second: StraightRun, margin: float) -> Floats | None:
    """Return the ends of a short line across two consecutive runs, or None if their own lines meet nearby.

    Without it the border would stay open. It reaches `margin` metres beyond both lines.
    """
    x, y = second.points[0].tolist()
    meeting = first.line.meet(second.line)
    if meeting and math.dist(meeting, (x, y)) < OVERSHOOT:
        return None
    normal_x, normal_y, _ = first.line
    across = Line(-normal_y, normal_x, normal_x * y - normal_y * x)
    feet = np.array([first.line.foot(x, y), second.line.foot(x, y)])
    return across.span(feet, margin)

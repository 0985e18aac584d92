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
# A place that is so many times the boundary's scatter from an intersection costs less on a line of its own.
_FARTHEST_CREASE_ERRORS = 10


class _Step(NamedTuple):
    """A straight stretch of border along which two planes do not meet."""

    support: int
    """The number of the border's places that lie along it."""
    ends: Floats


class _BorderLines(NamedTuple):
    """The lines along one border, before they are made to run on."""

    creases: list[StraightRun]
    steps: list[_Step]
    connectors: list[Floats]
    """The ends of the short lines that join two of the others which do not meet."""
    curves: list[Floats]
    """The corners of the round steps."""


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
    tolerance = 2 * boundary_error(cloud)
    crease_places: dict[Line, list[Floats]] = {}
    steps = []
    connectors = []
    curves = []
    for border in segmentation.borders:
        if len(border.points) < (2 if border.ends else MIN_PLANE_POINTS):
            continue
        fitted = _lines_of(border, segmentation)
        for run in fitted.creases:
            crease_places.setdefault(run.line, []).append(run.points)
        steps += fitted.steps
        connectors += fitted.connectors
        curves += fitted.curves
    creases = [line.span(np.concatenate(places), overshoot) for line, places in crease_places.items()]
    straight: list[Floats] = []
    if steps:
        creases, straight = _merge_steps(creases, steps, segmentation.outline, overshoot, tolerance)
    lengths = [math.dist(*ends) - 2 * overshoot for ends in straight]
    lengths += [math.dist(*ends) - 2 * tolerance for ends in connectors]
    lengths += [float(np.hypot(*np.diff(corners, axis=0).T).sum()) for corners in curves]
    return RoofLines(creases, [*straight, *connectors, *curves], lengths)


def _lines_of(border: Border, segmentation: Segmentation) -> _BorderLines:
    """Return the lines along a border. A roof is often built again with most borders as they were."""
    places, ridge = _places_along(border, segmentation)
    is_closed = border.ends is None
    key = places.tobytes(), ridge, is_closed
    if key not in segmentation.fitted_borders:
        segmentation.fitted_borders[key] = _fit_border(places, ridge, segmentation, is_closed=is_closed)
    fitted: _BorderLines = segmentation.fitted_borders[key]
    return fitted


def _places_along(border: Border, segmentation: Segmentation) -> tuple[Floats, Line | None]:
    """Return a border's places, and its planes' intersection unless that passes too far off to be a crease.

    The places are moved onto the intersection wherever the points cannot tell the planes apart.
    """
    if border.ridge is None:
        return border.points, None
    cloud = segmentation.cloud
    first, second = (segmentation.planes[plane, :2].tolist() for plane in border.planes)
    steepness = math.dist(first, second)
    offsets = border.ridge.residuals(border.points)
    distances = np.abs(offsets)
    # A gentle slope grows on past its crease until its points leave the tolerance, which takes metres.
    is_overgrown = steepness * cloud.spacing < cloud.noise and steepness * distances.mean() < cloud.tolerance
    reach = (2 * cloud.tolerance if is_overgrown else cloud.plane_tolerance) / steepness
    if distances.min() > max(reach, _FARTHEST_CREASE_ERRORS * boundary_error(cloud)):
        return border.points, None
    moves = offsets * (distances < reach)
    return border.points - moves[:, None] * border.ridge[:2], border.ridge


def _fit_border(
    places: Floats, ridge: Line | None, segmentation: Segmentation, *, is_closed: bool
) -> _BorderLines:
    """Cut a border's places into stretches along the `ridge`, straight steps and round ones."""
    error = boundary_error(segmentation.cloud)
    chain = fit_chain(places, segmentation.directions, _BORDER_ERROR_FACTOR * error, ridge)
    fitted_runs = [run for run in chain.runs if not run.is_given]
    connectors = [_connector(first, second, 2 * error) for first, second in pairwise(chain.runs)]
    return _BorderLines(
        creases=[run for run in chain.runs if run.is_given],
        steps=[_Step(len(run.points), run.line.span(run.points, SAME_HEIGHT)) for run in fitted_runs],
        connectors=[ends for ends in connectors if ends is not None],
        curves=round_walls(chain._replace(is_closed=is_closed), segmentation.cloud.spacing),
    )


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

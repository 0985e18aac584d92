"""The lines along which a roof may crease or step."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from roofnet.geometry.arrays import Floats, Mask
from roofnet.geometry.compiled import compiled
from roofnet.geometry.polylines import Line, StraightRun, straight_runs
from roofnet.geometry.rings import sides_of
from roofnet.model.roof import SAME_HEIGHT
from roofnet.reconstruction.outline.regular import boundary_error
from roofnet.reconstruction.planes.moments import MIN_PLANE_POINTS
from roofnet.reconstruction.segmentation import Segmentation

# Lines run on by this many metres past the points that show them, so that they meet.
OVERSHOOT = 5.0
# The cosine of the greatest angle, 3.6°, at which a step continues another line.
_PARALLEL_COSINE = 0.998
# A border between planes scatters so many times as much as the outer boundary does.
_BORDER_ERROR_FACTOR = 1.3


class _Step(NamedTuple):
    """A straight stretch of border along which two planes do not meet."""

    support: int
    """The number of the border's places that lie along it."""
    ends: Floats
    overshoot: float
    """How far its line runs on past each end, in metres."""


def crease_and_step_lines(
    segmentation: Segmentation, overshoots: Mapping[int, float] | None = None
) -> tuple[list[Floats], list[Floats]]:
    """Cut the borders between planes into straight lines, and return the ends of the creases and the steps.

    A crease is an intersection along which neighbouring planes really meet. `overshoots` gives the metres by
    which the lines of some planes must run on, where that is farther than usual.
    """
    cloud = segmentation.cloud
    if overshoots is None:
        overshoots = {}
    error = boundary_error(cloud)
    tolerance = 2 * error
    crease_spans: dict[Line, list[Floats]] = {}
    steps = []
    connectors = []
    for border in segmentation.borders:
        if len(border.points) < (2 if border.ends else MIN_PLANE_POINTS):
            continue
        runs = straight_runs(
            border.points, segmentation.directions, _BORDER_ERROR_FACTOR * error, border.ridge
        )
        for first, second in pairwise(runs):
            connector = _connector(first, second, tolerance)
            if connector is not None:
                connectors.append(connector)
        overshoot = max(overshoots.get(plane, OVERSHOOT) for plane in border.planes) + 2 * cloud.spacing
        for run in runs:
            if run.is_given:
                crease_spans.setdefault(run.line, []).append(run.line.span(run.points, overshoot))
            else:
                steps.append(_Step(len(run.points), run.line.span(run.points, SAME_HEIGHT), overshoot))
    creases = [line.span(np.concatenate(spans), 0) for line, spans in crease_spans.items()]
    if not steps:
        return creases, connectors
    creases, step_lines = _merge_steps(creases, steps, segmentation.outline, tolerance)
    return creases, [*step_lines, *connectors]


def _merge_steps(
    creases: list[Floats], steps: list[_Step], outline: shapely.Polygon, tolerance: float
) -> tuple[list[Floats], list[Floats]]:
    """Put each step on a crease, wall or better seen step that it continues to within `tolerance` metres.

    Return the ends of the creases, some now longer, and of the other lines that carry a step.
    """
    steps = sorted(steps, key=lambda step: -step.support)
    walls = np.concatenate(sides_of(outline), axis=1)
    walls = walls[np.argsort(-np.hypot(*(walls[:, 2:] - walls[:, :2]).T))]
    segments = np.concatenate([np.reshape(creases, (-1, 4)), walls, [step.ends.ravel() for step in steps]])
    carries_step = _line_up(segments, np.array([step.overshoot for step in steps]), tolerance)
    ends = segments.reshape(-1, 2, 2)
    count = len(creases)
    return list(ends[:count]), list(ends[count:][carries_step[count:]])


@compiled
def _line_up(segments: Floats, overshoots: Floats, tolerance: float) -> Mask:
    """Lengthen, for each step, the first segment that it nearly continues, or else the step itself.

    `segments` are rows of x and y of both ends, and are changed in place. The last of them are the steps, one
    for each of the `overshoots`. Return which segments now carry a step.
    """
    first_step = len(segments) - len(overshoots)
    carries_step = np.zeros(len(segments), np.bool_)
    for step in range(first_step, len(segments)):
        x0, y0 = segments[step, 0], segments[step, 1]
        x1, y1 = segments[step, 2], segments[step, 3]
        overshoot = overshoots[step - first_step]
        for line in range(step + 1):
            # The line starts at (x, y), and runs along the unit vector (u, v).
            x, y = segments[line, 0], segments[line, 1]
            u = segments[line, 2] - x
            v = segments[line, 3] - y
            length = math.sqrt(u * u + v * v)
            u /= length
            v /= length
            start = (x0 - x) * u + (y0 - y) * v
            end = (x1 - x) * u + (y1 - y) * v
            low = min(start, end) - overshoot
            high = max(start, end) + overshoot
            offset = max(abs((x0 - x) * v - (y0 - y) * u), abs((x1 - x) * v - (y1 - y) * u))
            is_parallel = abs(end - start) > _PARALLEL_COSINE * math.hypot(x1 - x0, y1 - y0)
            is_drawn = carries_step[line] or line < first_step or line == step
            if is_drawn and offset < tolerance and is_parallel and low < length and high > 0:
                low = min(low, 0.0)
                high = max(high, length)
                segments[line, 0], segments[line, 1] = x + low * u, y + low * v
                segments[line, 2], segments[line, 3] = x + high * u, y + high * v
                carries_step[line] = True
                break
    return carries_step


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

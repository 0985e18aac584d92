"""The lines along which a roof may crease or step."""

import math
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from roofnet.geometry.arrays import Floats, Mask
from roofnet.geometry.compiled import compiled
from roofnet.geometry.polylines import Line, Run, straight_runs
from roofnet.geometry.rings import sides_of
from roofnet.model.roof import SAME_HEIGHT
from roofnet.reconstruction.outline.regular import boundary_error
from roofnet.reconstruction.planes.moments import LEAST_POINTS
from roofnet.reconstruction.segmentation import Segmentation

# Lines run on by this many metres past the points that show them, so that they meet.
OVERSHOOT = 5.0
# The cosine of the greatest angle, 3.6°, at which a step continues another line.
_PARALLEL = 0.998
# A border between planes scatters so many times as much as the outer boundary does.
_BORDER_ERROR = 1.3


def crease_and_step_lines(
    segmentation: Segmentation, overshoots: Mapping[int, float] | None = None
) -> tuple[list[Floats], list[Floats]]:
    """The ends of each intersection that neighbouring planes really meet along, and of each step.

    `overshoots` are for planes whose lines must run on farther than usual.
    """
    cloud = segmentation.cloud
    tolerance, overshoots = 2 * boundary_error(cloud), overshoots or {}
    creases: dict[Line, list[Floats]] = {}
    steps, connectors = [], []
    for border in segmentation.borders:
        if len(border.points) < (2 if border.ends else LEAST_POINTS):
            continue
        runs = straight_runs(
            border.points, segmentation.directions, _BORDER_ERROR * boundary_error(cloud), border.ridge
        )
        connectors += [line for pair in pairwise(runs) if (line := _connector(*pair, tolerance)) is not None]
        overshoot = max(overshoots.get(plane, OVERSHOOT) for plane in border.planes) + 2 * cloud.spacing
        for run in runs:
            if run.is_given:
                creases.setdefault(run.line, []).append(run.line.span(run.points, overshoot))
            else:
                steps.append((len(run.points), run.line.span(run.points, SAME_HEIGHT), overshoot))
    lines = [line.span(np.concatenate(spans), 0) for line, spans in creases.items()]
    if not steps:
        return lines, connectors
    steps.sort(key=lambda step: -step[0])
    walls = np.concatenate(sides_of(segmentation.outline), axis=1)
    walls = walls[np.argsort(-np.hypot(*(walls[:, 2:] - walls[:, :2]).T))]
    segments = np.concatenate([np.reshape(lines, (-1, 4)), walls, [ends.ravel() for _, ends, _ in steps]])
    is_used = _line_up(segments, np.array([overshoot for *_, overshoot in steps]), tolerance)
    segments = segments.reshape(-1, 2, 2)
    return list(segments[: len(lines)]), [*segments[len(lines) :][is_used[len(lines) :]], *connectors]


@compiled
def _line_up(segments: Floats, overshoots: Floats, tolerance: float) -> Mask:
    """The last segments are steps. Each lengthens the first one that it nearly continues, or itself.

    Returns which segments now carry a step.
    """
    first, is_used = len(segments) - len(overshoots), np.zeros(len(segments), np.bool_)
    for step in range(first, len(segments)):
        x0, y0, x1, y1 = segments[step, 0], segments[step, 1], segments[step, 2], segments[step, 3]
        margin = overshoots[step - first]
        for line in range(step + 1):
            x, y = segments[line, 0], segments[line, 1]
            u, v = segments[line, 2] - x, segments[line, 3] - y
            length = math.sqrt(u * u + v * v)
            u, v = u / length, v / length
            start, end = (x0 - x) * u + (y0 - y) * v, (x1 - x) * u + (y1 - y) * v
            low, high = min(start, end) - margin, max(start, end) + margin
            offset = max(abs((x0 - x) * v - (y0 - y) * u), abs((x1 - x) * v - (y1 - y) * u))
            is_parallel = abs(end - start) > _PARALLEL * math.hypot(x1 - x0, y1 - y0)
            if (
                (line < first or line == step or is_used[line])
                and offset < tolerance
                and is_parallel
                and low < length
                and high > 0
            ):
                low, high, is_used[line] = min(low, 0.0), max(high, length), True
                segments[line, 0], segments[line, 1] = x + low * u, y + low * v
                segments[line, 2], segments[line, 3] = x + high * u, y + high * v
                break
    return is_used


def _connector(first: Run, second: Run, margin: float) -> Floats | None:
    """A short line across two runs that follow each other but never meet, and would leave the border open."""
    x, y = second.points[0].tolist()
    meeting = first.line.meet(second.line)
    if meeting and math.dist(meeting, (x, y)) < OVERSHOOT:
        return None
    u, v, _ = first.line
    feet = np.array([first.line.foot(x, y), second.line.foot(x, y)])
    return Line(-v, u, u * y - v * x).span(feet, margin)

"""The lines along which a roof may crease or step."""

import math
from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import shapely

from roofnet.arrays import Floats
from roofnet.geometry.polylines import Line, Run, straight_runs
from roofnet.geometry.rings import sides_of
from roofnet.outline.regular import boundary_error
from roofnet.segmentation import Segmentation

# Lines run on by this many metres past the points that show them, so that they meet.
OVERSHOOT = 5.0
_PARALLEL = 0.998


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
        if len(border.points) < (2 if border.ends else 8):
            continue
        runs = straight_runs(
            border.points, segmentation.directions, 1.3 * boundary_error(cloud), border.ridge
        )
        connectors += [
            connector for pair in pairwise(runs) if (connector := _connector(*pair, tolerance)) is not None
        ]
        overshoot = max(overshoots.get(plane, OVERSHOOT) for plane in border.planes) + 2 * cloud.spacing
        for run in runs:
            if run.is_given:
                creases.setdefault(run.line, []).append(run.line.span(run.points, overshoot))
            else:
                steps.append((run, overshoot))

    # A step that nearly continues a crease, a wall or a longer step is put in line with it.
    walls = _walls(segmentation.outline) if steps else []
    lines: dict[Line, list[Floats]] = {}
    for run, overshoot in sorted(steps, key=lambda step: -len(step[0].points)):
        tips = run.line.span(run.points, 0).tolist()
        line = next(
            (other for other in (*creases, *walls, *lines) if _continues(other, run.line, tips, tolerance)),
            run.line,
        )
        (creases if line in creases else lines).setdefault(line, []).append(line.span(run.points, overshoot))
    return (
        [line.span(np.concatenate(points), 0) for line, points in creases.items()],
        [line.span(np.concatenate(points), 0) for line, points in lines.items()] + connectors,
    )


def _connector(first: Run, second: Run, margin: float) -> Floats | None:
    """A short line across two runs that follow each other but never meet, and would leave the border open."""
    x, y = second.points[0].tolist()
    meeting = first.line.meet(second.line)
    if meeting and math.dist(meeting, (x, y)) < OVERSHOOT:
        return None
    u, v, _ = first.line
    feet = np.array([first.line.foot(x, y), second.line.foot(x, y)])
    return Line(-v, u, u * y - v * x).span(feet, 1.1 * margin)


def _continues(line: Line, step: Line, ends: list[list[float]], tolerance: float) -> bool:
    a, b, offset = line
    (x0, y0), (x1, y1) = ends
    is_near = abs(a * x0 + b * y0 - offset) < tolerance > abs(a * x1 + b * y1 - offset)
    return is_near and abs(a * step.normal_x + b * step.normal_y) > _PARALLEL


def _walls(outline: shapely.Polygon) -> list[Line]:
    """The longest first."""
    walls = []
    for (x0, y0), (x1, y1) in zip(*(ends.tolist() for ends in sides_of(outline)), strict=True):
        length = math.hypot(x1 - x0, y1 - y0) + 1e-9
        walls.append((length, Line((y1 - y0) / length, (x0 - x1) / length, (x0 * y1 - x1 * y0) / length)))
    return [line for _, line in sorted(walls, reverse=True)]

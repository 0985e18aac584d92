"""Half-hipped roofs: gables whose tops are cut off by a small hip, at one end or at both.

A hip meets the verges at two knees. That a knee lies on its slope is no linear condition, so the fit leaves
`hip_width` free, and the points draw the knee to the slope. It is put there exactly when the fit is finished.
"""

import math
from collections.abc import Mapping
from types import SimpleNamespace

import numpy as np

from roofnet.geometry.arrays import Floats, median, quantile
from roofnet.geometry.outline import Rectangle
from roofnet.reconstruction.methods.primitive.declaration import SHORTEST_EDGE, LocalCorner, Primitive
from roofnet.reconstruction.methods.primitive.library import BACK, FRONT, eaves, pitched, ridge

# The least height of the knees, as a share of the rise. With its knees any lower, a roof is a hip.
_LOWEST_KNEE = 0.25
# The share of a hip's points that are taken to lie above its foot. The rest may be on a wall or a gutter.
_FOOT_QUANTILE = 0.9
# Both ends are hipped if one has at least this share of the points that show a hip at the other.
_SECOND_HIP_SHARE = 0.25
# The numbers of the left and right knees at the front. They follow the ends of the ridge.
_FRONT_LEFT, _FRONT_RIGHT = range(BACK + 1, BACK + 3)
# The numbers of the left and right knees at the back.
_BACK_LEFT, _BACK_RIGHT = range(BACK + 3, BACK + 5)


def _knees(p: SimpleNamespace, y: float) -> list[LocalCorner]:
    """Return the left and the right knee at the end of the roof that lies at `y`."""
    return [(-p.hip_width / 2, y, p.knee_height), (p.hip_width / 2, y, p.knee_height)]


def _inequalities(p: SimpleNamespace, run: float) -> list[float]:
    """Return the limits of a half-hipped roof, whose hips reach `run` metres in from its ends."""
    return [
        *pitched(p.rise, p.width / 2),
        *pitched(p.rise - p.knee_height, run),
        p.knee_height - _LOWEST_KNEE * p.rise,
        p.ridge_length - SHORTEST_EDGE,
        p.hip_width - SHORTEST_EDGE,
        p.width - p.hip_width - SHORTEST_EDGE,
    ]


def _knees_on_slopes(parameters: Mapping[str, float]) -> dict[str, float]:
    """Return the width of the hips at which the knees lie exactly on the main slopes."""
    return {"hip_width": parameters["width"] * (1 - parameters["knee_height"] / parameters["rise"])}


HALF_HIP = Primitive(
    name="half_hip",
    shape="half_hip",
    parameters=("rise", "ridge_length", "knee_height", "hip_width"),
    corners=lambda p: [
        *eaves(p),
        *ridge(p, p.ridge_length),
        *_knees(p, -p.length / 2),
        *_knees(p, p.length / 2),
    ],
    faces=(
        (0, _FRONT_LEFT, FRONT, BACK, _BACK_LEFT, 3),
        (2, _BACK_RIGHT, BACK, FRONT, _FRONT_RIGHT, 1),
        (_FRONT_LEFT, _FRONT_RIGHT, FRONT),
        (_BACK_RIGHT, _BACK_LEFT, BACK),
    ),
    inequalities=lambda p: _inequalities(p, (p.length - p.ridge_length) / 2),
    loosens="gable",
    make_planar=_knees_on_slopes,
)

# A half-hip at the front and a gable at the back, as on one house of a semi-detached pair.
ONE_ENDED_HALF_HIP = Primitive(
    name="one_ended_half_hip",
    shape="half_hip",
    parameters=HALF_HIP.parameters,
    corners=lambda p: [
        *eaves(p),
        *ridge(p, p.ridge_length, shift=(p.length - p.ridge_length) / 2),
        *_knees(p, -p.length / 2),
    ],
    faces=(
        (3, 0, _FRONT_LEFT, FRONT, BACK),
        (2, BACK, FRONT, _FRONT_RIGHT, 1),
        (_FRONT_LEFT, _FRONT_RIGHT, FRONT),
    ),
    inequalities=lambda p: _inequalities(p, p.length - p.ridge_length),
    loosens="gable",
    make_planar=_knees_on_slopes,
)

HALF_HIPS = (HALF_HIP, ONE_ENDED_HALF_HIP)


def half_hip_start(
    ridged: Mapping[str, float], points: Floats, tolerance: float, least_count: float
) -> tuple[Primitive, dict[str, float]] | None:
    """Return the half-hip that a fitted gable or hip may really be, and the parameters to start it from.

    `ridged` are the parameters of that fit. An end is hipped if at least `least_count` of the roof points
    there lie over `tolerance` metres under the main slopes, and above the eaves. Return None if neither end
    is, or if the hips come right down to the eaves.
    """
    plan = Rectangle(ridged["x"], ridged["y"], ridged["angle"], ridged["width"], ridged["length"])
    rise = ridged["rise"]
    if min(plan.width, rise) <= 0:
        return None
    slope = rise / (plan.width / 2)
    across, along = plan.to_local(points)
    below_ridge = ridged["z"] + rise - points[:, 2]
    from_end = plan.length / 2 - np.abs(along)
    is_on_hip = (below_ridge > slope * np.abs(across) + tolerance) & (below_ridge < rise)
    is_on_hip &= from_end < plan.width / 2
    front_count = np.count_nonzero(is_on_hip & (along < 0))
    back_count = np.count_nonzero(is_on_hip & (along > 0))
    if max(front_count, back_count) < least_count:
        return None
    hip_rise = quantile(below_ridge[is_on_hip], _FOOT_QUANTILE)
    if hip_rise > (1 - _LOWEST_KNEE) * rise:
        return None

    # A hip is taken to be as steep as the main slopes, which tells from each point where the ridge ends.
    run = median(from_end[is_on_hip] + below_ridge[is_on_hip] / slope)
    start = {**ridged, "knee_height": rise - hip_rise, "hip_width": 2 * hip_rise / slope}
    if min(front_count, back_count) >= _SECOND_HIP_SHARE * max(front_count, back_count):
        return HALF_HIP, start | {"ridge_length": plan.length - 2 * run}
    if back_count > front_count:
        start["angle"] += math.pi
    return ONE_ENDED_HALF_HIP, start | {"ridge_length": plan.length - run}

"""The primitives. To add one, declare it here and list it in `PRIMITIVES`.

Throughout, `p` holds a primitive's parameters as attributes, in metres.
"""

import math
from collections.abc import Mapping
from types import SimpleNamespace

from roofnet.geometry.rings import edges
from roofnet.reconstruction.methods.primitive.declaration import SHORTEST_EDGE, LocalCorner, Primitive
from roofnet.reconstruction.methods.primitive.estimate import LEVEL_SLOPE, Estimate

# The steepest slope of a primitive's face, as rise over run: 70°.
_STEEPEST_FACE = 2.75
# The gentlest slope of a pitched face, as rise over run: 3°.
GENTLEST_PITCH = 0.05
# The number of the corner at the ridge's front end (-y). The four corners of the eaves come before it.
FRONT = 4
# The number of the corner at the ridge's back end (+y).
BACK = 5


def eaves(p: SimpleNamespace, right: float = 0, back: float = 0) -> list[LocalCorner]:
    """Return the four corners of the eaves, with the right and back sides raised by so many metres."""
    x, y = p.width / 2, p.length / 2
    return [(-x, -y, 0), (x, -y, right), (x, y, right + back), (-x, y, back)]


def ridge(p: SimpleNamespace, length: float, offset: float = 0, shift: float = 0) -> list[LocalCorner]:
    """Return the two ends of a ridge of this length, whose middle lies `offset` across and `shift` along."""
    return [(offset, shift - length / 2, p.rise), (offset, shift + length / 2, p.rise)]


def pitched(rise: float, run: float) -> list[float]:
    """Return the inequalities that keep one slope from being too gentle, too steep or too narrow."""
    return [rise - GENTLEST_PITCH * run, _STEEPEST_FACE * run - rise, run - SHORTEST_EDGE]


def _peaked(estimate: Estimate) -> dict[str, float]:
    """Guess the rise and the height of the eaves, for a roof whose top is over its middle."""
    return {"rise": estimate.rise, "z": estimate.top - estimate.rise}


FLAT = Primitive(
    name="flat",
    shape="flat",
    parameters=(),
    corners=eaves,
    faces=((0, 1, 2, 3),),
    inequalities=lambda p: [],
    guess=lambda estimate: {"z": estimate.middle},
)

DRAINED_FLAT = Primitive(
    name="drained_flat",
    shape="flat",
    parameters=("fall_across", "fall_along"),
    corners=lambda p: eaves(p, -p.fall_across, -p.fall_along),
    faces=FLAT.faces,
    inequalities=lambda p: [
        LEVEL_SLOPE * side + sign * fall
        for side, fall in ((p.width, p.fall_across), (p.length, p.fall_along))
        for sign in (-1, 1)
    ],
    loosens="flat",
)

SHED = Primitive(
    name="shed",
    shape="shed",
    parameters=("rise",),
    corners=lambda p: eaves(p, p.rise),
    faces=FLAT.faces,
    inequalities=lambda p: [p.rise - LEVEL_SLOPE * p.width, _STEEPEST_FACE * p.width - p.rise],
    guess=lambda estimate: {"rise": 2 * estimate.rise, "z": estimate.middle - estimate.rise},
)

GABLE = Primitive(
    name="gable",
    shape="gable",
    parameters=("rise",),
    corners=lambda p: [*eaves(p), *ridge(p, p.length)],
    faces=((0, FRONT, BACK, 3), (FRONT, 1, 2, BACK)),
    inequalities=lambda p: pitched(p.rise, p.width / 2),
    guess=lambda estimate: _peaked(estimate) | estimate.centred_across(),
    has_ridge=True,
)

ASYMMETRIC_GABLE = Primitive(
    name="asymmetric_gable",
    shape="gable",
    parameters=("rise", "ridge_offset", "eave_step"),
    corners=lambda p: [*eaves(p, p.eave_step), *ridge(p, p.length, p.ridge_offset)],
    faces=GABLE.faces,
    inequalities=lambda p: [
        *pitched(p.rise, p.width / 2 + p.ridge_offset),
        *pitched(p.rise - p.eave_step, p.width / 2 - p.ridge_offset),
    ],
    # Wherever the ridge lies, half of a gable is above half its height.
    guess=lambda estimate: {
        "rise": 2 * (estimate.top - estimate.middle),
        "z": 2 * estimate.middle - estimate.top,
        "ridge_offset": estimate.ridge_offset,
    },
    loosens="gable",
)

HIP = Primitive(
    name="hip",
    shape="hip",
    parameters=("rise", "ridge_length"),
    corners=lambda p: [*eaves(p), *ridge(p, p.ridge_length)],
    faces=(*GABLE.faces, (0, 1, FRONT), (2, 3, BACK)),
    inequalities=lambda p: [
        *pitched(p.rise, p.width / 2),
        *pitched(p.rise, (p.length - p.ridge_length) / 2),
        p.ridge_length - SHORTEST_EDGE,
    ],
    guess=lambda estimate: (
        _peaked(estimate)
        | estimate.centred_across()
        | {"ridge_length": max(estimate.outline.length - estimate.outline.width, 2 * SHORTEST_EDGE)}
    ),
    has_ridge=True,
)

ASYMMETRIC_HIP = Primitive(
    name="asymmetric_hip",
    shape="hip",
    parameters=("rise", "ridge_length", "ridge_offset", "ridge_shift"),
    corners=lambda p: [*eaves(p), *ridge(p, p.ridge_length, p.ridge_offset, p.ridge_shift)],
    faces=HIP.faces,
    inequalities=lambda p: [
        *pitched(p.rise, p.width / 2 + p.ridge_offset),
        *pitched(p.rise, p.width / 2 - p.ridge_offset),
        *pitched(p.rise, (p.length - p.ridge_length) / 2 + p.ridge_shift),
        *pitched(p.rise, (p.length - p.ridge_length) / 2 - p.ridge_shift),
        p.ridge_length - SHORTEST_EDGE,
    ],
    loosens="hip",
)


def _without_steeper_hip(hip: Mapping[str, float]) -> dict[str, float]:
    """Return the start of a one-ended hip, from an asymmetric hip whose steeper end becomes a gable.

    The roof is turned round if need be, so that the gentler hip is in front.
    """
    sign = math.copysign(1, hip["ridge_shift"])
    return {
        "angle": hip["angle"] + (1 - sign) * math.pi / 2,
        "ridge_offset": sign * hip["ridge_offset"],
        "ridge_length": (hip["length"] + hip["ridge_length"]) / 2 - sign * hip["ridge_shift"],
    }


# A hip at one end and a gable at the other, as on the last house of a terrace.
ONE_ENDED_HIP = Primitive(
    name="one_ended_hip",
    shape="hip",
    parameters=("rise", "ridge_length", "ridge_offset"),
    corners=lambda p: [*eaves(p), *ridge(p, p.ridge_length, p.ridge_offset, (p.length - p.ridge_length) / 2)],
    faces=HIP.faces[:3],
    inequalities=lambda p: [
        *pitched(p.rise, p.width / 2 + p.ridge_offset),
        *pitched(p.rise, p.width / 2 - p.ridge_offset),
        *pitched(p.rise, p.length - p.ridge_length),
        p.ridge_length - SHORTEST_EDGE,
    ],
    loosens="asymmetric_hip",
    adapt=_without_steeper_hip,
)

PYRAMID = Primitive(
    name="pyramid",
    shape="pyramid",
    parameters=("rise",),
    corners=lambda p: [*eaves(p), (0, 0, p.rise)],
    faces=tuple((a, b, FRONT) for a, b in edges(FLAT.faces[0])),
    inequalities=lambda p: [*pitched(p.rise, p.width / 2), *pitched(p.rise, p.length / 2)],
    guess=lambda estimate: _peaked(estimate) | {"x": estimate.summit[0], "y": estimate.summit[1]},
)

ASYMMETRIC_PYRAMID = Primitive(
    name="asymmetric_pyramid",
    shape="pyramid",
    parameters=("rise", "ridge_offset", "ridge_shift"),
    corners=lambda p: [*eaves(p), (p.ridge_offset, p.ridge_shift, p.rise)],
    faces=PYRAMID.faces,
    inequalities=lambda p: [
        limit
        for side, offset in ((p.width, p.ridge_offset), (p.length, p.ridge_shift))
        for limit in (*pitched(p.rise, side / 2 + offset), *pitched(p.rise, side / 2 - offset))
    ],
    loosens="pyramid",
)

PRIMITIVES = (
    FLAT,
    DRAINED_FLAT,
    SHED,
    GABLE,
    ASYMMETRIC_GABLE,
    HIP,
    ASYMMETRIC_HIP,
    ONE_ENDED_HIP,
    PYRAMID,
    ASYMMETRIC_PYRAMID,
)

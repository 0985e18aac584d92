"""Tents, domes and hangars, as planar facets.

An arc is not linear in its rise. So a section is a parabola, which is, plus a `bulge` that fills it out
toward one steep arc. Every circular arc up to a half circle lies close to one of those.
"""

import math
from types import SimpleNamespace

import numpy as np

from roofnet.reconstruction.methods.primitive.declaration import Corner, Primitive
from roofnet.reconstruction.methods.primitive.estimate import Estimate
from roofnet.reconstruction.methods.primitive.library import GENTLEST, pitched

_STEEP_RISE = 0.75
_DOME_SIDES = 16
# Shares of the half span, closer together toward the foot, where a roof is steeper.
_RINGS, _RIBS = 5, 6
_DOME_RINGS = [math.sin(step / _RINGS) / math.sin(1) for step in range(_RINGS, 0, -1)]
_VAULT_RIBS = [math.sin(step / _RIBS) / math.sin(1) for step in range(-_RIBS, _RIBS + 1)]


def regular_polygon(sides: int) -> list[tuple[float, float]]:
    """A regular polygon's corners, stretched to a width and length of one."""
    angles = np.arange(1, 2 * sides, 2) * math.pi / sides
    x, y = np.cos(angles), np.sin(angles)
    return list(zip((x / np.ptp(x)).tolist(), (y / np.ptp(y)).tolist(), strict=True))


def _section(p: SimpleNamespace, share: float) -> float:
    radius = (1 + _STEEP_RISE**2) / (2 * _STEEP_RISE)
    parabola, arc = 1 - share**2, 1 - (radius - math.sqrt(radius**2 - share**2)) / _STEEP_RISE
    return float(p.rise * parabola + p.bulge * (arc - parabola))


def _curved_constraints(p: SimpleNamespace) -> list[float]:
    return [p.bulge, 1.6 * p.rise - p.bulge, p.rise - GENTLEST * p.width, p.width - p.rise]


def _rise_over(estimate: Estimate, median_share: float) -> dict[str, float]:
    """For a shape whose median height is this share of its rise below its top."""
    rise = max(estimate.top - estimate.middle, 0) / median_share
    return {"rise": rise, "z": estimate.top - rise, "bulge": rise / 3}


def _tent(sides: int, turn: float) -> Primitive:
    """A cone over a polygon. The estimate knows no more of its angle than a square's, so `turn` varies it."""

    def guess(estimate: Estimate) -> dict[str, float]:
        size = (estimate.outline.width + estimate.outline.length) / 2
        rise = estimate.slope * size / 2
        pose = {"width": size, "length": size, "angle": estimate.outline.angle + turn}
        return pose | {"rise": rise, "z": estimate.middle - rise / 3}

    return Primitive(
        name=f"tent_{sides}",
        shape="tent",
        parameters=("rise",),
        corners=lambda p: [
            *((x * p.width, y * p.length, 0) for x, y in regular_polygon(sides)),
            (0, 0, p.rise),
        ],
        faces=tuple((side, (side + 1) % sides, sides) for side in range(sides)),
        inequalities=lambda p: [*pitched(p.rise, p.width / 2), *pitched(p.rise, p.length / 2)],
        guess=guess,
        sides=sides,
    )


def _dome_corners(p: SimpleNamespace) -> list[Corner]:
    boundary = regular_polygon(_DOME_SIDES)
    rings = [
        (x * share * p.width, y * share * p.length, _section(p, share))
        for share in _DOME_RINGS
        for x, y in boundary
    ]
    return [*rings, (0, 0, p.rise)]


def _dome_faces() -> list[tuple[int, ...]]:
    apex = _DOME_SIDES * len(_DOME_RINGS)
    edges = [
        (ring + side, ring + (side + 1) % _DOME_SIDES)
        for ring in range(0, apex, _DOME_SIDES)
        for side in range(_DOME_SIDES)
    ]
    return [
        (a, b, b + _DOME_SIDES, a + _DOME_SIDES) if a + _DOME_SIDES < apex else (a, b, apex) for a, b in edges
    ]


DOME = Primitive(
    name="dome",
    shape="dome",
    parameters=("rise", "bulge"),
    corners=_dome_corners,
    faces=tuple(_dome_faces()),
    inequalities=_curved_constraints,
    guess=lambda estimate: _rise_over(estimate, 0.4),
    sides=_DOME_SIDES,
)

HANGAR = Primitive(
    name="hangar",
    shape="hangar",
    parameters=("rise", "bulge"),
    corners=lambda p: [
        (x * p.width / 2, y * p.length / 2, _section(p, x)) for x in _VAULT_RIBS for y in (-1, 1)
    ],
    faces=tuple((rib, rib + 2, rib + 3, rib + 1) for rib in range(0, 2 * len(_VAULT_RIBS) - 2, 2)),
    inequalities=_curved_constraints,
    guess=lambda estimate: _rise_over(estimate, 0.2),
    has_ridge=True,
)

CURVED_PRIMITIVES = (
    *(_tent(sides, part * math.tau / sides / 3) for sides in (6, 8, 12) for part in range(3)),
    _tent(24, 0),
    DOME,
    HANGAR,
)

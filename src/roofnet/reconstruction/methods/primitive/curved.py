"""Tents, domes and hangars, as planar facets.

An arc is not linear in its rise. So a section is a parabola, which is, plus a `bulge` that fills it out
toward one steep arc. Every circular arc up to a half circle lies close to one of those.
"""

import math
from types import SimpleNamespace

import numpy as np

from roofnet.reconstruction.methods.primitive.declaration import LocalCorner, Primitive
from roofnet.reconstruction.methods.primitive.estimate import Estimate
from roofnet.reconstruction.methods.primitive.library import GENTLEST_PITCH, pitched

# The rise of the steep arc toward which a section bulges, as a share of its half span.
_STEEP_RISE = 0.75
# The number of facets round a dome.
_DOME_SIDES = 16
# The number of rings of facets on a dome.
_RINGS = 5
# The number of facets on each side of a vault.
_RIBS = 6
# The radii of a dome's rings as shares of its own, closer together toward the foot, where it is steeper.
_DOME_RINGS = [math.sin(step / _RINGS) / math.sin(1) for step in range(_RINGS, 0, -1)]
# The places of a vault's ribs across it, from -1 to 1, spaced in the same way.
_VAULT_RIBS = [math.sin(step / _RIBS) / math.sin(1) for step in range(-_RIBS, _RIBS + 1)]


def regular_polygon(sides: int) -> list[tuple[float, float]]:
    """Return a regular polygon's corners about the origin, stretched to a width and length of one."""
    angles = np.arange(1, 2 * sides, 2) * math.pi / sides
    x, y = np.cos(angles), np.sin(angles)
    return list(zip((x / np.ptp(x)).tolist(), (y / np.ptp(y)).tolist(), strict=True))


def _section(p: SimpleNamespace, share: float) -> float:
    """Return the height of a curved roof above its eaves, at this share of the way from middle to eaves."""
    radius = (1 + _STEEP_RISE**2) / (2 * _STEEP_RISE)
    parabola = 1 - share**2
    arc = 1 - (radius - math.sqrt(radius**2 - share**2)) / _STEEP_RISE
    return float(p.rise * parabola + p.bulge * (arc - parabola))


def _curved_constraints(p: SimpleNamespace) -> list[float]:
    """Return the inequalities that keep a section convex, and neither flat nor higher than it is wide."""
    return [p.bulge, 1.6 * p.rise - p.bulge, p.rise - GENTLEST_PITCH * p.width, p.width - p.rise]


def _rise_over(estimate: Estimate, median_share: float) -> dict[str, float]:
    """Guess the heights of a curved roof whose median height lies this share of its rise below its top."""
    rise = max(estimate.top - estimate.middle, 0) / median_share
    return {"rise": rise, "z": estimate.top - rise, "bulge": rise / 3}


def _tent(sides: int, turn: float) -> Primitive:
    """Declare a cone over a regular polygon of so many sides.

    An estimate knows no more of its angle than a square's, so the guess is turned by `turn` radians.
    """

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


def _dome_corners(p: SimpleNamespace) -> list[LocalCorner]:
    """Return the corners of a dome's rings, from the eaves inward, and last its apex."""
    boundary = regular_polygon(_DOME_SIDES)
    rings = [
        (x * share * p.width, y * share * p.length, _section(p, share))
        for share in _DOME_RINGS
        for x, y in boundary
    ]
    return [*rings, (0, 0, p.rise)]


def _dome_faces() -> list[tuple[int, ...]]:
    """Return a dome's facets: quadrilaterals between its rings, and triangles round its apex."""
    apex = _DOME_SIDES * len(_DOME_RINGS)
    faces: list[tuple[int, ...]] = []
    for ring in range(0, apex, _DOME_SIDES):
        for side in range(_DOME_SIDES):
            start = ring + side
            end = ring + (side + 1) % _DOME_SIDES
            if start + _DOME_SIDES < apex:
                faces.append((start, end, end + _DOME_SIDES, start + _DOME_SIDES))
            else:
                faces.append((start, end, apex))
    return faces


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

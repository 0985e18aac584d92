"""A primitive with the walls that were seen under its eaves, so that one solve fits the whole solid."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.geometry.outline import Rectangle
from roofnet.reconstruction.methods.primitive.declaration import LocalCorner, Primitive
from roofnet.reconstruction.methods.primitive.objective import Z
from roofnet.reconstruction.outline.walls import MAX_EAVES_WIDTH

# The names of the overhangs, in the order of the edges of a plan. The front is at -y.
OVERHANGS = "overhang_front", "overhang_right", "overhang_back", "overhang_left"


@cache
def with_walls(roof: Primitive, overhangs: tuple[str, ...]) -> Primitive:
    """Return a rectangular primitive with a wall under each of the named overhangs.

    Each of those overhangs becomes a parameter. Its wall runs from the height of the eaves down to zero.
    """

    def corners(p: SimpleNamespace) -> list[LocalCorner]:
        """Return the roof's corners, and then the top and the foot of each corner of the walls."""
        front, right, back, left = (getattr(p, name, 0) for name in OVERHANGS)
        left_x = left - p.width / 2
        right_x = p.width / 2 - right
        front_y = front - p.length / 2
        back_y = p.length / 2 - back
        plan = (left_x, front_y), (right_x, front_y), (right_x, back_y), (left_x, back_y)
        return [*roof.corners(p), *((x, y, z) for x, y in plan for z in (0, -p.z))]

    def inequalities(p: SimpleNamespace) -> list[float]:
        """Return the roof's limits, and those that keep the walls under it and apart."""
        front, right, back, left = (getattr(p, name, 0) for name in OVERHANGS)
        room_across = p.width - left - right - MAX_EAVES_WIDTH
        room_along = p.length - front - back - MAX_EAVES_WIDTH
        return [*roof.inequalities(p), *(getattr(p, name) for name in overhangs), room_across, room_along]

    walls = []
    for name in overhangs:
        side = OVERHANGS.index(name)
        start_top = len(roof.basis) + 2 * side
        end_top = len(roof.basis) + 2 * ((side + 1) % len(OVERHANGS))
        walls.append((start_top, start_top + 1, end_top + 1, end_top))
    return replace(
        roof,
        parameters=roof.parameters + overhangs,
        corners=corners,
        faces=(*roof.faces, *walls),
        inequalities=inequalities,
    )


def wall_corners(values: Floats, overhangs: Mapping[str, float]) -> Floats:
    """Return the four corners in plan of the walls under a fitted primitive. A missing overhang is zero."""
    eaves = Rectangle(*values[:Z].tolist())
    front, right, back, left = (overhangs.get(name, 0) for name in OVERHANGS)
    x, y = eaves.to_world((left - right) / 2, (front - back) / 2)
    walls = Rectangle(x, y, eaves.angle, eaves.width - left - right, eaves.length - front - back)
    return np.asarray(walls.corners())

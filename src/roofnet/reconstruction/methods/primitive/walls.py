"""A primitive with the walls that were seen under its eaves, so that one solve fits the whole solid."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.geometry.outline import Rectangle
from roofnet.reconstruction.methods.primitive.declaration import Corner, Primitive
from roofnet.reconstruction.methods.primitive.objective import Z
from roofnet.reconstruction.outline.walls import EAVES

# In the order of the edges of a plan. The front is at -y.
OVERHANGS = "overhang_front", "overhang_right", "overhang_back", "overhang_left"


@cache
def with_walls(roof: Primitive, overhangs: tuple[str, ...]) -> Primitive:
    """Each of these overhangs is a parameter, and has its wall, from the eaves down to height zero."""

    def corners(p: SimpleNamespace) -> list[Corner]:
        front, right, back, left = (getattr(p, name, 0) for name in OVERHANGS)
        xs, ys = (left - p.width / 2, p.width / 2 - right), (front - p.length / 2, p.length / 2 - back)
        plan = (xs[0], ys[0]), (xs[1], ys[0]), (xs[1], ys[1]), (xs[0], ys[1])
        return [*roof.corners(p), *((x, y, z) for x, y in plan for z in (0, -p.z))]

    def inequalities(p: SimpleNamespace) -> list[float]:
        front, right, back, left = (getattr(p, name, 0) for name in OVERHANGS)
        between = p.width - left - right - EAVES, p.length - front - back - EAVES
        return [*roof.inequalities(p), *(getattr(p, name) for name in overhangs), *between]

    tops = [len(roof.basis) + 2 * (side % len(OVERHANGS)) for side in range(len(OVERHANGS) + 1)]
    walls = [
        (tops[side], tops[side] + 1, tops[side + 1] + 1, tops[side + 1])
        for side in map(OVERHANGS.index, overhangs)
    ]
    return replace(
        roof,
        parameters=roof.parameters + overhangs,
        corners=corners,
        faces=(*roof.faces, *walls),
        inequalities=inequalities,
    )


def wall_corners(values: Floats, overhangs: Mapping[str, float]) -> Floats:
    """In plan."""
    plan, (front, right, back, left) = (
        Rectangle(*values[:Z].tolist()),
        (overhangs.get(name, 0) for name in OVERHANGS),
    )
    x, y = plan.to_world((left - right) / 2, (front - back) / 2)
    return np.asarray(
        Rectangle(x, y, plan.angle, plan.width - left - right, plan.length - front - back).corners()
    )

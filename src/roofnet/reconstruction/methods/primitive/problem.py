"""What a primitive is fitted to, and the constraints that it must keep."""

import math
from dataclasses import dataclass

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.geometry.outline import Rectangle
from roofnet.reconstruction.methods.primitive.declaration import Primitive
from roofnet.reconstruction.methods.primitive.objective import Terms, Z


@dataclass(frozen=True, eq=False)
class Problem:
    points: Floats
    scale: float
    """The distance at which a point half counts as an outlier."""
    outline: Rectangle
    edge_error: float
    """How far the outline's sides may be from the truth."""
    ceiling: float = math.inf
    ground: float = 0
    max_rise_to_wall: float | None = None

    def terms(self, primitive: Primitive) -> Terms:
        # These springs on position, angle and size together act as one spring on each side.
        _, _, _, width, length = self.outline
        spring = self.edge_error**-2
        stiffness = np.array(
            [2 * spring, 2 * spring, (width**2 + length**2) / 6 * spring, spring / 2, spring / 2]
        )
        return (
            primitive.basis,
            primitive.triangles,
            self.points,
            self.scale,
            np.array(self.outline[:]),
            stiffness,
        )

    def max_area(self) -> float:
        return max((self.outline.width + self.edge_error) * (self.outline.length + self.edge_error), 2)

    def linear_constraints(self, primitive: Primitive) -> tuple[Floats, Floats]:
        """The primitive's own constraints and those on height, as `matrix @ values + constants >= 0`."""
        (matrix, constants), heights = primitive.limit_terms, primitive.height_terms
        matrices, offsets = [matrix, -heights], [constants, np.full(len(heights), self.ceiling)]
        if ratio := self.max_rise_to_wall:
            matrices.append((ratio + 1) * np.eye(len(primitive.names))[Z] - heights)
            offsets.append(np.full(len(heights), -ratio * self.ground))
        return np.concatenate(matrices), np.concatenate(offsets)

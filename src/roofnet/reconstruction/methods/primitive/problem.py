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
    """The points and the outline that a primitive is drawn to, and the limits on its height, in metres."""

    points: Floats
    scale: float
    """The distance at which a point half counts as an outlier."""
    outline: Rectangle
    """The measured rectangle to which springs draw the eaves."""
    edge_error: float
    """How far the outline's sides may be from the truth."""
    ceiling: float = math.inf
    """The height above which no corner may stand."""
    ground: float = 0
    """The height of the ground, from which the walls are measured."""
    max_rise_to_wall: float | None = None
    """The greatest ratio of the roof's rise to the walls' height, if there is one."""

    def terms(self, primitive: Primitive) -> Terms:
        """Return the arguments that the compiled cost takes, for fitting this primitive."""
        _, _, _, width, length = self.outline
        # These springs on position, angle and size together act as one spring on each side.
        spring = self.edge_error**-2
        on_position = 2 * spring
        on_angle = (width**2 + length**2) / 6 * spring
        on_size = spring / 2
        stiffness = np.array([on_position, on_position, on_angle, on_size, on_size])
        outline = np.array(self.outline[:])
        return primitive.basis, primitive.triangles, self.points, self.scale, outline, stiffness

    def max_area(self) -> float:
        """Return the largest plan that the primitive may have, in square metres."""
        return max((self.outline.width + self.edge_error) * (self.outline.length + self.edge_error), 2)

    def linear_constraints(self, primitive: Primitive) -> tuple[Floats, Floats]:
        """Return the primitive's own limits and those on height, as `matrix @ values + constants >= 0`."""
        own_matrix, own_constants = primitive.limit_terms
        heights = primitive.height_terms
        matrices = [own_matrix, -heights]
        constants = [own_constants, np.full(len(heights), self.ceiling)]
        ratio = self.max_rise_to_wall
        if ratio:
            # For each height: height - z <= ratio * (z - ground).
            matrices.append((ratio + 1) * np.eye(len(primitive.names))[Z] - heights)
            constants.append(np.full(len(heights), -ratio * self.ground))
        return np.concatenate(matrices), np.concatenate(constants)

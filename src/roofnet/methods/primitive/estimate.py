"""A rough measure of a roof, from which each primitive takes its first guess."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from roofnet.arrays import median
from roofnet.geometry.frames import nearest_quarter_turn, rotate
from roofnet.geometry.lines import ransac_line
from roofnet.geometry.outline import Rectangle, sampled_rectangle, tightest_angle
from roofnet.geometry.planes import facing_axis
from roofnet.model.cloud import BuildingCloud

# Below this slope, the way a surface faces says little about the way its building does.
LEVEL_SLOPE = math.tan(math.radians(5))

_RIDGE_POINTS = 20


@dataclass(frozen=True)
class Estimate:
    outline: Rectangle
    """Its length runs along the ridge. If the roof leans, it climbs along the width."""
    summit: tuple[float, float]
    """The middle of the ridge, in plan."""
    top: float
    middle: float
    """The median height."""
    slope: float

    @property
    def rise(self) -> float:
        """From the eaves to a ridge down the middle."""
        return self.slope * self.outline.width / 2

    @property
    def ridge_offset(self) -> float:
        """From the outline's centre, across."""
        x, y, angle, *_ = self.outline
        return (self.summit[0] - x) * math.cos(angle) + (self.summit[1] - y) * math.sin(angle)

    def centred_across(self) -> dict[str, float]:
        """The outline's centre, moved sideways to lie under the ridge."""
        x, y, angle, *_ = self.outline
        return {"x": x + self.ridge_offset * math.cos(angle), "y": y + self.ridge_offset * math.sin(angle)}

    def quarter_turned(self) -> Self:
        return replace(self, outline=self.outline.quarter_turned())


def initial_estimate(cloud: BuildingCloud) -> Estimate:
    """A RANSAC line through the highest points gives the ridge, and the slopes' directions refine it.

    Only points on the main roof take part, since the highest of all are often on a tree or a chimney.
    """
    points, normals = (
        values.compress(cloud.is_main_roof, axis=0) for values in (cloud.points, cloud.normals)
    )
    by_height = points.take(np.argsort(points[:, 2]), axis=0)
    highest = by_height[-max(_RIDGE_POINTS, len(points) // 10) :]
    x, y, ridge_angle = ransac_line(highest, 1.5 * cloud.spacing)
    upright = median(normals[:, 2])
    slope = math.sqrt(max(1 - upright**2, 0)) / max(upright, 0.1)
    axis, agreement = facing_axis(normals, normals[:, 2].copy())
    if slope < LEVEL_SLOPE or agreement < 0.2:
        axis = tightest_angle(points)
    angle = nearest_quarter_turn(axis, ridge_angle + math.pi / 2)
    across, along, _ = rotate(normals, -angle).T
    # On a broad, low or broken roof the highest points form a blob, and the line through it means nothing.
    if along @ along > 1.5 * (across @ across):
        angle, across = angle + math.pi / 2, along
    if across.sum() > 0:
        angle += math.pi
    return Estimate(
        outline=sampled_rectangle(points, angle, cloud.spacing, cloud.noise),
        summit=(x, y),
        top=float(highest[-1 - len(highest) // 8, 2]),
        middle=float(by_height[len(points) // 2, 2]),
        slope=slope,
    )

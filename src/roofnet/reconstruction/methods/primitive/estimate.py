"""Rough measures of a roof, one for each way that its ridge may run, for primitives to start from."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from roofnet.geometry.arrays import Floats, median
from roofnet.geometry.frames import rotate
from roofnet.geometry.lines import ransac_line
from roofnet.geometry.outline import Rectangle, sampled_rectangle, tightest_angle
from roofnet.geometry.planes import facing_axis
from roofnet.model.cloud import BuildingCloud

# The steepest slope that counts as level, as rise over run: 5°. Below it, the way a surface faces says little
# about the way its building does. Two starts whose angles differ by no more radians end in the same fit.
LEVEL_SLOPE = 0.0875

# Ridges are sought among the highest points: one in so many, but at least twice that number.
_RIDGE_POINTS = 10
# Normals that agree less, on a scale from 0 to 1, show no direction.
_LEAST_AGREEMENT = 0.2


@dataclass(frozen=True)
class Estimate:
    """Rough measures of a roof, in metres, for one direction of its ridge."""

    outline: Rectangle
    """The rectangle round the main roof, with its length along the ridge. A shed climbs along its width."""
    summit: tuple[float, float]
    """The middle of the ridge, in plan."""
    top: float
    """The height of the ridge."""
    middle: float
    """The median height of the main roof."""
    slope: float
    """The median slope of the main roof, as rise over run."""

    @property
    def rise(self) -> float:
        """Return the height from the eaves to a ridge that runs down the middle."""
        return self.slope * self.outline.width / 2

    @property
    def ridge_offset(self) -> float:
        """Return how far the ridge lies across from the outline's centre, with a sign."""
        x, y, angle, *_ = self.outline
        return (self.summit[0] - x) * math.cos(angle) + (self.summit[1] - y) * math.sin(angle)

    def centred_across(self) -> dict[str, float]:
        """Return `x` and `y` of the outline's centre, moved sideways to lie under the ridge."""
        x, y, angle, *_ = self.outline
        return {"x": x + self.ridge_offset * math.cos(angle), "y": y + self.ridge_offset * math.sin(angle)}

    def quarter_turned(self) -> Self:
        """Return the estimate for a ridge that runs square to this one's."""
        return replace(self, outline=self.outline.quarter_turned())

    def runs_at(self, angle: float) -> bool:
        """Tell whether the outline's angle is nearly `angle`, or half a turn from it."""
        return abs(math.remainder(angle - self.outline.angle, math.pi)) < LEVEL_SLOPE


def initial_estimates(cloud: BuildingCloud) -> list[Estimate]:
    """Return an estimate from the directions of the slopes, then one for each ridge that runs another way.

    Only points on the main roof take part, since the highest of all are often on a tree or a chimney.
    """
    points = cloud.points.compress(cloud.is_main_roof, axis=0)
    normals = cloud.normals.compress(cloud.is_main_roof, axis=0)
    by_height = points.take(np.argsort(points[:, 2]), axis=0)
    highest = by_height[-max(2 * _RIDGE_POINTS, len(points) // _RIDGE_POINTS) :]
    top = float(highest[-1 - len(highest) // _RIDGE_POINTS, 2])
    middle = float(by_height[len(points) // 2, 2])
    cosine = min(max(median(normals[:, 2]), LEVEL_SLOPE), 1)
    slope = math.tan(math.acos(cosine))

    def estimate(angle: float, x: float, y: float) -> Estimate:
        """Return the estimate whose width runs at `angle`, or the other way if the roof climbs that way."""
        falls_across = rotate(normals.sum(axis=0), -angle)[0] > 0
        angle += math.pi * falls_across
        outline = sampled_rectangle(points, angle, cloud.spacing, cloud.noise)
        return Estimate(outline, (x, y), top, middle, slope)

    across = _angle_across(points, normals, slope)
    # A level roof has no ridge.
    lines = list(ridges(highest, cloud.spacing)) if slope > LEVEL_SLOPE else []
    if lines:
        # The ridge that runs most nearly square to the slopes tells where the summit is.
        x, y, _ = min(lines, key=lambda line: abs(math.cos(line[2] - across)))
    else:
        x, y, _ = highest.mean(axis=0).tolist()
    estimates = [estimate(across, x, y)]
    for x, y, ridge_angle in lines:
        across = ridge_angle + math.pi / 2
        if not any(other.runs_at(across) for other in estimates):
            estimates.append(estimate(across, x, y))
    return estimates


def _angle_across(points: Floats, normals: Floats, slope: float) -> float:
    """Return the angle of the roof's axis along which it slopes the most, in radians.

    The axes come from the normals or, where those show no direction, from the tightest rectangle.
    """
    angle, agreement = facing_axis(normals, normals[:, 2].copy())
    if slope < LEVEL_SLOPE or agreement < _LEAST_AGREEMENT:
        angle = tightest_angle(points)
    across, along, _ = rotate(normals, -angle).T
    slopes_along = along @ along > across @ across
    angle += math.pi / 2 * slopes_along
    return float(angle)


def ridges(highest: Floats, spacing: float) -> Iterator[tuple[float, float, float]]:
    """Yield the middle (x, y) and the angle of each line that passes near a third of the highest points.

    The lines are found by RANSAC in plan, the fullest first, and each takes its points from the next.
    """
    least_count = max(len(highest) / 3, 2)
    reach = spacing * 3 / 2
    while len(highest) >= least_count:
        x, y, angle = ransac_line(highest, reach)
        offsets = Rectangle(x, y, angle, 0, 0).to_local(highest)[1]
        is_off = np.abs(offsets) > reach
        if len(highest) - np.count_nonzero(is_off) < least_count:
            return
        yield x, y, angle
        highest = highest.compress(is_off, axis=0)

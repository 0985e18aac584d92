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

# 5°. Below this slope, the way a surface faces says little about the way its building does. Two starts that
# differ by no more end in the same fit.
LEVEL_SLOPE = 0.0875

# Ridges are sought among the highest points: one in so many, but at least twice that number.
_RIDGE_POINTS = 10
# Normals that agree less, from 0 to 1, show no direction.
_LEAST_AGREEMENT = 0.2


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

    def runs_at(self, angle: float) -> bool:
        return abs(math.remainder(angle - self.outline.angle, math.pi)) < LEVEL_SLOPE


def initial_estimates(cloud: BuildingCloud) -> list[Estimate]:
    """One from the directions of the slopes, then one for each RANSAC ridge that runs another way.

    Only points on the main roof take part, since the highest of all are often on a tree or a chimney.
    """
    points, normals = (
        values.compress(cloud.is_main_roof, axis=0) for values in (cloud.points, cloud.normals)
    )
    by_height = points.take(np.argsort(points[:, 2]), axis=0)
    highest = by_height[-max(2 * _RIDGE_POINTS, len(points) // _RIDGE_POINTS) :]
    slope = math.tan(math.acos(min(max(median(normals[:, 2]), LEVEL_SLOPE), 1)))
    top, middle = float(highest[-1 - len(highest) // _RIDGE_POINTS, 2]), float(by_height[len(points) // 2, 2])

    def estimate(angle: float, x: float, y: float) -> Estimate:
        angle += math.pi * (rotate(normals.sum(axis=0), -angle)[0] > 0)
        return Estimate(
            sampled_rectangle(points, angle, cloud.spacing, cloud.noise), (x, y), top, middle, slope
        )

    angle, agreement = facing_axis(normals, normals[:, 2].copy())
    if slope < LEVEL_SLOPE or agreement < _LEAST_AGREEMENT:
        angle = tightest_angle(points)
    across, along, _ = rotate(normals, -angle).T
    angle += math.pi / 2 * (along @ along > across @ across)
    # A level roof has no ridge.
    lines = list(ridges(highest, cloud.spacing)) if slope > LEVEL_SLOPE else []
    # The ridge that runs most nearly that way tells where the summit is.
    x, y, _ = min(
        lines, key=lambda line: abs(math.cos(line[2] - angle)), default=highest.mean(axis=0).tolist()
    )
    estimates = [estimate(angle, x, y)]
    for x, y, angle in lines:
        if not any(other.runs_at(angle + math.pi / 2) for other in estimates):
            estimates.append(estimate(angle + math.pi / 2, x, y))
    return estimates


def ridges(highest: Floats, spacing: float) -> Iterator[tuple[float, float, float]]:
    """The middle and angle of each line that passes near a third of the points, the fullest first."""
    least = max(len(highest) / 3, 2)
    while len(highest) >= least:
        x, y, angle = ransac_line(highest, spacing * 3 / 2)
        is_off = np.abs(Rectangle(x, y, angle, 0, 0).to_local(highest)[1]) > spacing * 3 / 2
        if len(highest) - np.count_nonzero(is_off) < least:
            return
        yield x, y, angle
        highest = highest.compress(is_off, axis=0)

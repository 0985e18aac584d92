"""Lines through points in plan."""

import math

import numpy as np

from roofnet.arrays import Floats

_TRIALS = 48


def ransac_line(points: Floats, tolerance: float, random: np.random.Generator) -> tuple[Floats, float]:
    """A point on the line that passes near most of the points, and its angle from the x axis."""
    plan = points[:, 0] + 1j * points[:, 1]
    starts, ends = plan[random.integers(len(plan), size=(2, _TRIALS))]
    directions = np.exp(1j * np.angle(ends - starts))
    gaps = np.abs(((plan - starts[:, None]) / directions[:, None]).imag)
    inliers = plan[gaps[np.minimum(gaps, tolerance).sum(axis=1).argmin()] <= tolerance]
    centre = inliers.mean()
    spread = ((inliers - centre) ** 2).sum()
    return np.array([centre.real, centre.imag]), math.atan2(spread.imag, spread.real) / 2

"""Turns about the vertical."""

import math

import numpy as np

from roofnet.arrays import Floats


def turned(points: Floats, angle: float) -> Floats:
    """2D or 3D points turned counter-clockwise about the origin, by radians."""
    cos, sin = math.cos(angle), math.sin(angle)
    size = points.shape[-1]
    matrix: Floats = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
    return points @ matrix[:size, :size]


def nearest_quarter_turn(angle: float, target: float) -> float:
    """The angle plus whichever multiple of 90° brings it nearest to the target."""
    return target + math.remainder(angle - target, math.pi / 2)

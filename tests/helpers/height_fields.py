"""Points on surfaces that are given as a height for each place in plan."""

import numpy as np


def scattered(height, width, depth, density=10, seed=0):
    """Return noisy points at random places on a surface, which is centred on the origin."""
    random = np.random.default_rng(seed)
    x, y = random.uniform(-0.5, 0.5, (2, int(width * depth * density))) * [[width], [depth]]
    return np.column_stack([x, y, height(x, y) + random.normal(0, 0.025, len(x))])


def gabled(x, y, length=12, width=8):
    """Return the height of a house with eaves at 5 m and its ridge along x, on level ground."""
    is_on = (np.abs(x) < length / 2) & (np.abs(y) < width / 2)
    return np.where(is_on, 5 + 0.7 * (width / 2 - np.abs(y)), 0.0)

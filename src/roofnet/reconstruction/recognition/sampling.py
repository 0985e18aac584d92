"""A cloud as the network sees it, in training and in use alike.

Trained models depend on every step here. A change needs a new `MODEL_FORMAT`, with this one kept for
the models that users have.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from roofnet.geometry.arrays import Floats, median
from roofnet.geometry.frames import rotate
from roofnet.geometry.neighbours import farthest_in_plan, nearest_neighbours
from roofnet.geometry.planes import facing_axis, local_planes

MODEL_FORMAT = "1"

# Points in each level of the network. Each level is a prefix of the one before.
LEVELS = (192, 48, 12)
GROUP_SIZE = 12
FEATURES = 7

_POOL = 768
_PLANE_POINTS = 10


class Sample(NamedTuple):
    """The network's inputs, by their names in the ONNX file."""

    features: NDArray[np.float32]
    """For each point: position, normal, roughness."""
    fine_groups: NDArray[np.uint8]
    """For each point of the second level, its neighbours in the first."""
    coarse_groups: NDArray[np.uint8]
    """For each point of the third level, its neighbours in the second."""


def sample(points: Floats) -> Sample:
    """Pick points evenly in plan, scale them to unit size, and turn them square to the roof's slopes."""
    if len(points) > _POOL:
        points = points.take(
            np.random.default_rng(len(points)).choice(len(points), _POOL, replace=False), axis=0
        )
    points = points - np.array([median(axis) for axis in points.T])
    picked = points.take(farthest_in_plan(points, LEVELS[0]), axis=0)
    normals, roughness = local_planes(points, nearest_neighbours(points, picked, _PLANE_POINTS))
    angle, _ = facing_axis(normals, 1 / (roughness + 0.05) ** 2)
    radius = 2 * median(np.hypot(picked[:, 0], picked[:, 1])) + 1e-6
    # Crowns and the ground lie far above and below; squashing keeps them from swamping the roof.
    positions = np.minimum(np.maximum(rotate(picked, -angle) / radius, -3), 3)
    positions[:, 2] = np.tanh(2 * positions[:, 2])
    features = np.empty((LEVELS[0], FEATURES), np.float32)
    features[:, :3], features[:, 6] = positions, np.tanh(5 * roughness)
    features[:, 3:6] = 2 * rotate(normals, -angle) - [0, 0, 1.5]
    plan = positions * [1, 1, 0.25]
    fine, coarse = (
        nearest_neighbours(plan[: LEVELS[level]], plan[: LEVELS[level + 1]], GROUP_SIZE) for level in (0, 1)
    )
    return Sample(features, fine.astype(np.uint8), coarse.astype(np.uint8))

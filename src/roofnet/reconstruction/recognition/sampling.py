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

# The version of the sample's meaning, which every exported network records.
MODEL_FORMAT = "1"

# The number of points in each level of the network. Each level is a prefix of the one before.
LEVELS = (192, 48, 12)
# The number of neighbours in the level before that a point gathers its features from.
GROUP_SIZE = 12
# The number of features that a point of the first level has.
FEATURES = 7

# The greatest number of points from which the first level is picked.
_POOL_SIZE = 768
# The number of points that give a picked point its normal.
_NORMAL_POINTS = 10


class Sample(NamedTuple):
    """The network's inputs, by their names in the ONNX file."""

    features: NDArray[np.float32]
    """The position, normal and roughness of each point of the first level."""
    fine_groups: NDArray[np.uint8]
    """The neighbours in the first level of each point of the second."""
    coarse_groups: NDArray[np.uint8]
    """The neighbours in the second level of each point of the third."""


def sample(points: Floats) -> Sample:
    """Pick points evenly in plan, scale them to unit size, and turn them square to the roof's slopes."""
    if len(points) > _POOL_SIZE:
        pool = np.random.default_rng(len(points)).choice(len(points), _POOL_SIZE, replace=False)
        points = points.take(pool, axis=0)
    points = points - np.array([median(axis) for axis in points.T])
    picked = points.take(farthest_in_plan(points, LEVELS[0]), axis=0)
    normals, roughness = local_planes(points, nearest_neighbours(points, picked, _NORMAL_POINTS))
    angle, _ = facing_axis(normals, 1 / (roughness + 0.05) ** 2)
    radius = 2 * median(np.hypot(picked[:, 0], picked[:, 1])) + 1e-6
    # Crowns and the ground lie far above and below; squashing keeps them from swamping the roof.
    positions = np.minimum(np.maximum(rotate(picked, -angle) / radius, -3), 3)
    positions[:, 2] = np.tanh(2 * positions[:, 2])

    features = np.empty((LEVELS[0], FEATURES), np.float32)
    features[:, :3] = positions
    features[:, 3:6] = 2 * rotate(normals, -angle) - [0, 0, 1.5]
    features[:, 6] = np.tanh(5 * roughness)

    # Neighbours are found mostly by their distance in plan.
    flattened = positions * [1, 1, 0.25]
    first, second, third = (flattened[:count] for count in LEVELS)
    fine_groups = nearest_neighbours(first, second, GROUP_SIZE)
    coarse_groups = nearest_neighbours(second, third, GROUP_SIZE)
    return Sample(features, fine_groups.astype(np.uint8), coarse_groups.astype(np.uint8))

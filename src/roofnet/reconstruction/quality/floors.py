"""The floor, against the ground that was seen and against the roof."""

import numpy as np
import shapely

from roofnet.geometry.arrays import Floats, quantile
from roofnet.geometry.patches import smooth_patches
from roofnet.geometry.rings import hull_of
from roofnet.model.cloud import FOOTPRINT_ERROR, MIN_ROOF_CLEARANCE
from roofnet.reconstruction.quality.evidence import PlacedPoints

# So many low points may be echoes from under the ground, or the bottom of a light well.
_STRAY_COUNT = 10
# This share of the points may be such strays too.
_STRAY_SHARE = 0.02


def floor_offset(evidence: PlacedPoints) -> float | None:
    """Return how far the floor is above the ground round it, in metres, or None if no ground was seen.

    It is negative for a floor under the ground. On a slope, any height from the lowest ground to its median
    is right, and gives zero.
    """
    ground = _ground_heights(evidence)
    if len(ground) > _STRAY_COUNT:
        lowest = quantile(ground, _STRAY_SHARE)
        middle = quantile(ground, 0.5)
        return evidence.floor - min(max(evidence.floor, lowest), middle)
    # No ground was seen, but the walls or the roof itself may go on under the floor.
    heights = evidence.cloud.points[:, 2]
    if np.count_nonzero(heights < evidence.floor) > max(_STRAY_COUNT, _STRAY_SHARE * len(heights)):
        return evidence.floor - quantile(heights, _STRAY_SHARE)
    return None


def _ground_heights(evidence: PlacedPoints) -> Floats:
    """Return the heights of the ground points round the building, of which there may be none.

    Without classes, the ground is the low, smooth surfaces outside the outline, if they lie all round it.
    """
    cloud = evidence.cloud
    if cloud.surroundings:
        return cloud.surroundings.ground[:, 2]
    # What is nearly as high as the eaves is more of the roof, or a neighbour's.
    highest_ground = evidence.floor + max(lowest_wall(evidence) - MIN_ROOF_CLEARANCE, MIN_ROOF_CLEARANCE)
    is_low = cloud.points[:, 2] < highest_ground
    outside = cloud.points.compress(is_low & ~evidence.is_inside, axis=0)
    if len(outside) > _STRAY_COUNT:
        near_walls = evidence.solid.outline.buffer(FOOTPRINT_ERROR, quad_segs=1)
        outside = outside[~shapely.contains_xy(near_walls, *outside[:, :2].T)]
    patches = smooth_patches(outside, evidence.roughness)
    if not patches:
        return np.empty(0)
    ground = outside[np.concatenate(patches)]
    # A porch that the model lacks lies to one side, and a terrace's other houses to two.
    is_round = hull_of(ground).contains(evidence.solid.outline.buffer(FOOTPRINT_ERROR / 2, quad_segs=1))
    return ground[:, 2] if is_round else np.empty(0)


def lowest_wall(evidence: PlacedPoints) -> float:
    """Return the height of the roof's lowest corner above the floor, in metres."""
    heights = evidence.solid.points[:, 2]
    return float(heights[heights > evidence.floor].min()) - evidence.floor

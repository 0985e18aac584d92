"""The floor, against the ground that was seen and against the roof."""

import numpy as np
import shapely

from roofnet.geometry.arrays import Floats, quantile
from roofnet.geometry.patches import smooth_patches
from roofnet.geometry.rings import hull_of
from roofnet.model.cloud import ABOVE_GROUND, FOOTPRINT_ERROR
from roofnet.reconstruction.quality.evidence import Evidence

# So many points may be echoes from under the ground, or the bottom of a light well.
_STRAYS = 10
_STRAY_SHARE = 0.02


def floor_offset(evidence: Evidence) -> float | None:
    """How far the floor is above the ground round it, or below. None if no ground was seen.

    On a slope, any height from the lowest ground to its median is right.
    """
    if len(ground := _ground_heights(evidence)) > _STRAYS:
        low, high = quantile(ground, _STRAY_SHARE), quantile(ground, 0.5)
        return evidence.floor - min(max(evidence.floor, low), high)
    # No ground, but the walls or the roof itself go on under the floor.
    heights = evidence.cloud.points[:, 2]
    if np.count_nonzero(heights < evidence.floor) > max(_STRAYS, _STRAY_SHARE * len(heights)):
        return evidence.floor - quantile(heights, _STRAY_SHARE)
    return None


def _ground_heights(evidence: Evidence) -> Floats:
    """Without classes, the ground is the smooth surfaces outside the outline, if they lie round it."""
    cloud = evidence.cloud
    if cloud.surroundings:
        return cloud.surroundings.ground[:, 2]
    # What is nearly as high as the eaves is more of the roof, or a neighbour's.
    is_low = cloud.points[:, 2] < evidence.floor + max(lowest_wall(evidence) - ABOVE_GROUND, ABOVE_GROUND)
    outside = cloud.points.compress(is_low & ~evidence.is_inside, axis=0)
    if len(outside) > _STRAYS:
        outside = outside[
            ~shapely.contains_xy(
                evidence.solid.outline.buffer(FOOTPRINT_ERROR, quad_segs=1), *outside[:, :2].T
            )
        ]
    if not (patches := smooth_patches(outside, evidence.roughness)):
        return np.empty(0)
    ground = outside[np.concatenate(patches)]
    # A porch that the model lacks lies to one side, and a terrace's other houses to two.
    is_round = hull_of(ground).contains(evidence.solid.outline.buffer(FOOTPRINT_ERROR / 2, quad_segs=1))
    return ground[:, 2] if is_round else np.empty(0)


def lowest_wall(evidence: Evidence) -> float:
    heights = evidence.solid.points[:, 2]
    return float(heights[heights > evidence.floor].min()) - evidence.floor

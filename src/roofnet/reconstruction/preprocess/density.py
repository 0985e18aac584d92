"""A roof's density: evening it out where it changes, and whether it is enough to show a shape."""

import numpy as np

from roofnet.geometry.arrays import median
from roofnet.model.cloud import BuildingCloud
from roofnet.reconstruction.preprocess.surfaces import Surfaces
from roofnet.settings import Settings

# The factor by which a part of a roof is sparser than the rest, from which its gaps would pass for an edge.
_SPARSE_FACTOR = 3.0
# The least share of a roof's area that such a part must have.
_LEAST_SPARSE_SHARE = 0.15
# The least number of points on such a part. Fewer are the roof's corners, or a window in it.
_LEAST_SPARSE_POINTS = 30
# The width of the cubes that even out a cloud, in spacings of its sparse part. It then loses few points.
_EVEN_CUBE = 0.7
# The number of points that show a roof's shape, however far apart they are.
_ENOUGH_POINTS = 120


def evening_cube(surfaces: Surfaces) -> float | None:
    """Return the width in metres of the cubes that thin a roof to an even density, or None if it has one.

    All later stages take each point to stand for the same area. That fails where the edge of a denser survey,
    or of several overlapping strips, runs across a roof.
    """
    areas = surfaces.plan_areas[surfaces.is_roof]
    sparse = areas[areas > _SPARSE_FACTOR / surfaces.density]
    if len(sparse) < _LEAST_SPARSE_POINTS or sparse.sum() < _LEAST_SPARSE_SHARE * areas.sum():
        return None
    return float(_EVEN_CUBE * np.sqrt(median(sparse)))


def is_too_sparse(cloud: BuildingCloud, settings: Settings) -> bool:
    """Tell whether a roof's points are too few to show its shape.

    A large roof shows its shape even under the default `min_density`. A value that the user has set holds
    for roofs of any size.
    """
    if cloud.scanned_density >= settings.min_density:
        return False
    return "min_density" in settings.model_fields_set or len(cloud.roof_points) < _ENOUGH_POINTS

"""What a classifier knows of a point: its height above ground, and its surroundings at several scales.

| columns | features |
| --- | --- |
| 0 | the height above the ground, in metres |
| 1 | whether the pulse went on to give a later return |
| 2 to 15 | the points above, below and round it, from `_column_features` |
| 16 to 29 | the shape of its surroundings at two scales, from `_shape_features` |
| 30 to 32 | the thickness, width and length of the smooth segment that it lies on |

Trained classifiers depend on every step here. A change of meaning needs a new `CLASSIFIER_FORMAT`, with this
one kept for those that users have. A forest names features by number, so new ones go at the end.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.clusters import components
from roofnet.geometry.neighbours import nearest_neighbours
from roofnet.geometry.patches import smooth_patches
from roofnet.geometry.planes import local_planes
from roofnet.scene.grid import Grid
from roofnet.scene.records import Records
from roofnet.scene.terrain import Relief, heights_above_ground

# The version of the features' meaning, which every trained classifier records.
CLASSIFIER_FORMAT = 1
# The number of features that a point has.
FEATURES = 33

# The column of the first shape feature.
_FIRST_SHAPE_FEATURE = 16
# The number of shape features at one scale.
_SHAPE_FEATURES = 7
# The sides of the cubes in which points are averaged to give shapes, in cells.
_CUBE_SIDES = 0.6, 1.5
# The sides of the windows that columns are summed over, in cells.
_WINDOW_SIDES = 1, 3, 7
# The number of cubes through which a local plane is fitted.
_NEAR_CUBES = 10
# The height above the ground under which a return shows that its pulse got through, in metres.
_LOW_RETURN = 0.3
# The height above the ground over which a point is given shape features, in metres.
_RAISED_HEIGHT = 1.0
# The greatest roughness of a roof, in sides of a cube.
_CUBE_ROUGHNESS = 0.07
# The greatest roughness of a segment, in metres. Dense matching smooths hedges too, and at twice this they
# would join a roof's segment.
_SEGMENT_ROUGHNESS = 0.03


@dataclass(frozen=True, eq=False)
class Features:
    """The features of a scene's points, and the cells, cubes and segments that they were measured on."""

    values: NDArray[np.float32]
    """The features, with a row for each point."""
    is_raised: Mask
    """Whether each point stands high enough over the ground to have shape features."""
    grid: Grid
    """The grid whose cells are the columns."""
    cells: Ints
    """The cell of each point."""
    cubes: Ints
    """The cube of each raised point, at the coarsest scale."""
    near_cubes: Ints
    """The nearest cubes to each of those cubes."""
    segments: list[Ints]
    """The rows of each smooth, raised surface."""


def features_of(
    records: Records, cell: float, is_ground: Mask | None = None, relief: Relief | None = None
) -> Features:
    """Measure the features of every point.

    `cell` is a width in metres that holds a few points. `is_ground` marks points that are known to be
    ground, and `relief` is a terrain model. Either overrules the ground filter.
    """
    points = np.ascontiguousarray(records["xyz"])
    heights = heights_above_ground(points, cell, is_ground, relief)
    is_pierced = records["echo"] == 2
    values = np.zeros((len(points), FEATURES), np.float32)
    values[:, 0] = heights
    values[:, 1] = is_pierced

    grid = Grid.over(points, cell)
    cells = grid.cells(points)
    for column, feature in enumerate(_column_features(grid, cells, heights, is_pierced), 2):
        values[:, column] = feature

    is_raised = heights > _RAISED_HEIGHT
    cubes = np.empty(0, np.int64)
    near_cubes = np.empty((0, 1), np.int64)
    if is_raised.any():
        for scale, side in enumerate(_CUBE_SIDES):
            cubes, centres = _average_in_cubes(points[is_raised], side * cell)
            near_cubes = nearest_neighbours(centres, centres, min(_NEAR_CUBES, len(centres)))
            shapes = _shape_features(centres, near_cubes, side * cell)
            start = _FIRST_SHAPE_FEATURE + _SHAPE_FEATURES * scale
            values[is_raised, start : start + _SHAPE_FEATURES] = shapes[cubes]

    raised = np.flatnonzero(is_raised)
    patches = smooth_patches(points[raised] - points[0].round(), _SEGMENT_ROUGHNESS)
    segments = [raised[rows] for rows in patches]
    # A shed is too small for the cubes to show that its roof is plane. Its thickness, width and length do.
    for rows in segments:
        variances = np.linalg.eigvalsh(np.cov(points[rows].T))
        values[rows, -3:] = np.sqrt(np.abs(variances))
    return Features(values, is_raised, grid, cells, cubes, near_cubes, segments)


def _column_features(grid: Grid, cells: Ints, heights: Floats, is_pierced: Mask) -> Iterator[Floats]:
    """Yield 14 features of the column of points in each point's cell, and of wider columns.

    The first two are the metres from the point to the top of its column, and to the bottom. Four follow for
    each size of window: the share of returns that are near the ground, the share whose pulse went on, the
    mean vertical spread of a cell, and the mean unevenness of the cells' lowest points.
    """
    top = grid.highest(cells, heights)
    bottom = grid.lowest(cells, heights)
    yield top.ravel()[cells] - heights
    yield heights - bottom.ravel()[cells]

    counts = grid.count(cells)
    is_occupied = counts > 0
    spread = np.where(is_occupied, np.minimum(top - bottom, 3), 0)
    underside = np.where(is_occupied, bottom, 0)
    unevenness = np.minimum(np.abs(underside - ndimage.median_filter(underside, 3)), 1)
    ratios = (
        (grid.count(cells, heights < _LOW_RETURN), counts),
        (grid.count(cells, is_pierced), counts),
        (spread, is_occupied),
        (unevenness * is_occupied, is_occupied),
    )
    for side in _WINDOW_SIDES:
        for quantity, weights in ratios:
            total = ndimage.uniform_filter(quantity.astype(float), side)
            weight = ndimage.uniform_filter(weights.astype(float), side)
            yield (total / np.maximum(weight, 1e-6)).round(4).ravel()[cells]


def _average_in_cubes(points: Floats, side: float) -> tuple[Ints, Floats]:
    """Return the cube of each point and the mean of each cube's points, which evens out the density.

    The cubes are `side` metres wide. The means are about a nearby origin.
    """
    places = np.floor(points / side).astype(np.int64)
    places -= places.min(axis=0)
    keys = (places[:, 0] << 42) + (places[:, 1] << 21) + places[:, 2]
    _, cubes = np.unique(keys, return_inverse=True)
    local = points - points[0].round()
    sums = np.column_stack([np.bincount(cubes, axis) for axis in local.T])
    return cubes.astype(np.int64), sums / np.bincount(cubes)[:, None]


def _shape_features(centres: Floats, near: Ints, side: float) -> Floats:
    """Return a row of seven features for each cube, from the plane through its nearest cubes, `near`.

    They are its roughness, the least roughness nearby, how far it faces up, how well its neighbours'
    normals agree with its own, the radius of its neighbourhood, the logarithm of the area of its smooth
    patch, and the mean of that nearby. Lengths are in units of `side`, the cubes' width in metres.
    """
    normals, roughness = local_planes(centres, near)
    agreement = np.abs(np.einsum("nkx,nx->nk", normals.take(near, axis=0), normals)).mean(axis=1)
    radius = np.linalg.norm(centres[near[:, -1]] - centres, axis=1)

    # Roofs join up into large smooth patches, and crowns do not.
    is_smooth = (roughness < _CUBE_ROUGHNESS * side) & (normals[:, 2] > 0.3)
    offsets = np.abs(np.einsum("nkx,nx->nk", centres.take(near, axis=0) - centres[:, None], normals))
    firsts, slots = np.nonzero(is_smooth[:, None] & (offsets < 2 * _CUBE_ROUGHNESS * side))
    patches = components(len(centres), firsts, near[firsts, slots])
    log_area = np.log1p(np.bincount(patches, is_smooth)[patches] * side**2)
    return np.column_stack(
        [
            roughness / side,
            roughness[near].min(axis=1) / side,
            normals[:, 2],
            agreement,
            radius / side,
            log_area,
            log_area[near].mean(axis=1),
        ]
    )

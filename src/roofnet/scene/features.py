"""What a classifier knows of a point: its height above ground, and its surroundings at several scales.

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

CLASSIFIER_FORMAT = 1
FEATURES = 33

# In cells: the sides of the cubes that give shapes, and of the windows that columns are summed over.
_CUBES, _WINDOWS = (0.6, 1.5), (1, 3, 7)
_NEIGHBOURS = 10
# In metres above the ground. Under the first a pulse got through, and over the second a point has a shape.
_LOW, _RAISED = 0.3, 1.0
# The roughness of a roof, in sides of a cube.
_SMOOTH = 0.07
# In metres. Dense matching smooths hedges too, and at twice this they would join a roof's segment.
_SEGMENT_ROUGHNESS = 0.03


@dataclass(frozen=True, eq=False)
class Features:
    values: NDArray[np.float32]
    """A row for each point."""
    is_raised: Mask
    grid: Grid
    cells: Ints
    """The cell of each point."""
    cubes: Ints
    """The cube of each raised point, at the coarsest scale."""
    near_cubes: Ints
    """The nearest cubes to each."""
    segments: list[Ints]
    """The rows of each smooth, raised surface."""


def features_of(
    records: Records, cell: float, is_ground: Mask | None = None, relief: Relief | None = None
) -> Features:
    """`cell` is a width in metres that holds a few points."""
    points = np.ascontiguousarray(records["xyz"])
    heights, echoes = heights_above_ground(points, cell, is_ground, relief), records["echo"]
    values, is_raised = np.zeros((len(points), FEATURES), np.float32), heights > _RAISED
    values[:, 0], values[:, 1] = heights, echoes == 2
    grid = Grid.over(points, cell)
    cells = grid.cells(points)
    for column, feature in enumerate(_columns(grid, cells, heights, echoes), 2):
        values[:, column] = feature
    cubes, near_cubes = np.empty(0, np.int64), np.empty((0, 1), np.int64)
    if is_raised.any():
        for scale, size in enumerate(_CUBES):
            cubes, near_cubes, shapes = _shapes(points[is_raised], size * cell)
            values[is_raised, 16 + 7 * scale : 23 + 7 * scale] = shapes[cubes]
    raised = np.flatnonzero(is_raised)
    segments = [
        raised[rows] for rows in smooth_patches(points[raised] - points[0].round(), _SEGMENT_ROUGHNESS)
    ]
    # A shed is too small for the cubes to show that its roof is plane. Its thickness, width and length do.
    for rows in segments:
        values[rows, -3:] = np.sqrt(np.abs(np.linalg.eigvalsh(np.cov(points[rows].T))))
    return Features(values, is_raised, grid, cells, cubes, near_cubes, segments)


def _columns(grid: Grid, cells: Ints, heights: Floats, echoes: Records) -> Iterator[Floats]:
    """The vertical spread in a point's column and in wider ones, and how many pulses get through."""
    top, bottom = grid.highest(cells, heights), -grid.highest(cells, -heights)
    yield top.ravel()[cells] - heights
    yield heights - bottom.ravel()[cells]
    counts = grid.count(cells)
    is_low, is_pierced = grid.count(cells, heights < _LOW), grid.count(cells, echoes == 2)
    spread = np.where(counts > 0, np.minimum(top - bottom, 3), 0)
    smooth = np.where(counts > 0, bottom, 0)
    bend = np.minimum(np.abs(smooth - ndimage.median_filter(smooth, 3)), 1)
    for window in _WINDOWS:
        for quantity, weights in (
            (is_low, counts),
            (is_pierced, counts),
            (spread, counts > 0),
            (bend * (counts > 0), counts > 0),
        ):
            total, weight = (
                ndimage.uniform_filter(layer.astype(float), window) for layer in (quantity, weights)
            )
            yield (total / np.maximum(weight, 1e-6)).round(4).ravel()[cells]


def _shapes(points: Floats, size: float) -> tuple[Ints, Ints, Floats]:
    """Points are averaged in cubes, which evens out density. Planarity is that of the cubes' centres."""
    places = np.floor(points / size).astype(np.int64)
    places -= places.min(axis=0)
    cubes = np.unique((places[:, 0] << 42) + (places[:, 1] << 21) + places[:, 2], return_inverse=True)[1]
    local = points - points[0].round()
    centres = np.column_stack([np.bincount(cubes, axis) for axis in local.T]) / np.bincount(cubes)[:, None]
    near = nearest_neighbours(centres, centres, min(_NEIGHBOURS, len(centres)))
    normals, roughness = local_planes(centres, near)
    agreement = np.abs(np.einsum("nkx,nx->nk", normals.take(near, axis=0), normals)).mean(axis=1)
    # Roofs join up into large smooth patches, and crowns do not.
    is_smooth = (roughness < _SMOOTH * size) & (normals[:, 2] > 0.3)
    offsets = np.abs(np.einsum("nkx,nx->nk", centres.take(near, axis=0) - centres[:, None], normals))
    firsts, slots = np.nonzero(is_smooth[:, None] & (offsets < 2 * _SMOOTH * size))
    patches = components(len(centres), firsts, near[firsts, slots])
    spread = np.log1p(np.bincount(patches, is_smooth)[patches] * size**2)
    shapes = (
        roughness / size,
        roughness[near].min(axis=1) / size,
        normals[:, 2],
        agreement,
        np.linalg.norm(centres[near[:, -1]] - centres, axis=1) / size,
    )
    return cubes.astype(np.int64), near, np.column_stack([*shapes, spread, spread[near].mean(axis=1)])

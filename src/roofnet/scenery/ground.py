"""The ground of one block, as the samples that its TIN must follow and a raster without gaps."""

from typing import NamedTuple

import numpy as np

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.scene.records import BLOCK
from roofnet.scenery.filling import filled

NODE_SPACING = 0.5
"""The metres between the nodes of the ground's raster."""
NODE_COUNT = round(BLOCK / NODE_SPACING) + 1
"""The number of nodes along a block. The first and the last lie on its sides, and are its neighbours' too."""
GROUND_MARGIN = 20.0
"""The metres round a block from which ground is taken, so that gaps at its sides are closed from both."""

_MARGIN_NODES = round(GROUND_MARGIN / NODE_SPACING)


class BlockGround(NamedTuple):
    """The ground of a block, in metres from its south-west corner."""

    samples: Floats
    """The (n, 3) points inside it, with at most one to a node."""
    heights: Floats
    """The height at each node. The first axis runs east, and the second north."""

    def heights_at(self, plan: Floats) -> Floats:
        """Return the height of the node that is nearest to each of (n, 2) places."""
        east, north = np.rint(plan / NODE_SPACING).astype(np.int64).clip(0, NODE_COUNT - 1).T
        return np.asarray(self.heights[east, north])


def node_places() -> Floats:
    """Return the (n, 2) places of the nodes in a block and its margin, in metres from its corner."""
    along = np.arange(-_MARGIN_NODES, NODE_COUNT + _MARGIN_NODES) * NODE_SPACING
    return np.stack(np.meshgrid(along, along, indexing="ij"), axis=-1).reshape(-1, 2)


def block_ground(points: Floats) -> BlockGround | None:
    """Gather ground points, in metres from a block's corner. Return None if none is in or near the block."""
    size = NODE_COUNT + 2 * _MARGIN_NODES
    nodes = np.rint(points[:, :2] / NODE_SPACING).astype(np.int64) + _MARGIN_NODES
    is_near = ((nodes >= 0) & (nodes < size)).all(axis=1)
    if not is_near.any():
        return None
    cells, samples = _median_points(nodes[is_near] @ (size, 1), points[is_near])

    # Single precision holds millimetres only near a level.
    level = np.median(samples[:, 2]).round()
    raster = np.full((size, size), np.nan, np.float32)
    raster.flat[cells] = samples[:, 2] - level
    inner = slice(_MARGIN_NODES, -_MARGIN_NODES)
    heights = filled(raster[..., None], np.isfinite(raster))[inner, inner, 0].astype(float) + level
    return BlockGround(samples[is_inside_block(samples)], heights)


def is_inside_block(points: Floats) -> Mask:
    """Tell which points lie inside the block, and far enough from its sides to make no sliver with them."""
    return np.asarray((np.abs(points[:, :2] - BLOCK / 2) < BLOCK / 2 - 0.05).all(axis=1))


def _median_points(cells: Ints, points: Floats) -> tuple[Ints, Floats]:
    """Return the distinct cells, and the point of middle height in each, whatever the points' order."""
    order = np.lexsort((*points.T, cells))
    distinct, firsts, counts = np.unique(cells[order], return_index=True, return_counts=True)
    return distinct, points[order[firsts + (counts - 1) // 2]]

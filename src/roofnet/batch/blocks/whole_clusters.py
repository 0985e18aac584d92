"""Which block a building cluster belongs to, and how far that block must read to have all of it."""

from collections.abc import Callable, Iterable

from roofnet.batch.blocks.reading import WIDEST_MARGIN, Block, Scene, widened
from roofnet.io.points.tiles import Box, box_of, overlap
from roofnet.scene.clusters import BuildingCluster
from roofnet.scene.records import BLOCK
from roofnet.scene.window import Window

# A building cluster that comes within this many metres of the window's edge may go on beyond it.
_BOUNDARY_WIDTH = 8.0


def read_whole_clusters(
    block: Block, find: Callable[[Window], list[BuildingCluster]]
) -> tuple[Window, Box, list[BuildingCluster]]:
    """Read a block, widening its box until the window holds the whole of each cluster that is anchored in it.

    Return the window, the box that it was read for, and all the clusters that `find` finds in it.
    """
    box = block.box
    while True:
        window = block.scene.read_window(box)
        clusters = sorted(find(window), key=lambda cluster: cluster.anchor)
        wider = box_to_hold(block, box, [cluster for cluster in clusters if is_anchored_in(block, cluster)])
        if wider == box:
            return window, box, clusters
        box = wider


def box_to_hold(block: Block, box: Box, clusters: Iterable[BuildingCluster]) -> Box:
    """Return the box that a block must read next, as some clusters may go on beyond the window of `box`.

    It is that same box if they do not, or if the block may read no farther.
    """
    wider = box
    for cluster in clusters:
        wider = extended(wider, box_of(cluster.points), block.scene.read_margin - _BOUNDARY_WIDTH)
    west, south, east, north = wider
    is_too_wide = max(east - west, north - south) > BLOCK + 2 * WIDEST_MARGIN
    return box if is_too_wide else wider


def is_anchored_in(block: Block, cluster: BuildingCluster) -> bool:
    """Tell whether a cluster's westernmost point lies in a block, which makes it that block's work."""
    return tuple(int(axis // BLOCK) for axis in cluster.anchor) == block.key


def is_near_area(scene: Scene, cluster: BuildingCluster) -> bool:
    """Tell whether a cluster may hold a building that reaches into the wanted area."""
    return not scene.area or overlap(scene.area.box, widened(box_of(cluster.points), _BOUNDARY_WIDTH))


def extended(box: Box, other: Box, slack: float) -> Box:
    """Return a box with each side moved out to another's, where that sticks out by `slack` metres or more."""
    west, south = (side if far > side - slack else far for side, far in zip(box[:2], other[:2], strict=True))
    east, north = (side if far < side + slack else far for side, far in zip(box[2:], other[2:], strict=True))
    return west, south, east, north

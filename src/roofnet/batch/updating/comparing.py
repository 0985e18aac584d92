"""Reading as much of the survey as one block needs, and holding the old buildings there against it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roofnet.batch.blocks.reading import Block, widened
from roofnet.batch.blocks.whole_clusters import box_to_hold, is_anchored_in, is_near_area
from roofnet.batch.job import report_bug
from roofnet.changes.comparison import Difference
from roofnet.changes.meshes import BuildingMesh
from roofnet.changes.verdicts import differences_in, is_demolished
from roofnet.io.points.tiles import Box, box_of, overlap, union
from roofnet.io.updating.old_buildings import OldBuilding, OldBuildings
from roofnet.scene.clusters import BuildingCluster
from roofnet.scene.unmapped import unmapped_clusters
from roofnet.scene.window import Window

# A cluster that comes within this many metres of an old building may be its wing.
_WING_REACH = 3.0


@dataclass(frozen=True, eq=False)
class Comparison:
    """A window of the survey, held against all the old buildings in it."""

    window: Window
    box: Box
    olds: list[OldBuilding]
    meshes: list[BuildingMesh]
    differences: list[Difference]
    is_standing: list[bool]
    """Whether each stays in the model. One outside the wanted area does, even if it is gone."""
    clusters: list[BuildingCluster]
    """The building points that lie under none of those that still stand."""


def compare_whole(
    block: Block, store: OldBuildings, boxes: Sequence[Box]
) -> tuple[Comparison, list[BuildingCluster]]:
    """Compare a window that holds a block's old buildings, which have these boxes, and its clusters whole.

    Return the comparison, and the clusters that may be the block's new buildings or wings of its old ones.
    """
    box = _box_round(block, [block.box, *boxes])
    while True:
        compared = _compare(block, store, box)
        clusters = [
            cluster
            for cluster in compared.clusters
            if is_own(block, cluster) or any(overlap(reach_of(cluster), own) for own in boxes)
        ]
        box = _box_round(block, [box_to_hold(block, box, clusters), *_boxes_in_doubt(compared, clusters)])
        if box == compared.box:
            return compared, clusters


def _box_round(block: Block, boxes: Sequence[Box]) -> Box:
    """Return the box round some boxes. Those after the first count only as far as a block may read."""
    lowest, highest = np.reshape(block.widest_box, (2, 2))
    west, south, east, north = np.reshape(union(boxes), (2, 2)).clip(lowest, highest).ravel().tolist()
    return union([boxes[0], (west, south, east, north)])


def _boxes_in_doubt(compared: Comparison, clusters: Sequence[BuildingCluster]) -> list[Box]:
    """Return the boxes of the old buildings beside some clusters that differ from the survey.

    They must be seen whole, or two blocks would not agree on whether they still stand.
    """
    pairs = zip(compared.meshes, compared.differences, strict=True)
    boxes = [mesh.footprint.bounds for mesh, difference in pairs if difference.area]
    return [box for box in boxes if any(overlap(box, reach_of(cluster)) for cluster in clusters)]


def is_wanted(block: Block, mesh: BuildingMesh) -> bool:
    """Tell whether an old building reaches into the area that is to be updated."""
    area = block.scene.area
    return not area or area.takes(np.array(mesh.footprint.bounds))


def is_own(block: Block, cluster: BuildingCluster) -> bool:
    """Tell whether the new buildings in a cluster are a block's to add."""
    return is_anchored_in(block, cluster) and is_near_area(block.scene, cluster)


def reach_of(cluster: BuildingCluster) -> Box:
    """Return the box that an old building must reach into for a cluster to be its wing."""
    return widened(box_of(cluster.points), _WING_REACH)


def _compare(block: Block, store: OldBuildings, box: Box) -> Comparison:
    """Read the window of a box, and hold the old buildings in it against it."""
    scene = block.scene
    settings = scene.job.settings
    window = scene.read_window(box)
    olds = []
    meshes = []
    for old in store.within(widened(box, scene.read_margin)):
        try:
            meshes.append(BuildingMesh.of(old.building))
        except Exception as error:
            report_bug(old.building.source_id, error)
        else:
            olds.append(old)
    differences, owners = differences_in(window, meshes, settings.min_change_area)
    is_standing = [
        not (is_demolished(mesh, difference) and is_wanted(block, mesh))
        for mesh, difference in zip(meshes, differences, strict=True)
    ]
    is_mapped = np.array([*is_standing, False])[owners]
    for mesh in meshes:
        if not len(mesh.corners):
            is_mapped[window.rows_in(mesh.footprint)] = True
    clusters = sorted(unmapped_clusters(window, is_mapped, settings), key=lambda cluster: cluster.anchor)
    return Comparison(window, box, olds, meshes, differences, is_standing, clusters)

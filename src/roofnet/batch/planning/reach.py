"""Finding how far buildings stick out of a small wanted area, so that the blocks beyond need not be read."""

from dataclasses import dataclass

from roofnet.batch.blocks.reading import WIDEST_MARGIN, Scene, widened
from roofnet.batch.workers import Attempt, Stage
from roofnet.io.points.tiles import Box, box_of, overlap, union
from roofnet.io.runs.journal import Entry
from roofnet.scene.records import BLOCK

# A block sees another window, and so may find a cluster larger by up to this many metres.
_CLUSTER_SLACK = 16.0
# An area with a side of more metres than this is not looked at first: most of its blocks lie inside it.
_LARGEST_AREA = 2 * BLOCK


@dataclass(frozen=True)
class ClusterSearch:
    """The task of finding the box round the building clusters that reach an area."""

    scene: Scene
    area: Box

    def __call__(self) -> list[Entry]:
        """Return an entry with that box in metres, or none if it cannot be found."""
        try:
            box = self._grow_box()
        except Exception:
            return []  # The blocks meet the same fault, and name it.
        return [{"box": box}] if box else []

    def _grow_box(self) -> Box | None:
        """Widen a window until it holds the whole of those clusters. Return None if they go on and on."""
        near = widened(self.area, _CLUSTER_SLACK)
        box = near
        while _holds(widened(self.area, WIDEST_MARGIN), box):
            clusters = self.scene.read_window(box).clusters(self.scene.job.settings)
            cluster_boxes = [box_of(cluster.points) for cluster in clusters]
            wider = union([box, *(other for other in cluster_boxes if overlap(other, near))])
            if _holds(widened(box, self.scene.read_margin - _CLUSTER_SLACK), wider):
                return widened(wider, _CLUSTER_SLACK)
            # A long terrace would otherwise be followed in many short steps.
            box = widened(wider, self.scene.read_margin)
        return None

    def rescue(self, attempt: Attempt) -> list[Entry]:
        """Leave the box unknown, since looking for it has killed a worker."""
        return []


def anchor_box(scene: Scene, area: Box, needed: Box, stage: Stage) -> Box:
    """Return a box that holds the westernmost point of each cluster that reaches an area, all in metres.

    Only the blocks that meet it have work. `needed` is the box whose points were read.
    """
    west, south, east, north = area
    box = needed
    if max(east - west, north - south) <= _LARGEST_AREA:
        for entries in stage("reach", [ClusterSearch(scene, area)]):
            box = union([entries[0]["box"]]) if entries else needed
    return box[0], box[1], east + _CLUSTER_SLACK, box[3]


def _holds(box: Box, other: Box) -> bool:
    """Tell whether `other` lies wholly within `box`."""
    return union([box, other]) == box

"""A block as a task: the steps from its points to its line of the journal.

A step that needs the whole window is one task. Parting clusters and modelling buildings, which are most of
the work, are handed on as shares.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from roofnet.batch.blocks.borders import border_footprints
from roofnet.batch.blocks.crops import Crop
from roofnet.batch.blocks.finding import (
    Clusters,
    Parted,
    crop_clusters,
    crop_mapped_block,
    part_cluster,
    read_clusters,
)
from roofnet.batch.blocks.modelling import Cutting, cut_out, failed_entries, wanted_with_party_walls
from roofnet.batch.blocks.reading import Block, Scene
from roofnet.batch.job import BUILDINGS_A_TASK, Job, report_bug
from roofnet.batch.workers import DIED, Attempt, Outcome, Shares
from roofnet.errors import InputError
from roofnet.io.points.tiles import DamagedTileError
from roofnet.io.runs.journal import Entry, as_entry
from roofnet.model.building import Building
from roofnet.scene.clusters import BuildingCluster

_Item = TypeVar("_Item")
# A share of several clusters or buildings has at most this many points, which take some tenths of a second.
_POINTS_A_SHARE = 15_000


@dataclass(frozen=True)
class BlockTask:
    """The task of making all the buildings of one block. What goes wrong becomes a failed building.

    It ends with an entry for each damaged tile, those of the buildings, and then remarks on the block.
    """

    block: Block
    damaged: tuple[Entry, ...] = ()
    """An entry for each tile that has been left out of the block."""

    def __call__(self) -> Outcome:
        """Read the block, and share out its footprints or its clusters."""
        if self.block.footprints is None:
            return self.guarded(self._share_clusters)
        return self.guarded(lambda: self.share_crops(*crop_mapped_block(self.block)))

    def rescue(self, attempt: Attempt) -> list[Entry]:
        """Give the block up, since reading it has killed a worker."""
        return self._failed(DIED)

    def is_answered_by(self, entries: list[Entry]) -> bool:
        """Tell whether a line of the journal has a building for each of the block's footprints.

        Another version may have chosen other footprints, as where a tile's header has a wrong extent.
        """
        names = {entry["attributes"]["source_id"] for entry in entries if "attributes" in entry}
        return self.block.footprints is None or all(plan.source_id in names for plan in self.block.footprints)

    def guarded(self, step: Callable[[], Outcome]) -> Outcome:
        """Do a step that reads points. If it meets a damaged tile, begin again without that."""
        try:
            return step()
        except DamagedTileError as error:
            failure = as_entry(Building._failed(error.path.name, str(error))) | {"tile": str(error.path)}
            return replace(
                self, block=self.block.without_tile(error.path), damaged=(*self.damaged, failure)
            )()
        except InputError as error:
            return self._failed(str(error))
        except Exception as error:
            return self._failed(report_bug(self.block.name, error))

    def share_crops(self, crops: Iterable[Crop], remarks: list[Entry]) -> Shares:
        """Return the modelling of the block's crops as shares."""
        on_border = border_footprints(self.block)
        cuttings = [cut_out(self.block, crop, is_on_border=crop.footprint in on_border) for crop in crops]
        shares = _grouped(cuttings, [cutting.point_count for cutting in cuttings])
        tasks = [_Modelling(self.block.scene.job, share) for share in shares]
        return Shares(tasks, partial(_Finishing, self, remarks))

    def _share_clusters(self) -> Shares:
        """Return the parting of the block's clusters as shares."""
        clusters, grounds = read_clusters(self.block)
        pairs = list(zip(clusters.own, grounds, strict=True))
        shares = _grouped(pairs, [len(cluster.points) for cluster in clusters.own])
        tasks = [_Parting(self.block.scene, share) for share in shares]
        return Shares(tasks, partial(_Cropping, self, clusters))

    def _failed(self, cause: str) -> list[Entry]:
        """Return the entries of the block if none of it can be made."""
        return [*self.damaged, *failed_entries(self.block, cause)]


@dataclass(frozen=True)
class _Parting:
    """The task of parting a few clusters, each of which is paired with the height of its ground."""

    scene: Scene
    clusters: Sequence[tuple[BuildingCluster, float | None]]

    def __call__(self) -> list[Parted]:
        """Return the buildings of each cluster."""
        return [part_cluster(self.scene, *pair) for pair in self.clusters]

    def rescue(self, attempt: Attempt) -> list[Parted]:
        """Part each cluster by itself, so that only the one that kills its worker stays whole."""
        results = [attempt(replace(self, clusters=[pair])) for pair in self.clusters]
        return [result[0] if result else f"a fault ({DIED})" for result in results]


@dataclass(frozen=True)
class _Cropping:
    """The task of cropping the buildings that a block's clusters have been parted into."""

    task: BlockTask
    clusters: Clusters
    parted: list[Parted]

    def __call__(self) -> Outcome:
        """Share out the buildings."""
        task = self.task
        return task.guarded(lambda: task.share_crops(*crop_clusters(task.block, self.clusters, self.parted)))

    def rescue(self, attempt: Attempt) -> list[Entry]:
        """Give the block up, since cropping it has killed a worker."""
        return self.task.rescue(attempt)


@dataclass(frozen=True)
class _Modelling:
    """The task of reconstructing a few buildings of a block."""

    job: Job
    cuttings: Sequence[Cutting]

    def __call__(self) -> list[tuple[Building, bool]]:
        """Return each building, and whether it is wanted."""
        return [(cutting.model(self.job), cutting.is_wanted) for cutting in self.cuttings]

    def rescue(self, attempt: Attempt) -> list[tuple[Building, bool]]:
        """Do each building by itself, so that only the one that kills its worker fails."""
        made: list[tuple[Building, bool]] = []
        for cutting in self.cuttings:
            name = cutting.source_id
            result = attempt(replace(self, cuttings=[cutting]))
            made += result if result else [(Building._failed(name, f"{name}: {DIED}"), cutting.is_wanted)]
        return made


@dataclass(frozen=True)
class _Finishing:
    """The task of marking the party walls of a block's buildings."""

    task: BlockTask
    remarks: list[Entry]
    made: list[tuple[Building, bool]]

    def __call__(self) -> list[Entry]:
        """Return the block's entries."""
        return [*self.task.damaged, *map(as_entry, wanted_with_party_walls(self.made)), *self.remarks]

    def rescue(self, attempt: Attempt) -> list[Entry]:
        """Do without the party walls, since marking them has killed a worker."""
        wanted = [as_entry(building) for building, is_wanted in self.made if is_wanted]
        return [*self.task.damaged, *wanted, *self.remarks]


def _grouped(items: Sequence[_Item], point_counts: Sequence[int]) -> Iterator[list[_Item]]:
    """Yield clusters or buildings in order, in groups that are each enough for a task."""
    group: list[_Item] = []
    total = 0
    for item, count in zip(items, point_counts, strict=True):
        if group and (len(group) == BUILDINGS_A_TASK or total + count > _POINTS_A_SHARE):
            yield group
            group = []
            total = 0
        group.append(item)
        total += count
    if group:
        yield group

"""A whole run, from the named files to its buildings in order, through the journal."""

from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass
from functools import partial
from itertools import tee
from pathlib import Path
from typing import Any

import numpy as np

from roofnet.batch.blocks import Block, Scene
from roofnet.batch.cluster import Cluster
from roofnet.batch.job import Job, batches
from roofnet.batch.scenes import Selection, plan_scene
from roofnet.batch.tally import Tally
from roofnet.batch.warming import warm_up
from roofnet.batch.workers import Processes, Task, Workers, run_all
from roofnet.geometry.arrays import Floats
from roofnet.io.points.sources import Source, count_sources, sources_in
from roofnet.io.runs.journal import Entry, Journal, from_entry, stamps
from roofnet.model.building import Building

# A building, and a way to read its points again.
Made = tuple[Building, Callable[[], Floats]]
# Passes items on, and may show how many of a total have passed, under a title.
Track = Callable[[Iterable[Any], int | None, str], Iterable[Any]]

_TITLES = {"points": "Sorting points", "seams": "Comparing tiles", "blocks": "Blocks"}


def start_workers(
    count: int, scheduler: str | None, say: Callable[[str], None]
) -> AbstractContextManager[Workers | None]:
    if scheduler:
        return closing(Cluster(scheduler, say))
    return closing(Processes(count, warm_up)) if count > 1 else nullcontext()


@dataclass(frozen=True)
class Run:
    files: Sequence[Path]
    job: Job
    selection: Selection
    is_scene: bool

    def identity(self) -> dict[str, object]:
        """What the result depends on, beside the settings. Journals hold it, so its form must not change."""
        job = self.job
        choice = job.footprints and (job.footprints.id_field, job.footprints.layer)
        return {
            "inputs": stamps([*self.files, *_other_files(job)]),
            "encoding": job.footprints and job.footprints.encoding,
            "choice of --exclusive": self.selection.is_exclusive or None,
            "options": repr((job.georeference, job.ground_height, choice, self.selection, self.is_scene)),
        }

    def buildings(
        self,
        journal: Journal,
        workers: Workers | None,
        track: Track,
        say: Callable[[str], None],
        tally: Tally,
    ) -> Generator[Made, None, None]:
        """The tally is told of the area that got no building."""
        run = partial(run_all, workers=workers)
        if not self.is_scene:
            sources, again = tee(sources_in(self.files))
            results = journal.stage("buildings", batches(self.job, sources), run)
            entries = (entry for batch in results for entry in batch)
            for entry in track(entries, count_sources(self.files), "Reconstructing"):
                yield from_entry(entry), partial(_points_of, next(again), self.job)
            return

        def stage(name: str, tasks: Sequence[Task]) -> Iterable[list[Entry]]:
            results = journal.stage(name, tasks, run, _is_answered)
            return track(results, len(tasks), _TITLES[name]) if tasks else ()

        plan = plan_scene(self.files, self.job, self.selection, journal.folder, stage)
        for note in plan.notes:
            say(note)
        yield from ((building, partial(np.empty, (0, 3))) for building in plan.failures)
        damaged: set[str] = set()
        for block in stage("blocks", plan.blocks):
            for entry in block:
                if "unbuilt_area" in entry:
                    tally.unbuilt_area = (tally.unbuilt_area or 0) + entry["unbuilt_area"]
                # Each block that meets a damaged tile reports it.
                elif entry.get("tile") not in damaged:
                    yield (building := from_entry(entry)), partial(_points_round, building, plan.scene)
                damaged.update([entry["tile"]] if "tile" in entry else [])


def _other_files(job: Job) -> list[Path]:
    """Beside the points."""
    settings, plans = job.settings, job.footprints.path if job.footprints else None
    sidecars = sorted(plans.parent.glob(f"{plans.stem}.[dsp][bhr][fpj]")) if plans else []
    return [
        *sidecars,
        *filter(None, (job.dem, plans, settings.model, settings.templates, settings.classifier)),
    ]


def as_begun(journal: Journal, inputs: Sequence[Path], job: Job) -> tuple[list[Path], bool] | None:
    """The files that another version took from these inputs, and whether it took them as a scene.

    This version may find other files in the same folders, or judge them otherwise.
    """
    if not (begun := journal.begun_elsewhere()):
        return None
    listed, is_scene = begun
    files = listed[: len(listed) - len(stamps(_other_files(job)))]
    roots = {path.resolve() if path.is_dir() else path.parent.resolve() / path.name for path in inputs}
    holders = [roots.intersection((file, *file.parents)) for file in files]
    return (files, is_scene) if all(holders) and set().union(*holders) == roots else None


def _is_answered(task: Task, entries: list[Entry]) -> bool:
    return not isinstance(task, Block) or task.is_answered_by(entries)


def _points_of(source: Source, job: Job) -> Floats:
    return source.read(job.georeference).points


def _points_round(building: Building, scene: Scene) -> Floats:
    factors = scene.frame.units.factors
    corners = np.concatenate([face.rings[0] for face in building.faces]) * factors
    (west, south, _), (east, north, _) = corners.min(axis=0) - 1, corners.max(axis=0) + 1
    points = scene.store.read((west, south, east, north))[0]["xyz"]
    return np.asarray(points[np.lexsort(points.T)] / factors)

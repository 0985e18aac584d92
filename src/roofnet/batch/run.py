"""A whole run, from the named files to its buildings in order, through the journal."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import tee
from pathlib import Path

import numpy as np
from rich.progress import Progress

from roofnet.arrays import Floats
from roofnet.batch.blocks import Scene
from roofnet.batch.job import Job, batches
from roofnet.batch.scenes import Selection, plan_scene
from roofnet.batch.workers import Task, Workers, run_all
from roofnet.io.points.sources import Source, count_sources, sources_in
from roofnet.io.runs.journal import Entry, Journal, from_entry, stamps
from roofnet.model.building import Building
from roofnet.version import VERSION

# A building, and a way to read its points again.
Made = tuple[Building, Callable[[], Floats]]


@dataclass(frozen=True)
class Run:
    files: Sequence[Path]
    job: Job
    selection: Selection
    is_scene: bool

    def identity(self) -> dict[str, object]:
        """All that the result depends on."""
        job, settings = self.job, self.job.settings
        footprints = (
            sorted(job.footprints.path.parent.glob(f"{job.footprints.path.stem}.[dsp][bhr][fpj]"))
            if job.footprints
            else []
        )
        others = (
            job.dem,
            job.footprints.path if job.footprints else None,
            settings.model,
            settings.templates,
            settings.classifier,
        )
        choice = job.footprints and (job.footprints.id_field, job.footprints.layer)
        return {
            "version of roofnet": VERSION,
            "inputs": stamps([*self.files, *footprints, *filter(None, others)]),
            "settings": settings._record(),
            "options": repr((job.georeference, job.ground_height, choice, self.selection, self.is_scene)),
        }

    def buildings(
        self, journal: Journal, workers: Workers | None, progress: Progress, say: Callable[[str], None]
    ) -> Iterator[Made]:
        def stage(name: str, tasks: Iterable[Task]) -> Iterator[list[Entry]]:
            return journal.stage(name, tasks, partial(run_all, workers=workers))

        if not self.is_scene:
            sources, again = tee(sources_in(self.files))
            entries = (entry for batch in stage("buildings", batches(self.job, sources)) for entry in batch)
            for entry in progress.track(entries, count_sources(self.files), description="Reconstructing"):
                yield from_entry(entry), partial(_points_of, next(again), self.job)
            return
        plan = plan_scene(
            self.files,
            self.job,
            self.selection,
            journal.folder,
            lambda tasks: progress.track(stage("points", tasks), len(tasks), description="Sorting points"),
        )
        for note in plan.notes:
            say(note)
        yield from ((building, partial(np.empty, (0, 3))) for building in plan.failures)
        for block in progress.track(stage("blocks", plan.blocks), len(plan.blocks), description="Blocks"):
            for building in map(from_entry, block):
                yield building, partial(_points_round, building, plan.scene)


def _points_of(source: Source, job: Job) -> Floats:
    return source.read(job.georeference).points


def _points_round(building: Building, scene: Scene) -> Floats:
    factors = scene.frame.units.factors
    corners = np.concatenate([face.rings[0] for face in building.faces]) * factors
    (west, south, _), (east, north, _) = corners.min(axis=0) - 1, corners.max(axis=0) + 1
    points = scene.store.read((west, south, east, north))["xyz"]
    return np.asarray(points[np.lexsort(points.T)] / factors)

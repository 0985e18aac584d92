"""A whole run, from the named files to its buildings in order, through the journal.

What only scenes or scenery need is imported when a run has them, so that a few cut buildings start sooner.
"""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from itertools import tee
from pathlib import Path
from typing import Any

from roofnet.batch.cluster import DaskWorkers
from roofnet.batch.dispatch import SMALL_TASKS_A_WORKER, Finish, run_all
from roofnet.batch.encoding import EncodedLine, Made, with_encodings
from roofnet.batch.job import Job, batches
from roofnet.batch.planning.selection import Selection
from roofnet.batch.resuming import other_files
from roofnet.batch.tally import Tally
from roofnet.batch.warming import warm_up
from roofnet.batch.workers import Processes, Stage, Task, Workers
from roofnet.geometry.arrays import Floats
from roofnet.io.citymodels.write import Encoder
from roofnet.io.points.sources import Source, count_sources, sources_in
from roofnet.io.runs.journal import Entry, Journal, from_entry, stamps
from roofnet.model.terrain import TerrainPatch

Track = Callable[[Iterable[Any], int | None, str], Iterable[Any]]
"""A function that passes items on, and may show under a title how many of a total have passed."""

# The title of each stage's progress bar.
_TITLES = {
    "points": "Sorting points",
    "seams": "Comparing tiles",
    "reach": "Surveying the box",
    "footprints": "Aligning footprints",
    "colours": "Sorting colours",
    "blocks": "Blocks",
    "ground": "Finding the ground",
    "terrain": "Terrain",
    "curves": "Meeting the walls",
    "textures": "Textures",
    "shift": "Measuring the shift",
    "update": "Blocks",
}


def start_workers(
    count: int, scheduler: str | None, say: Callable[[str], None]
) -> AbstractContextManager[Workers | None]:
    """Return a context with the workers of a Dask scheduler, or so many processes, or None for just one."""
    if scheduler:
        return closing(DaskWorkers(scheduler, say))
    return closing(Processes(count, warm_up)) if count > 1 else nullcontext()


@dataclass(frozen=True)
class Run:
    """The files of one run, and what is to be made of them."""

    files: Sequence[Path]
    job: Job
    selection: Selection
    is_scene: bool
    """Whether the files are the tiles of a scene. If not, each is one building."""
    encoder: Encoder | None = None
    """What the workers can do ahead of the writing of the buildings, if those go to files."""

    @property
    def _finish(self) -> Finish:
        """Return what a worker does with its buildings. Terrain and textures still change them."""
        if self.encoder is None or self.job.terrain or self.job.texture:
            return list
        return partial(EncodedLine, self.encoder)

    def identity(self) -> dict[str, object]:
        """Return all that the result depends on beside the settings, as the journal's header records it."""
        job = self.job
        footprints = job.footprints
        options = {
            "mode": "scene" if self.is_scene else "buildings",
            "crs": job.georeference.crs,
            "units": job.georeference.units,
            "to_crs": job.georeference.to_crs,
            "ground_height": job.ground_height,
            "id_field": footprints.id_field if footprints else None,
            "layer": footprints.layer if footprints else None,
            "encoding": footprints.encoding if footprints else None,
            "bbox": self.selection.box,
            "ids": self.selection.ids,
            "exclusive": self.selection.is_exclusive,
        }
        if job.terrain or job.texture:
            options |= {"terrain": job.terrain, "texture": str(job.texture)}
        return {"inputs": stamps([*self.files, *other_files(job)]), "options": options}

    def buildings(
        self,
        journal: Journal,
        workers: Workers | None,
        track: Track,
        say: Callable[[str], None],
        tally: Tally,
    ) -> Generator[Made, None, None]:
        """Yield the run's buildings in a fixed order: those in the journal, then the rest as they are made.

        `say` gives the user a message, and `tally` is told of the area that got no building.
        """
        if not self.is_scene:
            yield from self._cut_buildings(journal, workers, track)
            return
        from roofnet.batch.scene_buildings import scene_buildings
        from roofnet.batch.scenes import plan_scene

        stage = journal_stages(journal, workers, track)
        plan = plan_scene(self.files, self.job, self.selection, journal.folder, stage)
        yield from scene_buildings(plan, journal_stages(journal, workers, track, self._finish), say, tally)

    def features(
        self,
        journal: Journal,
        workers: Workers | None,
        track: Track,
        say: Callable[[str], None],
        tally: Tally,
    ) -> Generator[Made | TerrainPatch, None, None]:
        """Yield what `buildings` does, with the textures and the patches of terrain that the job asks for."""
        if not (self.job.terrain or self.job.texture):
            yield from self.buildings(journal, workers, track, say, tally)
            return
        from roofnet.batch.scene_buildings import points_round, scene_buildings
        from roofnet.batch.scenery.stages import Scenery
        from roofnet.batch.scenes import plan_scene

        # Cut buildings too get their ground and colours from their files taken together.
        stage = journal_stages(journal, workers, track)
        job = self.job if self.is_scene else replace(self.job, footprints=None)
        plan = plan_scene(self.files, job, self.selection, journal.folder, stage)
        scenery = Scenery(plan, self.selection, journal.folder, stage, say)
        if self.is_scene:
            made = scene_buildings(plan, stage, say, tally)
        else:
            scenery.check_side_by_side()
            made = self._cut_buildings(journal, workers, track)
        for item in scenery.dress(building for building, *_ in made):
            if isinstance(item, TerrainPatch):
                yield item
            else:
                yield item, partial(points_round, item._without_textures(), plan.scene), {}

    def _cut_buildings(self, journal: Journal, workers: Workers | None, track: Track) -> Iterator[Made]:
        """Yield a building for each file, or for each row of a RoofN3D table."""
        sources, sources_again = tee(sources_in(self.files))
        run = partial(run_all, workers=workers, tasks_a_worker=SMALL_TASKS_A_WORKER, finish=self._finish)
        results = journal.stage("buildings", batches(self.job, sources), run)
        for entry, encodings in track(with_encodings(results), count_sources(self.files), "Reconstructing"):
            yield from_entry(entry), partial(_points_of, next(sources_again), self.job), encodings


def journal_stages(journal: Journal, workers: Workers | None, track: Track, finish: Finish = list) -> Stage:
    """Return the function that runs the stages of a scene, through the journal and under a progress bar."""

    def stage(name: str, tasks: Sequence[Task]) -> Iterable[list[Entry]]:
        results = journal.stage(name, tasks, partial(run_all, workers=workers, finish=finish), _is_answered)
        return track(results, len(tasks), _TITLES[name]) if tasks else ()

    return stage


def _is_answered(task: Task, entries: list[Entry]) -> bool:
    """Tell whether a line of the journal is the result of this task. Only a block can tell that it is not."""
    is_answered_by = getattr(task, "is_answered_by", None)
    return is_answered_by is None or is_answered_by(entries)


def _points_of(source: Source, job: Job) -> Floats:
    """Read the points of a cut building again, in their own units."""
    return source.read(job.georeference).points

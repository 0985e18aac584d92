"""A whole update, from the old model and the survey's files to the verdicts in order, through the journal."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from shapely.geometry.base import BaseGeometry

from roofnet.batch.blocks.reading import Block
from roofnet.batch.job import Job
from roofnet.batch.mode import tiles_among
from roofnet.batch.planning.selection import Selection
from roofnet.batch.run import Run
from roofnet.batch.scene_buildings import points_round
from roofnet.batch.scenes import ScenePlan, plan_scene
from roofnet.batch.updating.findings import OUTSIDE_BOX, OUTSIDE_SURVEY, unseen
from roofnet.batch.updating.rebuilding import Orders
from roofnet.batch.updating.tasks import ShiftTask, UpdateTask, finding_entry, outcome_of, sample_of
from roofnet.batch.workers import Stage
from roofnet.changes.change import Change
from roofnet.changes.shift import Shift, shift_of
from roofnet.errors import InputError
from roofnet.geometry.arrays import Floats
from roofnet.io.citymodels.frame import FileFrame
from roofnet.io.citymodels.read import model_ending, read_model
from roofnet.io.points.sources import find_files
from roofnet.io.runs.journal import Entry, stamps
from roofnet.io.systems import title_of
from roofnet.io.updating.edits import Key
from roofnet.io.updating.old_buildings import NOWHERE, ModelSummary, OldBuildings
from roofnet.io.updating.placement import Placement, survey_georeference
from roofnet.io.updating.write import FORMATS
from roofnet.model.building import Building
from roofnet.scene.records import BLOCK

# The shift is sampled at this many places, spread over the model.
_SHIFT_SAMPLES = 8


class Outcome(NamedTuple):
    """What an update has made of one building."""

    key: Key | None
    """Its key in the old model, unless it is new."""
    change: Change
    """The verdict, with a footprint in the model's coordinates."""
    building: Building | None
    """Its new model, as that lies on the survey, if one goes into the updated model."""
    block: tuple[int, int]
    """The column and row of the block that judged it."""
    plan: BaseGeometry
    """The verdict's footprint as it lies on the survey, in metres."""


@dataclass(frozen=True)
class Update:
    """The files of one update, and what is to be made of them."""

    model: Path
    frame: FileFrame
    """How the model's coordinates are to be understood."""
    survey: Run
    shift: Shift | None
    """The shift that the user gave, or None if it is to be measured."""
    is_audit: bool

    @classmethod
    def of(
        cls,
        model: Path,
        inputs: Sequence[Path],
        not_points: Sequence[Path],
        job: Job,
        selection: Selection,
        shift: Shift | None,
        *,
        is_audit: bool,
        say: Callable[[str], None],
    ) -> Self:
        """Find the survey's files among the inputs, and decide in which system they are read."""
        frame = _frame_of(model)
        files = find_files(inputs, [model, *not_points])
        job = replace(job, georeference=survey_georeference(frame, files, job.georeference))
        if selection.box:
            files = find_files(inputs, [model, *not_points], selection.region(job))
        job.check(say)
        tiles = [path.absolute() for path in tiles_among(files, inputs, say)]
        return cls(model, frame, Run(tiles, job, selection, is_scene=True), shift, is_audit)

    def identity(self) -> dict[str, object]:
        """Return all that the result depends on beside the settings, as the journal's header records it."""
        has_own_lods = "lods" in self.survey.job.settings.model_fields_set
        options = {"shift": self.shift, "audit": self.is_audit, "own levels": has_own_lods}
        return self.survey.identity() | {"model": stamps([self.model]), "options of the update": options}

    def begin(self, folder: Path, stage: Stage, say: Callable[[str], None]) -> "BegunUpdate":
        """Sort the survey and the model under a folder, and measure the shift between them."""
        survey = self.survey
        plan = plan_scene(survey.files, survey.job, survey.selection, folder, stage)
        for note in plan.notes:
            say(note)
        for failure in plan.failures:
            say(f"Warning: {failure.attributes['reason']}")
        placement = Placement(self.frame, plan.scene.frame)
        placement.check(self.model)
        olds = OldBuildings(folder / "model")
        summary = olds.fill(read_model(self.model), placement)
        if summary.blocks.isdisjoint(block.key for block in plan.blocks) and not survey.selection.box:
            raise InputError(
                f"{self.model}: none of its buildings lies on the survey; it is in "
                f"{title_of(self.frame.crs)}, and the survey in {title_of(plan.scene.frame.name)}"
            )
        shift = self._measure_shift(plan, olds, summary, stage) if self.shift is None else self.shift
        return BegunUpdate(self, plan, placement, replace(olds, shift=shift), summary, stage, say)

    def _measure_shift(
        self, plan: ScenePlan, olds: OldBuildings, summary: ModelSummary, stage: Stage
    ) -> Shift:
        """Return the shift of the survey against the model, or raise InputError if it is gross."""
        blocks = {block.key: block for block in plan.blocks}
        tasks = []
        for _, (x, y) in sorted(summary.places.items()):
            block = blocks.get((int(x // BLOCK), int(y // BLOCK)))
            if block and _is_on_tiles(block, x, y):
                tasks.append(ShiftTask(block.scene.store, olds, (x, y)))
        chosen = np.unique(
            np.linspace(0, len(tasks) - 1, min(len(tasks), _SHIFT_SAMPLES)).round().astype(int)
        )
        results = stage("shift", [tasks[row] for row in chosen])
        try:
            return shift_of([sample_of(entry) for entries in results for entry in entries])
        except ValueError as error:
            raise InputError(f"{self.model}: {error}; mend that, or give the shift with --shift") from error


@dataclass(frozen=True, eq=False)
class BegunUpdate:
    """An update whose survey and model are sorted, and lie on each other."""

    update: Update
    plan: ScenePlan
    placement: Placement
    olds: OldBuildings
    summary: ModelSummary
    stage: Stage
    say: Callable[[str], None]

    @property
    def shift(self) -> Shift:
        """Return the metres by which the survey lies east of, north of and over the model."""
        return self.olds.shift

    def outcomes(self) -> Iterator[Outcome]:
        """Yield the outcome for each building: block by block, and then for those outside the survey."""
        has_own_lods = "lods" in self.update.survey.job.settings.model_fields_set
        orders = Orders(self.update.is_audit, None if has_own_lods else self.summary.usual_lods)
        blocks = self.plan.blocks
        faults = set()
        results = self.stage("update", [UpdateTask(block, self.olds, orders) for block in blocks])
        for number, entries in enumerate(results):
            for entry in entries:
                if "fault" not in entry:
                    yield self._outcome(entry, blocks[number].key)
                elif entry["fault"] not in faults:
                    faults.add(entry["fault"])
                    self.say(f"Warning: {entry['fault']}")
        outside = OUTSIDE_BOX if self.update.survey.selection.box else OUTSIDE_SURVEY
        for key in sorted(self.summary.blocks.difference(block.key for block in blocks)):
            reason = "it has no geometry that can be laid over the survey" if key == NOWHERE else outside
            for old in self.olds.of_block(key):
                yield self._outcome(finding_entry(unseen(old, reason)), key)

    def points_of(self, building: Building) -> Callable[[], Floats]:
        """Return a function that reads the survey's points round a building that lies on it."""
        return partial(points_round, building, self.plan.scene)

    def _outcome(self, entry: Entry, block: tuple[int, int]) -> Outcome:
        """Return the outcome in an entry. A new building gets an id that the model does not have."""
        key, change, building = outcome_of(entry)
        name = change.source_id
        while key is None and (name in self.summary.keys or name in self.summary.source_ids):
            name += "_new"
        if building:
            building = _renamed(building, name)
        footprint = self.placement.plan_to_model(change.footprint, self.shift)
        return Outcome(
            key, replace(change, source_id=name, footprint=footprint), building, block, change.footprint
        )


def _frame_of(model: Path) -> FileFrame:
    """Return the frame of a model's first building that has geometry, or raise InputError."""
    if model.is_dir() or model_ending(model) not in FORMATS:
        raise InputError(f"{model}: cannot be updated; the known endings are {', '.join(FORMATS)}")
    for stored in read_model(model):
        if stored.building._all_faces:
            return stored.frame
    raise InputError(f"{model}: holds no building with geometry; `roofnet reconstruct` makes a first model")


def _is_on_tiles(block: Block, x: float, y: float) -> bool:
    """Tell whether a place, in metres, lies within the extent of any tile near a block."""
    return any(
        west <= x <= east and south <= y <= north for west, south, east, north in block.scene.tile_boxes
    )


def _renamed(building: Building, name: str) -> Building:
    """Return a building, and its parts, with another id."""
    parts = tuple(_renamed(part, name) for part in building.parts)
    return replace(building, attributes={**building.attributes, "source_id": name}, parts=parts)

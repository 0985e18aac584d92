"""The buildings of the old model, sorted by block on disk, so that a task reads only those near it.

Each block has a file with a line for each building that reaches into it: the building's place, a tab, and the
rest. Every run makes the files anew, so they have no version.
"""

import json
import shutil
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from roofnet.changes.shift import NO_SHIFT, Shift
from roofnet.io.citymodels.levels import LevelChoice, roofnet_lod
from roofnet.io.citymodels.stored import StoredBuilding
from roofnet.io.files import writing
from roofnet.io.points.tiles import Box, box_of, overlap
from roofnet.io.runs.journal import as_entry, from_entry
from roofnet.io.updating.edits import Key, KeyCounter
from roofnet.io.updating.placement import Placement, shift_in
from roofnet.model.building import Building
from roofnet.model.face import Face
from roofnet.scene.records import BLOCK

# The lines of this many buildings are held before they are written.
_BUILDINGS_AT_ONCE = 2000
# A building that is wider than this many metres has a corner out of place, and is not compared.
_WIDEST_BUILDING = 3000.0

NOWHERE = (2**31, 2**31)
"""The block of the buildings that have no place, which no survey covers."""


class OldBuilding(NamedTuple):
    """A building of the old model, as it lies on the survey."""

    key: Key
    block: tuple[int, int]
    """The column and row of the block that judges it."""
    lods: tuple[str, ...]
    """Roofnet's names for its levels of detail, with "2.2" for any that is finer."""
    building: Building
    """Its finest faces, in the survey's coordinates."""


@dataclass
class ModelSummary:
    """What a model turned out to hold."""

    keys: KeyCounter = field(default_factory=KeyCounter)
    source_ids: set[str] = field(default_factory=set)
    """The ids that buildings have as attributes, where those are not their ids in the file."""
    blocks: set[tuple[int, int]] = field(default_factory=set)
    places: dict[tuple[int, int], tuple[float, float]] = field(default_factory=dict)
    """For each quarter of a block that has buildings, the middle of one of them, in metres."""
    lod_counts: Counter[tuple[str, ...]] = field(default_factory=Counter)
    """The number of buildings that have each set of levels."""
    lod_names: dict[str, str] = field(default_factory=dict)
    """The file's name for each of roofnet's levels."""

    @property
    def usual_lods(self) -> tuple[str, ...]:
        """Return the levels that most buildings have, with LoD2 if there is no solid among them."""
        lods = self.lod_counts.most_common(1)[0][0] if self.lod_counts else ()
        return lods if set(lods) - {"0"} else (*lods, "2.2")


@dataclass(frozen=True)
class OldBuildings:
    """A folder of the old model's buildings."""

    folder: Path
    shift: Shift = NO_SHIFT
    """The metres by which they are moved as they are read, to lie on the survey."""

    def fill(self, buildings: Iterable[StoredBuilding], placement: Placement) -> ModelSummary:
        """Store a model's buildings, in place of any that the folder holds."""
        shutil.rmtree(self.folder, ignore_errors=True)
        summary = ModelSummary()
        lines = defaultdict(list)
        for number, stored in enumerate(buildings, 1):
            for block, line in _lines_of(stored, placement, summary):
                lines[block].append(line)
            if number % _BUILDINGS_AT_ONCE == 0:
                self._append(lines)
        self._append(lines)
        return summary

    def of_block(self, block: tuple[int, int]) -> list[OldBuilding]:
        """Return the buildings that a block judges, in the model's order."""
        return [self._parse(text) for _, owner, text in self._lines(block) if owner == block]

    def boxes_of_block(self, block: tuple[int, int]) -> list[Box]:
        """Return the box on the survey, in metres, of each building that a block judges."""
        east, north, _ = self.shift
        return [_moved(box, east, north) for box, owner, _ in self._lines(block) if owner == block]

    def within(self, box: Box) -> list[OldBuilding]:
        """Return the buildings that reach into a box on the survey, in metres, ordered by their keys."""
        unshifted = _moved(box, -self.shift.east, -self.shift.north)
        texts = {
            text
            for block in _blocks_in(unshifted)
            for bounds, _, text in self._lines(block)
            if overlap(bounds, unshifted)
        }
        return sorted(map(self._parse, texts), key=lambda old: old.key)

    def _append(self, lines: dict[tuple[int, int], list[str]]) -> None:
        """Move lines to the ends of their blocks' files."""
        for block, own in lines.items():
            path = self._path(block)
            with writing(path), path.open("a") as file:
                file.writelines(own)
        lines.clear()

    def _path(self, block: tuple[int, int]) -> Path:
        """Return the file of a block."""
        column, row = block
        return self.folder / f"{column}_{row}.txt"

    def _lines(self, block: tuple[int, int]) -> Iterator[tuple[Box, tuple[int, ...], str]]:
        """Yield the box, the judging block and the unparsed rest of each line in a block's file."""
        path = self._path(block)
        if not path.exists():
            return
        with path.open() as file:
            for line in file:
                start, text = line.split("\t")
                bounds, owner = json.loads(start)
                yield bounds, tuple(owner), text

    def _parse(self, text: str) -> OldBuilding:
        """Return the building on a line, shifted onto the survey."""
        key, (column, row), lods, entry = json.loads(text)
        building = from_entry(entry)
        if any(self.shift):
            offset = shift_in(self.shift, building._units)

            def moved(face: Face) -> Face:
                return replace(face, rings=tuple(ring + offset for ring in face.rings))

            building = building._with_faces(moved)
        return OldBuilding(Key(*key), (column, row), tuple(lods), building)


def _lines_of(
    stored: StoredBuilding, placement: Placement, summary: ModelSummary
) -> Iterator[tuple[tuple[int, int], str]]:
    """Enter a building in the summary, and yield its line with each block that it reaches into."""
    key = summary.keys.next(stored.name)
    if stored.source_id != stored.name:
        summary.source_ids.add(stored.source_id)
    lods = _note_levels(stored.building, summary)
    building = placement.to_survey(stored.building)
    rings = [face.rings[0] for face in building._all_faces]
    bounds = box_of(np.concatenate(rings) * placement.survey.units.factors) if rings else (0, 0, np.inf, 0)
    west, south, east, north = bounds
    # A building that names another system than the file's first is not where its numbers say.
    is_placed = max(east - west, north - south) < _WIDEST_BUILDING and stored.frame == placement.model
    if is_placed:
        x = (west + east) / 2
        y = (south + north) / 2
        owner = int(x // BLOCK), int(y // BLOCK)
        summary.places.setdefault((int(2 * x // BLOCK), int(2 * y // BLOCK)), (x, y))
    else:
        building = Building((), building.attributes)
        owner = NOWHERE
    summary.blocks.add(owner)
    line = f"{json.dumps([bounds, owner])}\t{json.dumps([key, owner, lods, as_entry(building)])}\n"
    for block in _blocks_in(bounds) if is_placed else [NOWHERE]:
        yield block, line


def _note_levels(building: Building, summary: ModelSummary) -> tuple[str, ...]:
    """Enter a building's levels in the summary, and return those that roofnet would build for it."""
    names = {level.name for part in (building, *building.parts) for level in LevelChoice().of(part)}
    for name in sorted(names):
        summary.lod_names.setdefault(roofnet_lod(name), name)
    lods = tuple(sorted({"2.2" if name >= "3" else roofnet_lod(name) for name in names}))
    if lods:
        summary.lod_counts[lods] += 1
    return lods


def _moved(box: Box, x: float, y: float) -> Box:
    """Return a box that is moved by so much along each axis."""
    west, south, east, north = box
    return west + x, south + y, east + x, north + y


def _blocks_in(box: Box) -> Iterator[tuple[int, int]]:
    """Return the column and row of each block that a box, in metres, reaches into."""
    west, south, east, north = (int(side // BLOCK) for side in box)
    return product(range(west, east + 1), range(south, north + 1))

"""The tasks of an update: sampling the shift at one place, and updating one block."""

from dataclasses import dataclass, fields, replace
from functools import lru_cache, partial

import numpy as np
import shapely

from roofnet.batch.blocks.modelling import wanted_with_party_walls
from roofnet.batch.blocks.reading import Block, widened
from roofnet.batch.job import report_bug
from roofnet.batch.updating.examining import examine
from roofnet.batch.updating.findings import Finding, unseen
from roofnet.batch.updating.rebuilding import Orders, carry_out, wanted_lods, without_lod2
from roofnet.batch.workers import DIED, Attempt
from roofnet.changes.change import Change
from roofnet.changes.meshes import BuildingMesh
from roofnet.changes.shift import ShiftSample, sample_shift
from roofnet.errors import InputError
from roofnet.io.points.tiles import DamagedTileError
from roofnet.io.runs.journal import Entry, as_entry, from_entry
from roofnet.io.runs.store import Store
from roofnet.io.updating.edits import Key
from roofnet.io.updating.old_buildings import OldBuildings
from roofnet.model.building import Building
from roofnet.scene.party_walls import MAX_PARTY_WALL_GAP
from roofnet.scene.records import ranks_of

# A sample of the shift takes the points within this many metres east, west, north and south of its place.
_SAMPLE_RADIUS = 40.0


@dataclass(frozen=True)
class ShiftTask:
    """The task of holding the old buildings round one place against the survey's points there."""

    points: Store
    olds: OldBuildings
    place: tuple[float, float]

    def __call__(self) -> list[Entry]:
        """Return an entry with the sample, or none if nothing can be compared here."""
        box = widened((*self.place, *self.place), _SAMPLE_RADIUS)
        try:
            records, _ = self.points.read(box)
            meshes = [BuildingMesh.of(old.building) for old in self.olds.within(box)]
            sample = sample_shift(records["xyz"][np.argsort(ranks_of(records))], meshes)
        except Exception:
            return []  # The block meets the same fault, and names it.
        return [{"losses": sample.losses.tolist(), "offsets": sample.offsets.tolist()}] if sample else []

    def rescue(self, attempt: Attempt) -> list[Entry]:
        """Do without this sample, since it has killed a worker."""
        return []


def sample_of(entry: Entry) -> ShiftSample:
    """Convert the entry of a `ShiftTask` back to its sample."""
    return ShiftSample(np.array(entry["losses"]), np.reshape(entry["offsets"], (-1, 3)))


@dataclass(frozen=True)
class UpdateTask:
    """The task of judging a block's old buildings, and of building those that are changed or new."""

    block: Block
    olds: OldBuildings
    orders: Orders

    def __call__(self) -> list[Entry]:
        """Return an entry for each building, and for each damaged tile one that says why it was left out."""
        findings, remarks = self._examine()
        outcomes = [self._carry_out(finding) for finding in findings]
        made = [(building, True) for _, building in outcomes if building]
        marked = iter(wanted_with_party_walls(made + self._neighbours(findings, outcomes)) if made else ())
        entries = [
            self._entry(finding, change, next(marked) if building else None)
            for finding, (change, building) in zip(findings, outcomes, strict=True)
        ]
        return entries + remarks

    def rescue(self, attempt: Attempt) -> list[Entry]:
        """Do the block again one building at a time, since it has killed its worker."""
        entries: list[Entry] | None = attempt(partial(_list_findings, self))
        if entries is None:
            return [finding_entry(unseen(old, DIED)) for old in self.olds.of_block(self.block.key)]
        for index, entry in enumerate(entries):
            if entry.get("change") in ("changed", "new", "demolished"):
                failed = entry | {"reason": f"{entry['reason']}, but it could not be modelled: {DIED}"}
                made = attempt(partial(_carry_out_one, self, index))
                entries[index] = made[0] if made else failed
        return entries

    def _examine(self) -> tuple[list[Finding], list[Entry]]:
        """Return the block's findings and remarks. A fault that spoils all of it leaves it unseen."""
        try:
            return examine(self.block, self.olds), []
        except DamagedTileError as error:
            findings, remarks = replace(self, block=self.block.without_tile(error.path))._examine()
            return findings, [{"fault": str(error)}, *remarks]
        except InputError as error:
            cause = str(error)
        except Exception as error:
            cause = report_bug(self.block.name, error)
        findings = [
            unseen(old, f"it could not be examined: {cause}") for old in self.olds.of_block(self.block.key)
        ]
        return findings, [{"fault": f"{self.block.name}: {cause}"}]

    def _carry_out(self, finding: Finding) -> tuple[Change, Building | None]:
        """Carry out one finding. A fault leaves the model as it is there."""
        try:
            return carry_out(self.block, finding, self.orders)
        except Exception as error:
            change = finding.change
            cause = report_bug(change.source_id, error)
            return replace(change, reason=f"{change.reason}, but it could not be modelled: {cause}"), None

    def _neighbours(
        self, findings: list[Finding], outcomes: list[tuple[Change, Building | None]]
    ) -> list[tuple[Building, bool]]:
        """Return the old buildings that stay and may share walls with those built, each paired with False."""
        pairs = list(zip(findings, outcomes, strict=True))
        gone = {finding.old.key for finding, (change, _) in pairs if finding.old and change.action != "none"}
        boxes = [widened(change.footprint.bounds, MAX_PARTY_WALL_GAP) for change, built in outcomes if built]
        near = {old.key: old.building for box in boxes for old in self.olds.within(box)}
        return [(building, False) for key, building in near.items() if key not in gone]

    def _entry(self, finding: Finding, change: Change, building: Building | None) -> Entry:
        """Return the entry of a finding that has been carried out."""
        entry = finding_entry(replace(finding, change=change))
        if building:
            has_lod2 = any(lod.startswith("2") for lod in wanted_lods(self.block, finding, self.orders))
            entry["building"] = as_entry(building if has_lod2 else without_lod2(building))
        return entry


def finding_entry(finding: Finding) -> Entry:
    """Convert a finding's verdict, and the key of its old building, to plain JSON values."""
    entry = {field.name: getattr(finding.change, field.name) for field in fields(Change)}
    return entry | {
        "footprint": finding.change.footprint.wkb_hex,
        "key": finding.old.key if finding.old else None,
    }


def outcome_of(entry: Entry) -> tuple[Key | None, Change, Building | None]:
    """Convert the entry of a building back to its key in the old model, its verdict, and its new model."""
    values = {field.name: entry[field.name] for field in fields(Change)}
    change = Change(**values | {"footprint": shapely.from_wkb(entry["footprint"])})
    building = from_entry(entry["building"]) if "building" in entry else None
    return Key(*entry["key"]) if entry["key"] else None, change, building


def _list_findings(task: UpdateTask) -> list[Entry]:
    """Return the entries of a block's findings, with nothing built, and then its remarks."""
    findings, remarks = _cached_findings(task)
    return [*map(finding_entry, findings), *remarks]


def _carry_out_one(task: UpdateTask, index: int) -> list[Entry]:
    """Carry out the finding at this position in a block, and return its entry alone."""
    finding = _cached_findings(task)[0][index]
    return [task._entry(finding, *task._carry_out(finding))]


@lru_cache(1)
def _cached_findings(task: UpdateTask) -> tuple[list[Finding], list[Entry]]:
    """Return a block's findings and remarks, which a worker keeps so as to read the block only once."""
    return task._examine()

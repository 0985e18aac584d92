"""The buildings of an update as its page shows them: as they are now, and as they were."""

from dataclasses import replace
from functools import lru_cache

from roofnet.batch.updating.outputs import floor_faces, verdict_attributes
from roofnet.batch.updating.run import BegunUpdate, Outcome
from roofnet.io.updating.edits import Key
from roofnet.model.building import Building
from roofnet.model.units import METRES

# What a rebuilt or new building's own attributes are called, beside those of its verdict.
_RENAMED = {"reason": "status_reason"}


class ShownBuildings:
    """The buildings of one update, as they lie on the survey."""

    def __init__(self, begun: BegunUpdate) -> None:
        self._begun = begun
        # Outcomes come block by block.
        self._olds_of = lru_cache(1)(self._read_block)

    def of(self, outcome: Outcome) -> tuple[Building, Building | None, Building | None]:
        """Return what stands for an outcome in the town, with its verdict, and the building before and after.

        A demolished building stands for itself, and a new one that was not built is only a floor.
        """
        before = self._olds_of(outcome.block)[outcome.key] if outcome.key else None
        after = outcome.building
        shown = after if after else before
        if shown is None:
            shown = Building(floor_faces(outcome.plan, METRES), {})
        own = {_RENAMED.get(name, name): value for name, value in after.attributes.items()} if after else {}
        verdict = verdict_attributes(outcome.change)
        return replace(_as_main_level(shown), attributes=verdict | own | verdict), before, after

    def _read_block(self, block: tuple[int, int]) -> dict[Key, Building]:
        """Return the old buildings that a block judges, by their keys."""
        return {old.key: old.building for old in self._begun.olds.of_block(block)}


def _as_main_level(building: Building) -> Building:
    """Return a building whose `faces` are those of its highest level, even if that is LoD1."""
    return replace(building, faces=building._finest_faces, parts=tuple(map(_as_main_level, building.parts)))

"""What a block has found out about one building, before anything is built."""

from collections.abc import Sequence
from dataclasses import dataclass

import shapely

from roofnet.batch.blocks.crops import Crop
from roofnet.changes.change import Change
from roofnet.changes.verdicts import Addition
from roofnet.io.updating.old_buildings import OldBuilding

OUTSIDE_BOX = "it lies outside the box that was asked for"
OUTSIDE_SURVEY = "it lies outside the survey"


@dataclass(frozen=True, eq=False)
class Finding:
    """The verdict on one building, in metres on the survey, with what is needed to build it."""

    change: Change
    old: OldBuilding | None = None
    """The building in the old model, unless it is new."""
    crop: Crop | None = None
    """Its points, if it is changed or new."""
    wings: Sequence[Addition] = ()


def unseen(old: OldBuilding, reason: str) -> Finding:
    """Return the verdict on a building that is not compared with the survey."""
    across = old.building._units.across
    footprint = shapely.transform(old.building.footprint, lambda corners: corners * across)
    return Finding(Change(old.building.source_id, "unseen", reason, footprint), old)

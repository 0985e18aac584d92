"""The measures of a finished model, and the faults that they show."""

from collections.abc import Sequence
from dataclasses import dataclass

from roofnet.model.cloud import BuildingCloud
from roofnet.model.face import Attribute
from roofnet.reconstruction.quality.evidence import Evidence
from roofnet.reconstruction.quality.floors import floor_offset, lowest_wall
from roofnet.reconstruction.quality.roofs import face_errors, missed_area, missed_patches, unsupported_areas
from roofnet.reconstruction.quality.uncertainty import angle_errors
from roofnet.reconstruction.solid.extrude import Solid

# In square metres. A smaller patch is a canopy, a ventilation unit or a roof window.
_LARGEST_PATCH = 5.0
# In metres: half a storey, and a step.
_LARGEST_OFFSET = 1.5
_LEAST_WALL = 0.2

_SOURCES = {"dem": "the DEM", "given": "the given ground height"}


@dataclass(frozen=True)
class Assessment:
    measures: dict[str, Attribute]
    faults: list[str]
    """In plain words."""
    faces: list[dict[str, Attribute]]
    """The measures of each roof polygon."""


def assess(solid: Solid, installations: Sequence[Solid], cloud: BuildingCloud) -> Assessment:
    """The cloud lends its points, spacing and noise. Which points were taken for roof has no say."""
    evidence = Evidence.of(solid, installations, cloud)
    patches = missed_patches(evidence)
    missed, (unsupported, over_ground) = missed_area(evidence, patches), unsupported_areas(evidence, patches)
    offset, wall = floor_offset(evidence), lowest_wall(evidence)
    measures: dict[str, Attribute] = {
        "missed_area": missed,
        "unsupported_area": unsupported,
        "over_ground_area": over_ground,
        **({} if offset is None else {"floor_offset": offset}),
        "lowest_wall": wall,
    }
    faults, source = [], _SOURCES.get(cloud.ground.source)
    if source and (excess := cloud.ground.height - evidence.floor) > _LARGEST_OFFSET:
        faults.append(f"{source} disagrees with the points: it is {excess:.1f} m above the foot of the roof")
    elif offset and abs(offset) > _LARGEST_OFFSET:
        cause = f"{source} disagrees with the points: " if source else ""
        side = "above" if offset > 0 else "below"
        faults.append(f"{cause}the floor is {abs(offset):.1f} m {side} the ground that was seen")
    if wall < _LEAST_WALL:
        faults.append("the roof comes down to the floor, so a wall has no height")
    if missed > _LARGEST_PATCH:
        faults.append(f"a patch of roof of {missed:.0f} m² is left out")
    if over_ground > _LARGEST_PATCH:
        faults.append(f"{over_ground:.0f} m² of roof lie over open ground")
    elif unsupported > _LARGEST_PATCH:
        faults.append(f"{unsupported:.0f} m² of roof have no points")
    faces = zip(face_errors(evidence, patches), angle_errors(evidence), strict=True)
    return Assessment(measures, faults, [fit | angles for fit, angles in faces])

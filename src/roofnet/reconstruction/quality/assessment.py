"""The measures of a finished model, and the faults that they show."""

from collections.abc import Sequence
from dataclasses import dataclass

from roofnet.model.cloud import BuildingCloud
from roofnet.model.face import Attribute
from roofnet.reconstruction.quality.evidence import PlacedPoints
from roofnet.reconstruction.quality.floors import floor_offset, lowest_wall
from roofnet.reconstruction.quality.roofs import face_errors, missed_area, missed_patches, unsupported_areas
from roofnet.reconstruction.quality.terrain import terrain_fault
from roofnet.reconstruction.quality.uncertainty import angle_errors
from roofnet.reconstruction.solid.extrude import Solid

# The largest patch of missed or unsupported roof that is no fault, in square metres. A smaller one is a
# canopy, a ventilation unit or a roof window.
_LARGEST_PATCH = 5.0
# How far the floor may lie from the ground, in metres: half a storey.
_LARGEST_FLOOR_OFFSET = 1.5
# The height of the lowest wall that counts as one, in metres: a step.
_LEAST_WALL = 0.2

# How a fault names each source of a ground height that the user gave.
_GROUND_SOURCES = {"dem": "the DEM", "given": "the given ground height"}


@dataclass(frozen=True)
class Assessment:
    """What the checks found in one finished model."""

    measures: dict[str, Attribute]
    """The building's attributes of quality, by name."""
    faults: list[str]
    """The reasons, in plain words, why the model is not "ok"."""
    faces: list[dict[str, Attribute]]
    """The measures of each roof polygon."""


def assess(solid: Solid, installations: Sequence[Solid], cloud: BuildingCloud) -> Assessment:
    """Hold a finished solid and its installations against the whole scan, and name the faults.

    The cloud lends its points, spacing and noise. Which points were taken for roof has no say, so a mistake
    of an earlier stage does not hide itself.
    """
    evidence = PlacedPoints.of(solid, installations, cloud)
    patches = missed_patches(evidence)
    missed = missed_area(evidence, patches)
    unsupported, over_ground = unsupported_areas(evidence, patches)
    offset = floor_offset(evidence)
    wall = lowest_wall(evidence)

    measures: dict[str, Attribute] = {
        "missed_area": missed,
        "unsupported_area": unsupported,
        "over_ground_area": over_ground,
    }
    if offset is not None:
        measures["floor_offset"] = offset
    measures["lowest_wall"] = wall

    faults = _floor_faults(evidence, offset, wall) + _roof_faults(missed, unsupported, over_ground)
    as_terrain = terrain_fault(evidence)
    if as_terrain:
        faults.insert(0, as_terrain)
    faces = zip(face_errors(evidence, patches), angle_errors(evidence), strict=True)
    return Assessment(measures, faults, [fit | angles for fit, angles in faces])


def _floor_faults(evidence: PlacedPoints, offset: float | None, wall: float) -> list[str]:
    """Name the faults of a floor that is `offset` metres above the ground and `wall` under the roof."""
    ground = evidence.cloud.ground
    source = _GROUND_SOURCES.get(ground.source)
    # The floor is kept under the roof, so it lies below a ground height that is too great.
    excess = ground.height - evidence.floor
    faults = []
    if source and excess > _LARGEST_FLOOR_OFFSET:
        faults.append(f"{source} disagrees with the points: it is {excess:.1f} m above the foot of the roof")
    elif offset and abs(offset) > _LARGEST_FLOOR_OFFSET:
        cause = f"{source} disagrees with the points: " if source else ""
        side = "above" if offset > 0 else "below"
        faults.append(f"{cause}the floor is {abs(offset):.1f} m {side} the ground that was seen")
    if wall < _LEAST_WALL:
        faults.append("the roof comes down to the floor, so a wall has no height")
    return faults


def _roof_faults(missed: float, unsupported: float, over_ground: float) -> list[str]:
    """Name the faults of a roof, from the area of its largest patch of each kind, in square metres."""
    faults = []
    if missed > _LARGEST_PATCH:
        faults.append(f"a patch of roof of {missed:.0f} m² is left out")
    if over_ground > _LARGEST_PATCH:
        faults.append(f"{over_ground:.0f} m² of roof lie over open ground")
    elif unsupported > _LARGEST_PATCH:
        faults.append(f"{unsupported:.0f} m² of roof have no points")
    return faults

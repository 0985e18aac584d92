"""From the differences between a building and a survey to a verdict, with its reason in plain words."""

from collections.abc import Sequence
from dataclasses import dataclass

from shapely.geometry.base import BaseGeometry

from roofnet.changes.change import Change
from roofnet.changes.comparison import Difference, PointsOver, compare
from roofnet.changes.meshes import BuildingMesh, TopSurface
from roofnet.geometry.arrays import Ints
from roofnet.geometry.clusters import groups
from roofnet.scene.window import Window

# A verdict needs a roof or the ground to be seen in this share of a building's plan.
_LEAST_SEEN_SHARE = 0.5
# A building is gone if the ground is seen in over the first share of its plan, and a roof in no more than the
# second. That much may be a neighbour's eaves.
_LEAST_OPEN_SHARE = 0.4
_MOST_LEFT_SHARE = 0.15
# A building has another roof if it differs in over this share of what is seen of it.
_OTHER_ROOF_SHARE = 0.5
# An outline goes round a building's corner if its hull covers this share of that building.
_WRAPPED_SHARE = 0.2


@dataclass(frozen=True)
class Addition:
    """A building or a wing that the model lacks, in metres."""

    outline: BaseGeometry
    volume: float


def differences_in(
    window: Window, meshes: Sequence[BuildingMesh], least_area: float, rows: Ints | None = None
) -> tuple[list[Difference], Ints]:
    """Compare buildings with a window's points, or with those in `rows`.

    Return the difference of each, and for each point the building whose roof is highest there, or -1.
    """
    points = window.points if rows is None else window.points[rows]
    kinds = window.kinds if rows is None else window.kinds[rows]
    tops = TopSurface.of(meshes, points)
    differences = [Difference()] * len(meshes)
    for own in groups(tops.owners):
        number = tops.owners[own[0]]
        over = PointsOver(points[own], kinds[own], points[own, 2] - tops.heights[own], tops.cosines[own])
        differences[number] = compare(meshes[number], over, window.density, least_area)
    return differences, tops.owners


def is_demolished(mesh: BuildingMesh, difference: Difference) -> bool:
    """Tell whether the ground is seen in much of a building's plan, and next to no roof."""
    area = mesh.footprint.area
    is_open = difference.open_area > _LEAST_OPEN_SHARE * area
    return is_open and difference.standing_area <= _MOST_LEFT_SHARE * area


def is_replaced(mesh: BuildingMesh, difference: Difference, beside: BaseGeometry) -> bool:
    """Tell whether the roof `beside` a building may be part of another that has taken its place.

    A storey more, with a new neighbour, leaves the old walls standing. So these must be gone too: the ground
    is seen within them, or the roof goes round them.
    """
    if difference.area <= _OTHER_ROOF_SHARE * difference.seen_area:
        return False
    wrapped_area = (beside.convex_hull & mesh.footprint).area
    return bool(difference.open_area or wrapped_area > _WRAPPED_SHARE * mesh.footprint.area)


def judge(source_id: str, mesh: BuildingMesh, difference: Difference, wings: Sequence[Addition]) -> Change:
    """Return the verdict on a building of the model, from its difference and any wings that it has gained."""
    footprint = mesh.footprint
    area = footprint.area
    if not len(mesh.corners):
        return Change(source_id, "unseen", "the model has no roof to compare", footprint)
    if is_demolished(mesh, difference):
        volume = difference.volume_lost * area / (difference.open_area + difference.lowered_area)
        reason = "the ground is seen where it stood"
        return Change(source_id, "demolished", reason, footprint, area_lost=area, volume_lost=volume)
    if difference.seen_area < _LEAST_SEEN_SHARE * area:
        reason = "most of it shows neither roof nor ground: it is hidden by trees, dark, or not scanned"
        return Change(source_id, "unseen", reason, footprint)
    if not difference.area and not wings:
        return Change(source_id, "unchanged", "the survey agrees with it", footprint)

    # Cells along the walls count whole, so their sum can pass the building's own area.
    scale = min(area / max(difference.area, 1), 1)
    gained = sum(wing.outline.area for wing in wings)
    is_wing = not any(is_replaced(mesh, difference, wing.outline) for wing in wings)
    phrases = {
        "a wing of {:.0f} m² was added" if is_wing else "it reaches {:.0f} m² beyond its old walls": gained,
        "its roof is higher over {:.0f} m²": scale * difference.raised_area,
        "its roof is lower over {:.0f} m²": scale * difference.lowered_area,
        "the ground is seen in {:.0f} m² of it": scale * difference.open_area,
    }
    return Change(
        source_id,
        "changed",
        "; ".join(phrase.format(value) for phrase, value in phrases.items() if value),
        footprint,
        area_gained=gained,
        area_lost=scale * difference.open_area,
        area_altered=scale * (difference.raised_area + difference.lowered_area),
        volume_gained=scale * difference.volume_gained + sum(wing.volume for wing in wings),
        volume_lost=scale * difference.volume_lost,
    )


def new_building(source_id: str, addition: Addition) -> Change:
    """Return the verdict on a building that the model lacks."""
    outline = addition.outline
    reason = "a building stands where the model has none"
    return Change(source_id, "new", reason, outline, area_gained=outline.area, volume_gained=addition.volume)


def explained_area(
    window: Window, change: Change, wings: Sequence[Addition], rebuilt: BuildingMesh, least_area: float
) -> float:
    """Return the square metres of a change that a rebuilt building no longer differs from the survey in."""
    (difference,), _ = differences_in(window, [rebuilt], least_area, window.rows_in(rebuilt.footprint))
    left_out = sum((wing.outline - rebuilt.footprint).area for wing in wings)
    return change.area_gained + change.area_lost + change.area_altered - difference.area - left_out

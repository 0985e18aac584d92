"""The buildings and wings of a scene that a map or a city model lacks."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage
from shapely.geometry.base import BaseGeometry

from roofnet.geometry.arrays import Floats, Mask
from roofnet.geometry.patches import covered_area
from roofnet.geometry.rings import hull_of
from roofnet.reconstruction.preprocess.footprints import PART_GAP
from roofnet.scene.cell_widths import cell_width
from roofnet.scene.clusters import BuildingCluster, covers_area
from roofnet.scene.clutter import MIN_ROOF_WIDTH
from roofnet.scene.grid import Grid
from roofnet.scene.outlines import FoundBuilding, buildings_in
from roofnet.scene.records import BUILDING, GROUND, OTHER, OVERHANG
from roofnet.scene.window import Window
from roofnet.settings import Settings

# Roof that is narrower than this, in metres, and lies along a mapped building is that building's eaves.
_WIDEST_EAVES = 2.0
# An outline that comes within this many metres of a mapped building is carried on to it.
_WIDEST_GAP = 0.8
# Whatever adjoins a mapped building and covers fewer square metres than this is no house of its own.
_SMALLEST_HOUSE = 25.0
# A wing covers fewer square metres than this, and less than this share of the building that it is added to.
_LARGEST_WING = 150.0
_LARGEST_WING_SHARE = 0.6
# A wing shares at least this many metres of wall with that building, and this share of all that it shares.
_SHORTEST_JOINT = 1.5
_HOST_SHARE = 2 / 3
# A wing in the angle of a building is joined along half of its outline. With over this share, it is a yard.
_MOST_ENCLOSED = 0.6
# Under an awning or a carport, this share of all the returns comes from the ground.
_AWNING_GROUND_SHARE = 0.15
# Points that cover less than this share of their hull are strips along other buildings.
_LEAST_FILLED = 0.7


class Unmapped(NamedTuple):
    """The buildings in one cluster that is not on the map."""

    buildings: list[FoundBuilding]
    host: int | None = None
    """The position among the mapped plans of the building that they are a wing of, if they are one."""


def unmapped_clusters(window: Window, is_mapped: Mask, settings: Settings) -> list[BuildingCluster]:
    """Return the clusters of a window's building points that lie in no mapped plan, and are no eaves."""
    is_building = window.kinds == BUILDING
    is_free = is_building & ~is_mapped
    if not is_free.any():
        return []
    # The usual cells of a sparse survey are wider than eaves.
    cell = min(cell_width(window.density), max(1.0, 1.3 * window.density**-0.5))
    grid = Grid.over(window.points, cell)
    cells = grid.cells(window.points)
    free_counts = grid.count(cells[is_free])
    mapped_counts = grid.count(cells[is_mapped])
    is_roof = ndimage.binary_closing(free_counts > 0, np.ones((2, 2), bool)) & (free_counts >= mapped_counts)
    side = math.ceil(_WIDEST_EAVES / cell) + 1
    is_wide = ndimage.minimum_filter(is_roof, side)
    # The corners of a turned building, and its edges, lie beyond the squares that fit in it.
    is_by_wide_roof = ndimage.maximum_filter(is_wide, 2 * side + 1)
    is_beside_map = ndimage.maximum_filter(mapped_counts > 0, 2 * side - 1)
    is_eaves = (is_beside_map & ~is_by_wide_roof).ravel()[cells]
    is_kept = is_free & ~is_eaves
    if np.count_nonzero(is_kept) < settings.min_building_area * window.density / 2:
        return []
    kinds = np.where(is_building & ~is_kept, OTHER, window.kinds).astype(np.uint8)
    return list(replace(window, kinds=kinds).clusters(settings))


def unmapped_buildings(
    cluster: BuildingCluster,
    window: Window,
    mapped: shapely.STRtree,
    ground: float | None,
    settings: Settings,
    *,
    needs_outlines: bool = False,
) -> Unmapped:
    """Find the buildings in an unmapped cluster, with outlines that overlap no mapped plan.

    `mapped` holds valid plans in metres, and `ground` is the terrain's height, if known. A building that
    stands far from all plans may have no outline yet, unless it `needs_outlines`.
    """
    rows = np.sort(mapped.query(hull_of(cluster.points), "dwithin", 2 * _WIDEST_GAP))
    plans = list(mapped.geometries[rows])
    buildings = buildings_in(cluster, ground, settings, needs_outlines=needs_outlines or bool(plans))
    if not all(building.outline for building in buildings) and not plans:
        return Unmapped(buildings)
    fitted = _fitted_buildings(buildings, plans, window, settings)
    if not fitted:
        return Unmapped([])
    # Outlines leave out small roofs beside large ones, which show once they are looked at alone.
    for rest in _left_over(cluster, fitted, window, settings):
        taken = [*plans, *(building.outline for building in fitted)]
        found = buildings_in(rest, ground, settings, needs_outlines=True)
        fitted += _fitted_buildings(found, taken, window, settings)
    whole = shapely.union_all([building.outline for building in fitted])
    host = _host_of(whole, plans) if plans else None
    if host is None or not is_one_building(whole, plans[host], cluster, window, ground, settings):
        return Unmapped(fitted)
    return Unmapped(fitted, int(rows[host]))


def _fitted_buildings(
    buildings: Sequence[FoundBuilding], plans: Sequence[BaseGeometry], window: Window, settings: Settings
) -> list[FoundBuilding]:
    """Return the buildings with outlines that are fitted to the plans beside them, without any awnings."""
    fitted = []
    for found in buildings:
        outline = _fitted(found.outline if found.outline else _rough_outline(found.points, window), plans)
        if outline is None or outline.area < settings.min_building_area:
            continue
        x, y, _ = found.points.T
        points = found.points[shapely.contains_xy(outline.buffer(OVERHANG), x, y)]
        is_attached = any(shapely.dwithin(plan, outline, _WIDEST_GAP) for plan in plans)
        if covers_area(points) and not (is_attached and _is_awning(outline, window)):
            fitted.append(FoundBuilding(points, outline))
    return fitted


def _rough_outline(points: Floats, window: Window) -> BaseGeometry:
    """Return the hull of points that are too few to draw an outline, or nothing if they are strewn."""
    hull = hull_of(points)
    is_filled = covered_area(points, window.density**-0.5) > _LEAST_FILLED * hull.area
    return hull if is_filled else shapely.Polygon()


def _left_over(
    cluster: BuildingCluster, buildings: Sequence[FoundBuilding], window: Window, settings: Settings
) -> list[BuildingCluster]:
    """Return the clusters of a cluster's points that lie in none of its buildings' outlines."""
    points = np.concatenate([cluster.points, cluster.seen_ground])
    kinds = np.repeat([BUILDING, GROUND], [len(cluster.points), len(cluster.seen_ground)]).astype(np.uint8)
    drawn = shapely.union_all([building.outline for building in buildings])
    is_drawn = np.asarray(shapely.contains_xy(drawn, points[:, 0], points[:, 1]))
    own = Window(points, kinds, window.density, window.has_classes)
    return sorted(unmapped_clusters(own, is_drawn, settings), key=lambda rest: rest.anchor)


def with_wings(footprint: BaseGeometry, wings: Sequence[BaseGeometry]) -> BaseGeometry:
    """Return a footprint joined to the outlines of its wings, across any eaves that lie between them."""
    for wing in wings:
        footprint = footprint | _grown(wing, footprint, footprint.distance(wing) + _WIDEST_GAP)
    return footprint


def _grown(outline: BaseGeometry, other: BaseGeometry, gap: float) -> BaseGeometry:
    """Return an outline together with whatever lies between it and another, where that is under `gap`."""
    closed = (outline | other).buffer(gap / 2, join_style="mitre").buffer(-gap / 2, join_style="mitre")
    return outline | (closed & outline.buffer(gap, join_style="mitre"))


def _fitted(outline: BaseGeometry, plans: Sequence[BaseGeometry]) -> shapely.Polygon | None:
    """Return an outline carried on to the plans that it nearly touches, and cut back from them."""
    near = shapely.union_all([plan for plan in plans if shapely.dwithin(plan, outline, _WIDEST_GAP)])
    if near:
        # Rounding must not push it into a neighbour.
        free = _grown(outline, near, _WIDEST_GAP) - near.buffer(PART_GAP, join_style="mitre")
        radius = MIN_ROOF_WIDTH / 2
        wide = free.buffer(-radius, join_style="mitre").buffer(radius, join_style="mitre") & free
        outline = wide.simplify(PART_GAP / 4)
    pieces = [piece for piece in shapely.get_parts(outline) if isinstance(piece, shapely.Polygon) and piece]
    return max(pieces, key=lambda piece: piece.area, default=None)


def _is_awning(outline: BaseGeometry, window: Window) -> bool:
    """Tell whether a small roof has no walls, so that pulses reach the ground well inside its outline."""
    if outline.area > _LARGEST_WING:
        return False
    kinds = window.kinds[window.rows_in(outline.buffer(-OVERHANG))]
    return bool(np.count_nonzero(kinds == GROUND) > _AWNING_GROUND_SHARE * len(kinds))


def _host_of(outline: BaseGeometry, plans: Sequence[BaseGeometry]) -> int | None:
    """Return the position of the one plan that an outline sticks out from as a wing would, or None.

    What fills a gap or a yard between buildings could belong to any of them, and counts as a building itself.
    """
    number = joined_plan(outline, plans)
    if number is None:
        return None
    is_small = outline.area < min(_LARGEST_WING, _LARGEST_WING_SHARE * plans[number].area)
    sticks_out = _joints(outline, plans).sum() < _MOST_ENCLOSED * outline.length
    return number if is_small and sticks_out else None


def joined_plan(outline: BaseGeometry, plans: Sequence[BaseGeometry]) -> int | None:
    """Return the position of the one plan that has most of the walls that an outline shares, or None."""
    joints = _joints(outline, plans)
    number = int(joints.argmax())
    return number if joints[number] > max(_SHORTEST_JOINT, _HOST_SHARE * joints.sum()) else None


def _joints(outline: BaseGeometry, plans: Sequence[BaseGeometry]) -> Floats:
    """Return the metres of wall that an outline shares with each plan."""
    shared = shapely.intersection(shapely.boundary(plans), outline.buffer(_WIDEST_GAP / 4))
    return np.asarray(shapely.length(shared))


def is_one_building(
    wing: BaseGeometry,
    host: BaseGeometry,
    cluster: BuildingCluster,
    window: Window,
    ground: float | None,
    settings: Settings,
) -> bool:
    """Tell whether a wing is too small for a house, or is not parted from its host when both are seen."""
    if wing.area < _SMALLEST_HOUSE:
        return True
    both = host | wing
    together = replace(cluster, points=window.points_in(both), area=both.area)
    for building in buildings_in(together, ground, settings):
        plan = building.outline if building.outline else hull_of(building.points)
        if (plan & wing).area > wing.area / 2 and (plan & host).area > host.area / 2:
            return True
    return False

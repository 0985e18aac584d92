"""From a building cluster to its buildings, with outlines that share their party walls."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.spatial import cKDTree

from roofnet.arrays import Floats, Ints, quantile
from roofnet.errors import ReconstructionError
from roofnet.geometry.clusters import components, groups
from roofnet.methods.freeform.arrangement import arrangement_roof
from roofnet.model.cloud import ABOVE_GROUND, BuildingCloud, Ground
from roofnet.preprocess.cleaning import clean_points
from roofnet.preprocess.prepare import prepare
from roofnet.preprocess.surfaces import STOREY
from roofnet.preprocess.visibility import seen_from_above
from roofnet.regularise.steps import regularise
from roofnet.scene.clusters import BuildingCluster, covers_area
from roofnet.scene.clutter import NARROWEST, is_clutter, roof_planes
from roofnet.scene.houses import house_labels
from roofnet.scene.roof_graph import Links
from roofnet.segmentation import detect_planes, segment_levels
from roofnet.selection.cost import Cost
from roofnet.settings import Settings

_log = logging.getLogger(__name__)
# So many points a square metre show a narrow house's planes, and each flaw of its edge.
_DENSITY = 16
# In metres. Eaves and facades lie this far beyond an outline.
_OVERHANG = 0.5
# In metres. The edge of a roof that the classifier found wanders by this much, however dense the points.
_CLASSIFIER_SCATTER = 0.25


@dataclass(frozen=True, eq=False)
class FoundBuilding:
    points: Floats
    outline: shapely.Polygon | None = None
    """None for one that stands alone round no courtyard. That finds its outline with its roof."""

    @property
    def bounds(self) -> Floats:
        plan = shapely.get_coordinates(self.outline) if self.outline else self.points[:, :2]
        return np.append(plan.min(axis=0), plan.max(axis=0))


def buildings_in(cluster: BuildingCluster, ground: float | None, settings: Settings) -> list[FoundBuilding]:
    """From west to east. Unless the cluster is sure, a part of it without planes is no building."""
    limits = {"max_points": max(settings.max_points, int(_DENSITY * cluster.area)), "max_extent": 1500.0}
    floor = Ground(cluster.points[:, 2].min() - STOREY if ground is None else ground, "given")
    try:
        cloud = prepare(clean_points(cluster.points), floor, settings.model_copy(update=limits))
        if cloud.scanned_density < settings.min_density:
            return [FoundBuilding(cluster.points)]
        found = list(_buildings(cluster, cloud, settings))
    except ReconstructionError as error:
        _log.debug("the cluster at %.0f, %.0f is not split: %s", *cluster.anchor, error)
        found = []
    whole = [FoundBuilding(cluster.points)] if cluster.is_sure else []
    return sorted(found, key=lambda building: building.bounds.tolist()) or whole


def _buildings(cluster: BuildingCluster, cloud: BuildingCloud, settings: Settings) -> Iterator[FoundBuilding]:
    cost = Cost.of(cloud, settings.detail)
    planes = detect_planes(cloud, cost, settings)
    ground = (cluster.seen_ground - cloud.origin)[:, :2]
    planes = roof_planes(cloud, planes, ground, None if cluster.is_sure else settings.min_building_area)
    planes = seen_from_above(cloud.points, planes, cloud.spacing)
    if len(rows := np.flatnonzero(planes >= 0)) < 3:
        raise ReconstructionError("no roof plane was found")
    # Slanting pulses reach the ground under eaves, which says nothing of the roof's outline.
    # A rough building class takes in the floors of courtyards.
    floors = cloud.points[cloud.points[:, 2] < cloud.ground.height + STOREY / 2, :2]
    roofs, seen = (
        cKDTree(cloud.points[rows, :2]),
        np.vstack([ground, floors]),
    )
    cloud = replace(cloud, seen_ground=seen[roofs.query(seen)[0] > cloud.spacing])
    if not len((links := Links.of(cloud, rows)).tails):
        raise ReconstructionError("the roof points lie in one line")
    houses, blocks = house_labels(cloud, planes, links), components(len(planes), links.tails, links.heads)
    distances, nearest = roofs.query(cluster.points[:, :2] - cloud.origin[:2])
    nearest = rows[np.asarray(nearest)]
    is_near = (np.asarray(distances) < _OVERHANG + 2 * cloud.spacing) | cluster.is_sure
    if not cluster.is_sure:
        local = cluster.points - cloud.origin
        is_off = cKDTree(cloud.points[rows]).query(local)[0] > cloud.tolerance + cloud.spacing
        is_near &= ~is_clutter(local, is_off & (local[:, 2] > cloud.points[nearest, 2]), cloud.spacing)
        # Denser points share their errors, so they must not count as more evidence for a corner.
        scatter = _CLASSIFIER_SCATTER * max(cloud.density / _DENSITY, 1) ** 0.25
        cloud = replace(cloud, noise=max(cloud.noise, scatter))
    heights = cluster.heights(cloud.ground.height + cloud.origin[2])
    for members in groups(np.where(is_near & (houses[nearest] >= 0), blocks[nearest], -1)):
        is_block = (blocks == blocks[nearest[members[0]]]) & (houses >= 0)
        points = cluster.points[members]
        is_low = quantile(heights[members], 0.9) < ABOVE_GROUND
        if (
            is_low
            or is_block.sum() < settings.min_building_area * cloud.density / 2
            or not covers_area(points)
        ):
            continue
        labels = np.full(len(houses), -1)
        labels[is_block] = np.unique(houses[is_block], return_inverse=True)[1]
        is_ragged = not cluster.is_sure and cloud.density > 2 * _DENSITY
        if not (outlines := _outlines(cloud, labels, planes, cost, is_ragged=is_ragged)):
            yield FoundBuilding(points)
        for outline in outlines:
            is_room = not outline.buffer(-NARROWEST / 2).is_empty
            if is_room and covers_area(points[shapely.contains_xy(outline, *points.T[:2])]):
                is_within = shapely.contains_xy(outline.buffer(_OVERHANG, quad_segs=1), *points.T[:2])
                yield FoundBuilding(points[is_within], outline)


def _outlines(
    cloud: BuildingCloud, houses: Ints, planes: Ints, cost: Cost, *, is_ragged: bool
) -> list[shapely.Polygon]:
    """Of houses that touch. Lines along their borders cut their outline into cells, which they share out."""
    is_plain = houses.max() == 0 and not is_ragged
    if is_plain:
        hull = shapely.LineString(cloud.points[houses == 0, :2]).convex_hull
        if not shapely.contains_xy(hull, *cloud.seen_ground.T).any():
            return []
    try:
        segmentation = segment_levels(cloud, houses, cost, planes)
        if is_plain and not segmentation.outline.interiors:
            return []
        plans = regularise(arrangement_roof(segmentation), segmentation.cloud, cost).plans
    except ReconstructionError as error:
        _log.debug("the houses near %.0f, %.0f get no outlines: %s", *cloud.origin[:2], error)
        return []
    return list(shapely.transform(plans, lambda plan: plan + cloud.origin[:2]))

"""From a building cluster to its buildings, with outlines that share their party walls."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.spatial import cKDTree

from roofnet.arrays import Floats, Ints
from roofnet.errors import ReconstructionError
from roofnet.geometry.clusters import components, groups
from roofnet.methods.freeform.arrangement import arrangement_roof
from roofnet.model.cloud import BuildingCloud, Ground
from roofnet.preprocess.cleaning import clean_points
from roofnet.preprocess.prepare import prepare
from roofnet.preprocess.surfaces import STOREY
from roofnet.preprocess.visibility import seen_from_above
from roofnet.regularise.steps import regularise
from roofnet.scene.clusters import BuildingCluster, covers_area
from roofnet.scene.houses import house_labels
from roofnet.scene.roof_graph import Links
from roofnet.segmentation import detect_planes, segment_levels
from roofnet.selection.cost import Cost
from roofnet.settings import Settings

_log = logging.getLogger(__name__)
# A large cluster is thinned to about so many points a square metre, which still show a narrow house's planes.
_DENSITY = 16
# In metres. Eaves and facades lie this far beyond an outline.
_OVERHANG = 0.5
# In metres above the ground. What is lower is a deck or a car.
_LOWEST_ROOF = 1.5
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
    planes = seen_from_above(cloud.points, detect_planes(cloud, cost, settings), cloud.spacing)
    if len(rows := np.flatnonzero(planes >= 0)) < 3:
        raise ReconstructionError("no roof plane was found")
    # Slanting pulses reach the ground under eaves, which says nothing of the roof's outline.
    # A rough building class takes in the floors of courtyards.
    floors = cloud.points[cloud.points[:, 2] < cloud.ground.height + STOREY / 2, :2]
    roofs, seen = (
        cKDTree(cloud.points[rows, :2]),
        np.vstack([(cluster.seen_ground - cloud.origin)[:, :2], floors]),
    )
    cloud = replace(cloud, seen_ground=seen[roofs.query(seen)[0] > cloud.spacing])
    if not len((links := Links.of(cloud, rows)).tails):
        raise ReconstructionError("the roof points lie in one line")
    houses, blocks = house_labels(cloud, planes, links), components(len(planes), links.tails, links.heads)
    cloud = cloud if cluster.is_sure else replace(cloud, noise=max(cloud.noise, _CLASSIFIER_SCATTER))
    distances, nearest = roofs.query(cluster.points[:, :2] - cloud.origin[:2])
    nearest = rows[np.asarray(nearest)]
    is_near = (np.asarray(distances) < _OVERHANG + 2 * cloud.spacing) | cluster.is_sure
    heights = cluster.heights(cloud.ground.height + cloud.origin[2])
    for members in groups(np.where(is_near & (houses[nearest] >= 0), blocks[nearest], -1)):
        is_block = (blocks == blocks[nearest[members[0]]]) & (houses >= 0)
        points = cluster.points[members]
        is_low = np.median(heights[members]) < _LOWEST_ROOF
        if (
            is_low
            or is_block.sum() < settings.min_building_area * cloud.density / 2
            or not covers_area(points)
        ):
            continue
        labels = np.full(len(houses), -1)
        labels[is_block] = np.unique(houses[is_block], return_inverse=True)[1]
        if not (outlines := _outlines(cloud, labels, planes, cost)):
            yield FoundBuilding(points)
        for outline in outlines:
            if covers_area(points[shapely.contains_xy(outline, *points.T[:2])]):
                is_within = shapely.contains_xy(outline.buffer(_OVERHANG, quad_segs=1), *points.T[:2])
                yield FoundBuilding(points[is_within], outline)


def _outlines(cloud: BuildingCloud, houses: Ints, planes: Ints, cost: Cost) -> list[shapely.Polygon]:
    """Of houses that touch. Lines along their borders cut their outline into cells, which they share out."""
    if houses.max() == 0:
        hull = shapely.LineString(cloud.points[houses == 0, :2]).convex_hull
        if not shapely.contains_xy(hull, *cloud.seen_ground.T).any():
            return []
    try:
        segmentation = segment_levels(cloud, houses, cost, planes)
        if houses.max() == 0 and not segmentation.outline.interiors:
            return []
        plans = regularise(arrangement_roof(segmentation), segmentation.cloud, cost).plans
    except ReconstructionError as error:
        _log.debug("the houses near %.0f, %.0f get no outlines: %s", *cloud.origin[:2], error)
        return []
    return list(shapely.transform(plans, lambda plan: plan + cloud.origin[:2]))

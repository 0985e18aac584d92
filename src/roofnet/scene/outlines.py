"""From a building cluster to its buildings, with outlines that share their party walls."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.spatial import cKDTree

from roofnet.errors import ReconstructionError
from roofnet.geometry.arrays import Floats, Ints, quantile
from roofnet.geometry.clusters import components, groups
from roofnet.geometry.rings import hull_of
from roofnet.model.cloud import MIN_ROOF_CLEARANCE, BuildingCloud
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.methods.freeform.arrangement import arrangement_roof
from roofnet.reconstruction.regularise.steps import regularise
from roofnet.reconstruction.segmentation import segment_levels
from roofnet.scene.cluster_roofs import AMPLE_DENSITY, cluster_cloud, find_roofs
from roofnet.scene.clusters import BuildingCluster, covers_area
from roofnet.scene.clutter import MIN_ROOF_WIDTH, is_clutter
from roofnet.scene.evidence import wall_evidence
from roofnet.scene.houses import house_labels
from roofnet.scene.records import OVERHANG
from roofnet.scene.roof_graph import Links
from roofnet.settings import Settings

_log = logging.getLogger(__name__)
# In metres. The edge of a roof that the classifier found wanders by this much, however dense the points.
_CLASSIFIER_SCATTER = 0.25


@dataclass(frozen=True, eq=False)
class FoundBuilding:
    points: Floats
    outline: shapely.Polygon | None = None
    """None for one that is to find its outline with its roof."""

    @property
    def bounds(self) -> Floats:
        plan = shapely.get_coordinates(self.outline) if self.outline else self.points[:, :2]
        return np.append(plan.min(axis=0), plan.max(axis=0))


def buildings_in(cluster: BuildingCluster, ground: float | None, settings: Settings) -> list[FoundBuilding]:
    """From west to east. Unless the cluster is sure, a part of it without planes is no building."""
    try:
        cloud = cluster_cloud(cluster, ground, settings)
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
    cloud, planes = find_roofs(cluster, cloud, settings)
    rows = np.flatnonzero(planes >= 0)
    if not len((links := Links.of(cloud, rows)).tails):
        raise ReconstructionError("the roof points lie in one line")
    houses = house_labels(cloud, planes, wall_evidence(cloud, planes, settings))
    blocks = components(len(planes), links.tails, links.heads)
    blocks[houses < 0] = -1
    nearest = _nearest_roof_points(cluster, cloud, rows)
    if not cluster.is_sure:
        # Denser points share their errors, so they must not count as more evidence for a corner.
        scatter = _CLASSIFIER_SCATTER * max(cloud.density / AMPLE_DENSITY, 1) ** 0.25
        cloud = replace(cloud, noise=max(cloud.noise, scatter))
    is_ragged = not cluster.is_sure and cloud.density > 2 * AMPLE_DENSITY
    heights = cluster.heights(cloud.ground.height + cloud.origin[2])
    for members in groups(np.where(nearest >= 0, blocks[nearest], -1)):
        points, is_block = cluster.points[members], blocks == blocks[nearest[members[0]]]
        is_low = quantile(heights[members], 0.9) < MIN_ROOF_CLEARANCE
        # The points on planes stop short of the edges.
        is_small = is_block.sum() < settings.min_building_area * cloud.density / 2
        if is_low or is_small or not covers_area(points):
            continue
        labels = np.full(len(houses), -1)
        labels[is_block] = np.unique(houses[is_block], return_inverse=True)[1]
        outlines = _outlines(cloud, labels, planes, cost, is_ragged=is_ragged)
        yield from _shared_out(points, outlines) if outlines else [FoundBuilding(points)]


def _nearest_roof_points(cluster: BuildingCluster, cloud: BuildingCloud, rows: Ints) -> Ints:
    """For each of the cluster's points, the nearest in plan of some rows; or -1 if it belongs to no roof."""
    points, roofs = cluster.points - cloud.origin, cloud.points[rows]
    distances, nearest = map(np.asarray, cKDTree(roofs[:, :2]).query(points[:, :2]))
    if cluster.is_sure:
        return np.asarray(rows[nearest])
    is_over = points[:, 2] > roofs[nearest, 2]
    is_over[is_over] = cKDTree(roofs).query(points[is_over])[0] > cloud.tolerance + cloud.spacing
    is_near = distances < OVERHANG + 2 * cloud.spacing
    return np.where(is_near & ~is_clutter(points, is_over, cloud.spacing), rows[nearest], -1)


def _shared_out(points: Floats, outlines: list[shapely.Polygon]) -> Iterator[FoundBuilding]:
    for outline in outlines:
        is_wide = not outline.buffer(-MIN_ROOF_WIDTH / 2).is_empty
        if is_wide and covers_area(points[shapely.contains_xy(outline, *points.T[:2])]):
            is_within = shapely.contains_xy(outline.buffer(OVERHANG, quad_segs=1), *points.T[:2])
            yield FoundBuilding(points[is_within], outline)


def _outlines(
    cloud: BuildingCloud, houses: Ints, planes: Ints, cost: Cost, *, is_ragged: bool
) -> list[shapely.Polygon]:
    """Of houses that touch. Lines along their borders cut their outline into cells, which they share out.

    A house that stands alone gets none, unless it has a courtyard or its points would give it a ragged one.
    """
    is_plain = houses.max() == 0 and not is_ragged
    if is_plain and not shapely.contains_xy(hull_of(cloud.points[houses == 0]), *cloud.seen_ground.T).any():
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

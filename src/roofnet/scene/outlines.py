"""From a building cluster to its buildings, with outlines that share their party walls."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.spatial import cKDTree
from shapely.affinity import translate

from roofnet.errors import ReconstructionError
from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.clusters import groups
from roofnet.geometry.mesh import separate_patches
from roofnet.geometry.neighbours import nearest_neighbours
from roofnet.model.cloud import BuildingCloud
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.outline.boundary import mesh_houses
from roofnet.reconstruction.outline.directions import house_axes
from roofnet.reconstruction.outline.drawing import draw_outlines
from roofnet.reconstruction.outline.evidence import Evidence
from roofnet.scene.cluster_roofs import AMPLE_DENSITY, cluster_cloud, find_roofs
from roofnet.scene.clusters import BuildingCluster, covers_area
from roofnet.scene.clutter import MIN_ROOF_WIDTH, is_clutter
from roofnet.scene.evidence import wall_evidence
from roofnet.scene.houses import house_labels, is_recognised, without_hedges
from roofnet.scene.records import OVERHANG
from roofnet.settings import Settings

_log = logging.getLogger(__name__)
# The edge of a roof that the classifier found wanders by this many metres, however dense the points.
_CLASSIFIER_SCATTER = 0.25


@dataclass(frozen=True, eq=False)
class FoundBuilding:
    """The points of one building of a scene, in metres."""

    points: Floats
    outline: shapely.Polygon | None = None
    """The building's outline, or None if it is to find that with its roof."""

    @property
    def bounds(self) -> Floats:
        """Return the west, south, east and north of the outline, or else of the points."""
        plan = shapely.get_coordinates(self.outline) if self.outline else self.points[:, :2]
        return np.append(plan.min(axis=0), plan.max(axis=0))


def buildings_in(
    cluster: BuildingCluster, ground: float | None, settings: Settings, *, needs_outlines: bool = False
) -> list[FoundBuilding]:
    """Part a cluster into its buildings, and return them from west to east.

    `ground` is the height of the terrain, if that is known. A cluster in which no building is found stays
    whole if the survey vouches for it, and is otherwise dropped. With `needs_outlines`, a house
    that stands alone gets one too.
    """
    try:
        cloud = cluster_cloud(cluster, ground, settings)
        # A crown seems sparse in any survey, as its points lie far apart in space. It must still be judged.
        may_be_crown = not cluster.is_sure and cluster.survey_density >= settings.min_density
        if cloud.scanned_density < settings.min_density and not may_be_crown:
            return [FoundBuilding(cluster.points)]
        found = list(_find_buildings(cluster, cloud, settings, needs_outlines))
    except ReconstructionError as error:
        _log.debug("the cluster at %.0f, %.0f is not split: %s", *cluster.anchor, error)
        found = []
    if not found and cluster.is_sure:
        return [FoundBuilding(cluster.points)]
    return sorted(found, key=lambda building: building.bounds.tolist())


def _find_buildings(
    cluster: BuildingCluster, cloud: BuildingCloud, settings: Settings, needs_outlines: bool
) -> Iterator[FoundBuilding]:
    """Yield the buildings of each patch of roofs that hang together and are high and large enough.

    A house that stands alone gets no outline yet, since a primitive's own eaves may suit it better. That is
    unless the classifier found it in a cloud so dense that it would follow every flaw of its edge.
    """
    cloud, planes = find_roofs(cluster, cloud, settings)
    evidence = wall_evidence(cloud, planes, settings)
    # Pulses tell a crown from a dome, which the network cannot. So only a surface model needs its verdict.
    if cluster.is_surface_model:
        planes = without_hedges(cloud, planes, evidence)
    rows = np.flatnonzero(planes >= 0)
    houses = house_labels(cloud, planes, evidence)
    patches = separate_patches(cloud.points, rows, cloud.seen_ground)
    nearest = _nearest_roof_points(cluster, cloud, rows)
    floor = cloud.ground.height + cloud.origin[2]
    is_ragged = not cluster.is_sure and cloud.density > 2 * AMPLE_DENSITY
    if not cluster.is_sure:
        # Denser points share their errors, so they must not count as more evidence for a corner.
        scatter = _CLASSIFIER_SCATTER * max(cloud.density / AMPLE_DENSITY, 1) ** 0.25
        cloud = replace(cloud, noise=max(cloud.noise, scatter))
    cost = Cost.of(cloud, settings.detail)

    for members in groups(np.where(nearest >= 0, patches[nearest], -1)):
        points = cluster.points[members]
        is_in_patch = patches == patches[nearest[members[0]]]
        is_low = cluster.is_low(points, floor)
        # The points on planes stop short of the edges.
        is_small = is_in_patch.sum() < settings.min_building_area * cloud.density / 2
        if is_low or is_small or not covers_area(points):
            continue
        labels = np.full(len(houses), -1)
        is_known = cluster.is_surface_model or is_recognised(cloud.points[is_in_patch], evidence)
        labels[is_in_patch] = np.unique(houses[is_in_patch], return_inverse=True)[1] if is_known else 0
        if labels.max() == 0 and not (is_ragged or needs_outlines):
            yield FoundBuilding(points)
        else:
            outlines = _draw_patch(cloud, labels, planes, cost, evidence if is_known else None)
            yield from _share_out(points, outlines)


def _nearest_roof_points(cluster: BuildingCluster, cloud: BuildingCloud, rows: Ints) -> Ints:
    """Return for each of a cluster's points the nearest in plan of the cloud's roof `rows`.

    Unless the survey vouches for it, a point that is far from every roof, or is clutter over one, gets -1.
    """
    points = cluster.points - cloud.origin
    roofs = cloud.points[rows]
    nearest = nearest_neighbours(roofs * (1, 1, 0), points * (1, 1, 0), 1)[:, 0]
    if cluster.is_sure:
        return np.asarray(rows[nearest])
    is_over = points[:, 2] > roofs[nearest, 2]
    is_over[is_over] = cKDTree(roofs).query(points[is_over])[0] > cloud.tolerance + cloud.spacing
    distances = np.hypot(*(points - roofs[nearest])[:, :2].T)
    is_near = distances < OVERHANG + 2 * cloud.spacing
    return np.where(is_near & ~is_clutter(points, is_over, cloud.spacing), rows[nearest], -1)


def _draw_patch(
    cloud: BuildingCloud, labels: Ints, planes: Ints, cost: Cost, evidence: Evidence | None
) -> list[shapely.Polygon]:
    """Draw the outlines, in world coordinates, of the houses that `labels` gives a cloud's points."""
    houses = mesh_houses(cloud, labels)
    outlines = draw_outlines(houses, house_axes(houses, planes, evidence), cost, evidence)
    return [translate(outline, *cloud.origin[:2]) for outline in outlines]


def _share_out(points: Floats, outlines: list[shapely.Polygon]) -> Iterator[FoundBuilding]:
    """Yield a building for each outline that is wide enough, with the points in it and under its eaves."""
    x, y, _ = points.T.copy()
    for outline in outlines:
        if outline.buffer(-MIN_ROOF_WIDTH / 2).is_empty:
            continue
        eaves = outline.buffer(OVERHANG, quad_segs=1)
        west, south, east, north = eaves.bounds
        near = points.compress((x > west) & (x < east) & (y > south) & (y < north), axis=0)
        if covers_area(near[shapely.contains_xy(outline, *near[:, :2].T)]):
            yield FoundBuilding(near[shapely.contains_xy(eaves, *near[:, :2].T)], outline)

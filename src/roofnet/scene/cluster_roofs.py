"""The roof planes of a building cluster, from which its houses and their outlines are found."""

from dataclasses import replace

import numpy as np

from roofnet.errors import ReconstructionError
from roofnet.geometry.arrays import Ints
from roofnet.model.cloud import BuildingCloud, Ground
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.outline.boundary import open_ground
from roofnet.reconstruction.preprocess.cleaning import clean_points
from roofnet.reconstruction.preprocess.prepare import prepare
from roofnet.reconstruction.preprocess.surfaces import STOREY
from roofnet.reconstruction.preprocess.visibility import seen_from_above
from roofnet.reconstruction.segmentation import detect_planes
from roofnet.scene.clusters import BuildingCluster
from roofnet.scene.clutter import roof_planes
from roofnet.settings import Settings

# So many points a square metre show a narrow house's planes, and each flaw of its edge.
AMPLE_DENSITY = 16
# The greatest width of a cluster, in metres.
_WIDEST_CLUSTER = 1500.0


def cluster_cloud(cluster: BuildingCluster, ground: float | None, settings: Settings) -> BuildingCloud:
    """Prepare a cluster's points as one large building's. `ground` is the terrain's height or None."""
    max_points = max(settings.max_points, int(AMPLE_DENSITY * cluster.area))
    limits = settings.model_copy(update={"max_points": max_points, "max_extent": _WIDEST_CLUSTER})
    if ground is None:
        ground = cluster.points[:, 2].min() - STOREY
    return prepare(clean_points(cluster.points), Ground(ground, "given"), limits)


def find_roofs(
    cluster: BuildingCluster, cloud: BuildingCloud, settings: Settings
) -> tuple[BuildingCloud, Ints]:
    """Return the cloud with the ground that was seen under open sky, and each point's roof plane or -1.

    Raises ReconstructionError if the cluster has no roof plane.
    """
    ground = (cluster.seen_ground - cloud.origin)[:, :2]
    least_area = None if cluster.is_sure else settings.min_building_area
    planes = detect_planes(cloud, Cost.of(cloud, settings.detail), settings)
    planes = roof_planes(cloud, planes, ground, least_area)
    planes = seen_from_above(cloud.points, planes, cloud.spacing)
    if np.count_nonzero(planes >= 0) < 3:
        raise ReconstructionError("no roof plane was found")
    # A rough building class takes in the floors of courtyards.
    is_floor = cloud.points[:, 2] < cloud.ground.height + STOREY / 2
    seen = np.vstack([ground, cloud.points[is_floor, :2]])
    return replace(cloud, seen_ground=open_ground(seen, cloud, planes >= 0)), planes

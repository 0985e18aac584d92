"""The clusters that the wall network learns: those of mapped surveys, and those of simulated towns."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from roofnet.errors import InputError, ReconstructionError
from roofnet.io.crs import AS_DECLARED
from roofnet.io.points.classified import density_of
from roofnet.io.points.scenes import scene_files
from roofnet.io.points.sources import find_files
from roofnet.io.points.tiles import open_tile
from roofnet.io.vectors.footprints import FootprintFile
from roofnet.scene.cluster_roofs import cluster_cloud, find_roofs
from roofnet.scene.records import Records, as_records, joined
from roofnet.scene.window import Window
from roofnet.settings import Settings
from roofnet.simulation.estates import HOMES, TERRACES, WORKS, estate_town, lay_out_estate
from roofnet.simulation.flight import survey_town
from roofnet.simulation.houses import log_uniform
from roofnet.simulation.layouts import district, old_town
from roofnet.simulation.scanner import random_survey
from roofnet.simulation.town import BUILDING, Amounts, town_of

from .config import MappedSite, WallConfig
from .sites import CityModel, _as_surface_model
from .wall_examples import MappedCluster, own_footprints

# The most points that one site may have, since it is held in memory whole.
_MOST_SITE_POINTS = 30_000_000
# A simulated town is as wide as gives about so many points.
_POINTS_A_TOWN = 70_000
# What stands between the buildings of a simulated town. Only what hides or touches a roof matters here.
_YARD_AMOUNTS = Amounts(sheds=6, cars=0, fences=0, poles=0, trees=12)
# The made-up towns are of these kinds in turn. None stands for an old town.
_TOWN_KINDS = (HOMES, WORKS, TERRACES, WORKS, HOMES, WORKS, TERRACES, None)
# The width of an old town, in metres. It is built all over, so a small one is enough.
_OLD_TOWN_WIDTH = 70
# The width of a town of halls and offices, in metres.
_WORKS_WIDTH = 140


def site_clusters(site: MappedSite, folder: Path, config: WallConfig) -> Iterator[MappedCluster]:
    """Yield the clusters of a survey that have footprints, as it is and as poorer surveys would see it.

    `folder` is where the site's paths start from. A survey without a building class is classified first.
    """
    paths = [folder / name for name in site.points]
    path = paths[0]
    tiles = [open_tile(file, AS_DECLARED) for file in scene_files(find_files(paths))]
    if sum(tile.count for tile in tiles) > _MOST_SITE_POINTS:
        raise InputError(f"{path}: has over {_MOST_SITE_POINTS} points; name smaller parts of it as sites")
    records = joined(records for tile in tiles for records in tile.records())
    if not len(records):
        raise InputError(f"{path}: holds no points")
    frame = tiles[0].frame
    loaded = FootprintFile(folder / site.footprints).load(frame.name)
    plans = shapely.transform(loaded.tree.geometries, lambda corners: corners * frame.units.across)
    footprints = shapely.STRtree(shapely.make_valid(plans, method="structure", keep_collapsed=False))
    left_out = shapely.union_all(
        [shapely.box(*np.multiply(box, frame.units.across)) for box in config.left_out]
    )
    settings = Settings(ground_classes=config.ground_classes, building_classes=config.building_classes)
    random = np.random.default_rng(config.seed)
    density = density_of(records)
    versions = [records]
    for target in config.thinned_to:
        if target < 0.7 * density:
            versions.append(records[random.random(len(records)) < target / density])
    if density > 2:
        versions.append(_as_surface_model(records, 1.0))
    for version in versions:
        yield from _mapped_clusters(version, footprints, settings, left_out, site.max_shift)


def town_clusters(models: Sequence[CityModel], seed: int, number: int) -> Iterator[MappedCluster]:
    """Yield the clusters of one simulated town. With city models, every other town is a part of one."""
    random = np.random.default_rng([seed, number])
    survey = random_survey(random, log_uniform(random, 2.5, 20))
    survey = replace(survey, noise=min(survey.noise, 0.06))
    width = min(max(math.sqrt(_POINTS_A_TOWN / survey.density), 75), 130)
    kind = _TOWN_KINDS[number // 2 % len(_TOWN_KINDS)]
    if models and number % 2:
        # Large models are those of dense towns, which have the most party walls.
        chances = np.array([len(model) for model in models]) ** 2.0
        model = models[random.choice(len(models), p=chances / chances.sum())]
        buildings = district(model, width, random, keeps_levels=True)
        town = town_of(buildings, width, random, _YARD_AMOUNTS, is_level=True)
    elif kind is None:
        town = town_of(
            old_town(_OLD_TOWN_WIDTH, random), _OLD_TOWN_WIDTH, random, _YARD_AMOUNTS, is_level=True
        )
    elif kind is WORKS:
        survey = replace(survey, density=min(survey.density, random.uniform(3, 10)))
        town = estate_town(lay_out_estate(kind, _WORKS_WIDTH, random), random, _YARD_AMOUNTS)
    else:
        town = estate_town(lay_out_estate(kind, width, random), random, _YARD_AMOUNTS)
    records = as_records(*survey_town(town, survey, random))
    if random.random() < 0.15:
        records = _as_surface_model(records, float(random.choice([0.5, 1])))
    footprints = shapely.STRtree([body.plan() for body in town.bodies if body.code == BUILDING])
    yield from _mapped_clusters(records, footprints, Settings(), shapely.Polygon(), 0)


def _mapped_clusters(
    records: Records,
    footprints: shapely.STRtree,
    settings: Settings,
    left_out: BaseGeometry,
    max_shift: float,
) -> Iterator[MappedCluster]:
    """Find the clusters and their planes as a run does, and yield those that have footprints."""
    has_classes = bool(np.isin(records["code"], settings.building_classes).any())
    window = Window.classified(records, density_of(records), has_classes, settings)
    for cluster in window.clusters(settings):
        bounds = shapely.box(*cluster.points[:, :2].min(axis=0), *cluster.points[:, :2].max(axis=0))
        if not len(footprints.query(bounds)):
            continue
        try:
            cloud = cluster_cloud(cluster, window.ground_height(cluster.points), settings)
            cloud, planes = find_roofs(cluster, cloud, settings)
        except ReconstructionError:
            continue
        plans = own_footprints(cloud, planes, footprints, max_shift)
        if len(plans):
            yield MappedCluster(cloud, planes, plans, translate(left_out, *-cloud.origin[:2]))

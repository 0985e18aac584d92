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
from roofnet.geometry.clusters import groups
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
from roofnet.simulation.estates import BLOCKS, HOMES, TERRACES, WORKS, estate_town, lay_out_estate
from roofnet.simulation.flight import survey_town
from roofnet.simulation.houses import log_uniform
from roofnet.simulation.layouts import district, old_town
from roofnet.simulation.scanner import random_survey
from roofnet.simulation.town import BUILDING, Amounts, Town, town_of

from .config import MappedSite, WallConfig
from .sites import CityModel, _as_surface_model
from .wall_examples import MappedCluster, own_footprints

# The most points that one site may have, since it is held in memory whole.
_MOST_SITE_POINTS = 30_000_000
# A simulated estate is as wide as gives about so many points, if that leaves room for its plots.
_TOWN_POINTS = 110_000
# What stands between the buildings of a simulated town. Only what hides or touches a roof matters here.
_YARD_AMOUNTS = Amounts(sheds=6, cars=4, fences=8, poles=0, trees=12)
# The towns are of these kinds in turn. None stands for a part of a city model, or else for an old town.
_TOWN_KINDS = (HOMES, BLOCKS, WORKS, None, HOMES, TERRACES)
# The width of a part of a city model, in metres.
_DISTRICT_WIDTH = 100
# The width of an old town, in metres. It is built all over, so a small one is enough.
_OLD_TOWN_WIDTH = 70
# The greatest width of an estate, in metres.
_WIDEST_ESTATE = 150
# An annex has under this many square metres.
_LARGEST_ANNEX = 70
# It has under this share of its house's height.
_ANNEX_HEIGHT_SHARE = 0.7
# Footprints that are up to this many metres apart touch.
_TOUCHING_GAP = 0.3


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
    """Yield the clusters of one simulated town. `number` and the seed decide which town it is."""
    random = np.random.default_rng([seed, number])
    survey = random_survey(random, log_uniform(random, 2.2, 16))
    survey = replace(survey, noise=min(survey.noise, 0.06))
    kind = _TOWN_KINDS[number % len(_TOWN_KINDS)]
    if models and kind is None:
        # Large models are those of dense towns, which have the most party walls.
        chances = np.array([len(model) for model in models]) ** 2.0
        model = models[random.choice(len(models), p=chances / chances.sum())]
        buildings = district(model, _DISTRICT_WIDTH, random, keeps_levels=True)
        town = town_of(buildings, _DISTRICT_WIDTH, random, _YARD_AMOUNTS, is_level=True)
    elif kind is None:
        buildings = old_town(_OLD_TOWN_WIDTH, random)
        town = town_of(buildings, _OLD_TOWN_WIDTH, random, _YARD_AMOUNTS, is_level=True)
    else:
        width = max(min(math.sqrt(_TOWN_POINTS / survey.density), _WIDEST_ESTATE), 2.4 * kind.plot_depth)
        town = estate_town(lay_out_estate(kind, width, random), random, _YARD_AMOUNTS)
    records = as_records(*survey_town(town, survey, random))
    if random.random() < (0.35 if kind is HOMES else 0.1):
        # A surface model has no classes, and the classifier may take a fence between two houses for a roof.
        records = _as_surface_model(records, float(random.choice([0.5, 1, 1])))
        records["code"] = 0
    yield from _mapped_clusters(records, _footprints_of(town), Settings(), shapely.Polygon(), 0)


def _footprints_of(town: Town) -> shapely.STRtree:
    """Return the footprints of a simulated town, in which a garage or a porch is a part of its house.

    Some registers count those as buildings. Points cannot tell them from a wing, which must not be cut off.
    """
    buildings = [body for body in town.bodies if body.code == BUILDING]
    plans = np.array([building.plan() for building in buildings], object)
    heights = np.array([building.triangles[..., 2].max() for building in buildings])
    tree = shapely.STRtree(plans)
    owners = np.arange(len(plans))
    for row in np.flatnonzero(shapely.area(plans) < _LARGEST_ANNEX):
        surroundings = plans[row].buffer(_TOUCHING_GAP)
        near = tree.query(surroundings, "intersects")
        houses = near[_ANNEX_HEIGHT_SHARE * heights[near] > heights[row]]
        if len(houses):
            owners[row] = houses[shapely.area(plans[houses] & surroundings).argmax()]
    # Rounding leaves slits between the parts of a building, which would pass for walls.
    grown = shapely.buffer(plans, _TOUCHING_GAP / 2, join_style="mitre")
    unions = [shapely.union_all(grown[rows]) for rows in groups(owners[owners])]
    footprints = shapely.buffer(unions, -_TOUCHING_GAP / 2, join_style="mitre")
    return shapely.STRtree(footprints & shapely.box(0, 0, town.width, town.width))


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

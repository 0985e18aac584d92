"""The clusters that the wall network learns: those of mapped surveys, and those of simulated towns."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from numpy.random import Generator
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from roofnet.errors import InputError, ReconstructionError
from roofnet.geometry.arrays import Ints
from roofnet.geometry.clusters import groups
from roofnet.io.crs import AS_DECLARED
from roofnet.io.points.classified import density_of
from roofnet.io.points.scenes import scene_files
from roofnet.io.points.sources import find_files
from roofnet.io.points.tiles import box_of, open_tile
from roofnet.io.vectors.footprints import FootprintFile
from roofnet.model.cloud import BuildingCloud
from roofnet.scene.cluster_roofs import cluster_cloud, find_roofs
from roofnet.scene.records import BUILDING as BUILDING_KIND
from roofnet.scene.records import VEGETATION, Records, as_records, joined
from roofnet.scene.window import Window
from roofnet.settings import Settings
from roofnet.simulation.estates import BLOCKS, HOMES, TERRACES, VILLAGE, WORKS, estate_town, lay_out_estate
from roofnet.simulation.flight import survey_town
from roofnet.simulation.houses import log_uniform
from roofnet.simulation.layouts import district, old_town
from roofnet.simulation.scanner import Survey, random_survey
from roofnet.simulation.town import BUILDING, Amounts, Town, random_waves, town_of, wave_heights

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
_TOWN_KINDS = (HOMES, BLOCKS, WORKS, None, HOMES, TERRACES, VILLAGE)
# The width of a part of a city model, in metres.
_DISTRICT_WIDTH = 100
# The width of an old town, in metres. It is built all over, so a small one is enough.
_OLD_TOWN_WIDTH = 70
# The greatest width of an estate, in metres.
_WIDEST_ESTATE = 150
# The width of a village, in metres.
_VILLAGE_WIDTH = 100
# The range of the number of trees and shrubs on a hectare of it.
_OVERGROWN_TREES = (80, 500)
# The range of the wavelengths, in metres, of the pattern in which trees are made to pass for buildings.
_MISTAKE_WAVELENGTHS = (20, 60)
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
    left_out = _area_of(config.left_out, frame.units.across)
    unbuilt = _area_of(site.unbuilt, frame.units.across)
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
        for cloud, planes in _cluster_roofs(_window_of(version, settings), settings, footprints):
            plans = own_footprints(cloud, planes, footprints, site.max_shift)
            if len(plans):
                yield MappedCluster(cloud, planes, plans, translate(left_out, *-cloud.origin[:2]))
        yield from _false_clusters(version, unbuilt - left_out, settings, random)


def _area_of(boxes: Sequence[Sequence[float]], across: float) -> BaseGeometry:
    """Return the union of some boxes in metres, given the metres to one of their units."""
    return shapely.union_all([shapely.box(*np.multiply(box, across)) for box in boxes])


def _false_clusters(
    records: Records, unbuilt: BaseGeometry, settings: Settings, random: Generator
) -> Iterator[MappedCluster]:
    """Yield what the classifier takes for buildings in an area that has none, and more of its like."""
    records = records[shapely.contains_xy(unbuilt, records["xyz"][:, :2])]
    if not len(records):
        return
    window = Window.classified(records, density_of(records), False, settings)
    for version in (window, _with_trees_mistaken(window, random)):
        for cloud, planes in _cluster_roofs(version, settings):
            yield MappedCluster(cloud, planes, np.empty(0, object), shapely.Polygon(), is_fully_mapped=True)


def _with_trees_mistaken(window: Window, random: Generator) -> Window:
    """Return a window in which half of the vegetation, in patches as wide as houses, passes for building."""
    waves = random_waves(random, random.uniform(*_MISTAKE_WAVELENGTHS, 6).tolist(), 1.0)
    is_mistaken = (window.kinds == VEGETATION) & (wave_heights(waves, window.points) > 0)
    return replace(window, kinds=np.where(is_mistaken, BUILDING_KIND, window.kinds).astype(np.uint8))


def town_clusters(models: Sequence[CityModel], seed: int, number: int) -> Iterator[MappedCluster]:
    """Yield the clusters of one simulated town. `number` and the seed decide which town it is."""
    random = np.random.default_rng([seed, number])
    survey = random_survey(random, log_uniform(random, 2.2, 16))
    survey = replace(survey, noise=min(survey.noise, 0.06))
    kind = _TOWN_KINDS[number % len(_TOWN_KINDS)]
    if kind is VILLAGE:
        yield from _overgrown_clusters(survey, random)
        return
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
    yield from _clusters_of_town(_window_of(records, Settings()), town)


def _overgrown_clusters(survey: Survey, random: Generator) -> Iterator[MappedCluster]:
    """Yield the clusters of a village among trees and scrub, of which a part is taken for buildings.

    The classifier errs so on real surface models, whose crowns are closed. It seldom does on simulated ones,
    which it has learnt, so here it is made to.
    """
    survey = replace(survey, by_drone=random.random() < 0.5)
    amounts = _YARD_AMOUNTS._replace(trees=log_uniform(random, *_OVERGROWN_TREES))
    town = estate_town(lay_out_estate(VILLAGE, _VILLAGE_WIDTH, random), random, amounts)
    records = as_records(*survey_town(town, survey, random))
    records = _as_surface_model(records, float(random.choice([0.5, 1, 1, 1])))
    records["code"] = 0
    yield from _clusters_of_town(_with_trees_mistaken(_window_of(records, Settings()), random), town)


def _clusters_of_town(window: Window, town: Town) -> Iterator[MappedCluster]:
    """Yield all the clusters of a simulated town, false ones too."""
    footprints = _footprints_of(town)
    for cloud, planes in _cluster_roofs(window, Settings()):
        plans = own_footprints(cloud, planes, footprints, 0)
        # A building that is mostly hidden, or mostly in another cluster, is neither true nor false here.
        near = footprints.geometries[footprints.query(shapely.box(*box_of(cloud.points + cloud.origin)))]
        built = translate(shapely.union_all(near), *-cloud.origin[:2])
        others = built - shapely.union_all(plans).buffer(_TOUCHING_GAP)
        yield MappedCluster(cloud, planes, plans, others, is_fully_mapped=True)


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


def _window_of(records: Records, settings: Settings) -> Window:
    """Return a survey as a run sees it. It is classified if it has no building class."""
    has_classes = bool(np.isin(records["code"], settings.building_classes).any())
    return Window.classified(records, density_of(records), has_classes, settings)


def _cluster_roofs(
    window: Window, settings: Settings, near: shapely.STRtree | None = None
) -> Iterator[tuple[BuildingCloud, Ints]]:
    """Yield each cluster's cloud and planes as a run finds them, or only those `near` some footprints."""
    for cluster in window.clusters(settings):
        if near is not None and not len(near.query(shapely.box(*box_of(cluster.points)))):
            continue
        try:
            cloud = cluster_cloud(cluster, window.ground_height(cluster.points), settings)
            yield find_roofs(cluster, cloud, settings)
        except ReconstructionError:
            continue

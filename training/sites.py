"""What a point classifier learns from: classified surveys, and simulated ones."""

import gzip
import math
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely
from numpy.random import Generator
from numpy.typing import NDArray

from roofnet.errors import InputError
from roofnet.geometry.arrays import Ints
from roofnet.geometry.grid import cell_leaders
from roofnet.io.citymodels.read import read_model
from roofnet.io.crs import AS_DECLARED
from roofnet.io.files import reading
from roofnet.io.points.classified import density_of
from roofnet.io.points.sources import find_files
from roofnet.io.points.tiles import open_tile
from roofnet.model.face import Face
from roofnet.model.shapes import SHAPES
from roofnet.scene.crowding import thinned
from roofnet.scene.features import Features, features_of
from roofnet.scene.network import maps_of
from roofnet.scene.records import BUILDING, GROUND, OTHER, VEGETATION, Records, as_records, joined
from roofnet.scene.window import classifier_cell
from roofnet.simulation import town
from roofnet.simulation.flight import survey_town
from roofnet.simulation.houses import log_uniform
from roofnet.simulation.layouts import body_of, district, old_town, suburb
from roofnet.simulation.scanner import drone_survey, random_survey

from .config import ClassifierConfig

# Where a survey has no vegetation class, what stands this many metres high and is no building counts as one.
_TREE_HEIGHT = 2.5
# Points a square metre, in all the thinnings of a site to one low density.
_DRAWN = 2.5
_LARGEST_SITE = 30_000_000
# A simulated town is as wide as gives about so many points, of which a fifth are learnt.
_TOWN_POINTS = 70_000
# Sheds, hedges and cars stand between these metres, and their points are drawn so many times as often.
_HARD_HEIGHTS, _HARD_WEIGHT = (0.5, 3.5), 5

CityModel = Sequence[Sequence[Face]]


@dataclass(frozen=True, eq=False)
class Sample:
    """The maps of one survey, and some of its points."""

    maps: NDArray[np.float32]
    values: NDArray[np.float32]
    places: Ints
    """The column and row of each point's cell."""
    kinds: NDArray[np.uint8]


@dataclass(frozen=True, eq=False)
class Site:
    name: str
    features: Features
    kinds: NDArray[np.uint8]
    samples: list[Sample]
    """Of the site as it is, and as poorer surveys would see it."""


def read_site(path: Path, config: ClassifierConfig) -> Site:
    tiles = [
        open_tile(file, AS_DECLARED) for file in find_files([path]) if file.suffix.lower() in (".las", ".laz")
    ]
    if sum(tile.count for tile in tiles) > _LARGEST_SITE:
        raise InputError(f"{path}: has over {_LARGEST_SITE} points; name smaller parts of it as sites")
    records = joined(records for tile in tiles for records in tile.records())
    kinds = _kinds(records, config)
    if not {GROUND, BUILDING} <= set(np.unique(kinds).tolist()):
        raise InputError(f"{path}: has no LAS points of the ground and building classes")
    full, random = density_of(records), np.random.default_rng(config.seed)
    features = features_of(records, classifier_cell(full))
    if VEGETATION not in kinds:
        kinds[(kinds == OTHER) & (features.values[:, 0] > _TREE_HEIGHT)] = VEGETATION

    def versions() -> Iterator[tuple[Features, NDArray[np.uint8]]]:
        yield features, kinds
        draws = random.random(len(records)) * full
        for density in (target for target in config.thinned_to if target < full / 2):
            # One thinning to a low density leaves little to learn from, so several are drawn.
            for draw in range(max(int(min(full, _DRAWN) / density), 1)):
                is_kept = draws // density == draw
                yield features_of(records[is_kept], classifier_cell(density)), kinds[is_kept]
        # Photogrammetry and older files do not tell one return from another.
        records["echo"] = 0
        if full > 1:
            yield features_of(records, classifier_cell(full)), kinds

    samples = [_sample(*version, config.points_a_site, config.ground_layer, random) for version in versions()]
    return Site(path.name, features, kinds, samples)


def read_city_model(path: Path, left_out: Sequence[tuple[float, float, float, float]]) -> CityModel:
    """The faces of each building that lies in none of the boxes. The file may be gzipped."""
    if path.suffix == ".gz":
        with reading(path), tempfile.TemporaryDirectory() as folder:
            (plain := Path(folder, path.stem)).write_bytes(gzip.decompress(path.read_bytes()))
            return read_city_model(plain, left_out)
    boxes = shapely.union_all([shapely.box(*box) for box in left_out])
    buildings = (building.faces for building in read_model(path))
    kept = [
        faces for faces in buildings if faces and not shapely.contains_xy(boxes, *faces[0].rings[0][0, :2])
    ]
    if not kept:
        raise InputError(f"{path}: has no LoD2 building to scan")
    return kept


def simulated_sample(models: Sequence[CityModel], config: ClassifierConfig, number: int) -> Sample:
    """A third of the towns are seen by dense matching, and half are made from any city models."""
    random = np.random.default_rng([config.seed, number])
    if random.random() < 1 / 3:
        survey = replace(drone_survey(random, log_uniform(random, 4, 150)), gaps=int(random.integers(3)))
    else:
        survey = random_survey(random, log_uniform(random, 1, 200 if random.random() < 0.4 else 15))
    width = min(max(math.sqrt(_TOWN_POINTS / survey.density), 45), 130)
    if models and random.random() < 0.5:
        sizes = np.array([len(model) for model in models])
        buildings = district(models[random.choice(len(models), p=sizes / sizes.sum())], width, random)
    elif random.random() < 0.65:
        buildings = old_town(width, random)
    else:
        buildings = [body_of(house) for house in suburb(SHAPES, width, random)]
    # Matched clouds often come thinned to one point a cube, which leaves walls as dense as roofs.
    cube = survey.density**-0.5 if survey.by_drone and random.random() < 0.5 else 0
    flown = replace(survey, density=2.5 * survey.density) if cube else survey
    points, codes, echoes = survey_town(town.town_of(buildings, width, random), flown, random)
    records = as_records(points, codes, echoes * (random.random() < 0.6))
    if cube:
        records = records[np.unique(cell_leaders(points, random.permutation(len(points)), cube, cube))]
    if survey.density > 5 and random.random() < 0.15:
        records = _as_surface_model(records, float(random.choice([0.5, 1])))
    records = thinned([records])[0]
    # Where the ground filter takes a roof for the terrain, the town would teach that lawns are roofs.
    found = features_of(records, classifier_cell(density_of(records)), records["code"] == town.GROUND)
    kinds = _kinds(records, ClassifierConfig(sites=config.sites, output=config.output))
    return _sample(found, kinds, _TOWN_POINTS // 5, 0, random)


def _as_surface_model(records: Records, cell: float) -> Records:
    """The highest point of each cell, moved to its middle."""
    records = records[np.argsort(-records["xyz"][:, 2])]
    records["xyz"][:, :2], records["echo"] = (records["xyz"][:, :2] // cell + 0.5) * cell, 0
    return records[np.unique(records["xyz"][:, :2] @ np.array([1, 1j]), return_index=True)[1]]


def _kinds(records: Records, config: ClassifierConfig) -> NDArray[np.uint8]:
    by_code = np.full(256, OTHER, np.uint8)
    by_code[list(config.ground_classes)] = GROUND
    by_code[list(config.vegetation_classes)] = VEGETATION
    by_code[list(config.building_classes)] = BUILDING
    return np.asarray(by_code[records["code"]])


def _sample(found: Features, kinds: NDArray[np.uint8], count: int, layer: float, random: Generator) -> Sample:
    # Surveys differ in how much of the lowest layer they call ground, and a model needs all of it.
    rows = np.flatnonzero((kinds != OTHER) | (np.abs(found.values[:, 0]) > layer))
    # Most points are plainly ground or plainly high, and the hard ones lie between.
    heights = found.values[rows, 0]
    weights = np.where((heights > _HARD_HEIGHTS[0]) & (heights < _HARD_HEIGHTS[1]), _HARD_WEIGHT, 1)
    rows = rows[np.argsort(random.exponential(1 / weights))[:count]]
    places = np.column_stack(np.divmod(found.cells[rows], found.grid.shape[1]))
    return Sample(maps_of(found), found.values[rows], places, kinds[rows])

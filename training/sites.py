"""What a point classifier learns from: classified surveys, and simulated ones."""

import gzip
import math
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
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
from roofnet.scene.cell_widths import classifier_cell
from roofnet.scene.crowding import thinned
from roofnet.scene.features import Features, features_of
from roofnet.scene.network import maps_of
from roofnet.scene.records import BUILDING, GROUND, OTHER, VEGETATION, Records, as_records, joined
from roofnet.simulation import town
from roofnet.simulation.flight import survey_town
from roofnet.simulation.houses import log_uniform
from roofnet.simulation.landscapes import hillside
from roofnet.simulation.layouts import body_of, district, old_town, suburb
from roofnet.simulation.scanner import Survey, drone_survey, random_survey
from roofnet.simulation.vehicles import depot

from .config import ClassifierConfig

# The height from which a point that is no building counts as vegetation, in metres, in a survey that has no
# such class.
_TREE_HEIGHT = 2.5
# The density of all the thinnings of a site to one low density together, in points a square metre.
_DRAWN_DENSITY = 2.5
# The greatest number of points in a site.
_LARGEST_SITE = 30_000_000
# The number of points that a simulated town is made wide enough to give. A fifth of them are learnt.
_TOWN_POINTS = 70_000
# The heights between which sheds, hedges and cars stand, in metres. They are the hardest to tell apart.
_HARD_HEIGHTS = 0.5, 3.5
# The factor by which points at those heights are drawn more often.
_HARD_WEIGHT = 5

CityModel = Sequence[Sequence[Face]]
"""The faces of each building of a published city model."""


@dataclass(frozen=True, eq=False)
class LabelledSurvey:
    """The maps of one survey, and some of its points with their true kinds."""

    maps: NDArray[np.float32]
    """The rasters that the network reads."""
    values: NDArray[np.float32]
    """The features of each point."""
    places: Ints
    """The column and row of each point's cell."""
    kinds: NDArray[np.uint8]
    """The true kind of each point."""


@dataclass(frozen=True, eq=False)
class Site:
    """A real survey whose classes are learnt from, and scored against."""

    name: str
    """The name of its file or folder."""
    features: Features
    """The features of all its points."""
    kinds: NDArray[np.uint8]
    """The true kinds of all its points."""
    surveys: list[LabelledSurvey]
    """The site as it is, and as poorer surveys would see it."""


def read_site(path: Path, config: ClassifierConfig) -> Site:
    """Read a classified LAS file, or a folder of them, and measure its points' features.

    Raise an InputError if it is too large, or lacks the ground class or the building class.
    """
    files = [file for file in find_files([path]) if file.suffix.lower() in (".las", ".laz")]
    tiles = [open_tile(file, AS_DECLARED) for file in files]
    if sum(tile.count for tile in tiles) > _LARGEST_SITE:
        raise InputError(f"{path}: has over {_LARGEST_SITE} points; name smaller parts of it as sites")
    records = joined(records for tile in tiles for records in tile.records())
    kinds = _true_kinds(records, config)
    if not {GROUND, BUILDING} <= set(np.unique(kinds).tolist()):
        raise InputError(f"{path}: has no LAS points of the ground and building classes")
    density = density_of(records)
    features = features_of(records, classifier_cell(density))
    if VEGETATION not in kinds:
        kinds[(kinds == OTHER) & (features.values[:, 0] > _TREE_HEIGHT)] = VEGETATION

    random = np.random.default_rng(config.seed)
    versions = chain([(features, kinds)], _poorer_versions(records, kinds, density, config, random))
    surveys = [
        _draw_points(*version, config.points_a_site, config.ground_layer, random) for version in versions
    ]
    return Site(path.name, features, kinds, surveys)


def _poorer_versions(
    records: Records, kinds: NDArray[np.uint8], density: float, config: ClassifierConfig, random: Generator
) -> Iterator[tuple[Features, NDArray[np.uint8]]]:
    """Yield the features and kinds of a site as sparser surveys would see it, and one without echoes.

    `density` is the site's own, in points a square metre. The records' echoes are wiped.
    """
    lots = random.random(len(records)) * density
    for target in config.thinned_to:
        if target >= density / 2:
            continue
        # One thinning to a low density leaves little to learn from, so several are drawn.
        thinnings = max(int(min(density, _DRAWN_DENSITY) / target), 1)
        for thinning in range(thinnings):
            is_kept = lots // target == thinning
            yield features_of(records[is_kept], classifier_cell(target)), kinds[is_kept]
    # Photogrammetry and older files do not tell one return from another.
    records["echo"] = 0
    if density > 1:
        yield features_of(records, classifier_cell(density)), kinds


def read_city_model(path: Path, left_out: Sequence[tuple[float, float, float, float]]) -> CityModel:
    """Read the faces of each building that lies in none of the boxes `left_out`. The file may be gzipped."""
    if path.suffix == ".gz":
        with reading(path), tempfile.TemporaryDirectory() as folder:
            unpacked = Path(folder, path.stem)
            unpacked.write_bytes(gzip.decompress(path.read_bytes()))
            return read_city_model(unpacked, left_out)
    boxes = shapely.union_all([shapely.box(*box) for box in left_out])
    kept = []
    for building in read_model(path):
        if not building.faces:
            continue
        x, y, _ = building.faces[0].rings[0][0]
        if not shapely.contains_xy(boxes, x, y):
            kept.append(building.faces)
    if not kept:
        raise InputError(f"{path}: has no LoD2 building to scan")
    return kept


def simulate_survey(models: Sequence[CityModel], config: ClassifierConfig, number: int) -> LabelledSurvey:
    """Make up a town, scan it, and return its labelled points. `number` and the seed decide which town."""
    random = np.random.default_rng([config.seed, number])
    survey = _draw_survey(random)
    width = min(max(math.sqrt(_TOWN_POINTS / survey.density), 45), 130)
    records = _scan_town(_draw_town(models, width, random), survey, random)
    # Where the ground filter takes a roof for the terrain, the town would teach that lawns are roofs.
    is_ground = records["code"] == town.GROUND
    features = features_of(records, classifier_cell(density_of(records)), is_ground)
    default_classes = ClassifierConfig(sites=config.sites, output=config.output)
    return _draw_points(features, _true_kinds(records, default_classes), _TOWN_POINTS // 5, 0, random)


def _draw_survey(random: Generator) -> Survey:
    """Draw the way in which a town is scanned. A third are seen by dense matching, and the rest by lidar."""
    if random.random() < 1 / 3:
        matched = drone_survey(random, log_uniform(random, 4, 150))
        return replace(matched, gaps=int(random.integers(3)))
    densest = 200 if random.random() < 0.4 else 15
    return random_survey(random, log_uniform(random, 1, densest))


def _draw_town(models: Sequence[CityModel], width: float, random: Generator) -> town.Town:
    """Draw a town `width` metres wide: a depot, a hillside, or buildings among trees and clutter."""
    kind = random.choice(["depot", "hillside", "streets"], p=[0.3, 0.1, 0.6])
    if kind == "depot":
        return depot(width, random)
    if kind == "hillside":
        slope = random.uniform(0.1, 0.4)
        return hillside(SHAPES, width, slope, random, is_terraced=slope < 0.2).town
    return town.town_of(_draw_buildings(models, width, random), width, random)


def _draw_buildings(models: Sequence[CityModel], width: float, random: Generator) -> list[town.ScannedBody]:
    """Draw the buildings of a town `width` metres wide. Half of the towns come from any city models."""
    if models and random.random() < 0.5:
        sizes = np.array([len(model) for model in models])
        model = models[random.choice(len(models), p=sizes / sizes.sum())]
        return district(model, width, random)
    if random.random() < 0.65:
        return old_town(width, random)
    return [body_of(house) for house in suburb(SHAPES, width, random)]


def _scan_town(scanned: town.Town, survey: Survey, random: Generator) -> Records:
    """Scan a town, and return the points as a supplier might deliver them."""
    # Matched clouds often come thinned to one point a cube, which leaves walls as dense as roofs.
    is_thinned_in_cubes = survey.by_drone and random.random() < 0.5
    flown = replace(survey, density=2.5 * survey.density) if is_thinned_in_cubes else survey
    points, codes, echoes = survey_town(scanned, flown, random)
    has_echoes = random.random() < 0.6
    records = as_records(points, codes, echoes if has_echoes else 0)
    if is_thinned_in_cubes:
        side = survey.density**-0.5
        records = records[np.unique(cell_leaders(points, random.permutation(len(points)), side, side))]
    if survey.density > 5 and random.random() < 0.15:
        records = _as_surface_model(records, float(random.choice([0.5, 1])))
    records, _ = thinned([records])
    return records


def _as_surface_model(records: Records, cell: float) -> Records:
    """Return the highest point of each cell `cell` metres wide, moved to the cell's middle."""
    records = records[np.argsort(-records["xyz"][:, 2])]
    records["xyz"][:, :2] = (records["xyz"][:, :2] // cell + 0.5) * cell
    records["echo"] = 0
    places = records["xyz"][:, :2] @ np.array([1, 1j])
    _, highest = np.unique(places, return_index=True)
    return records[highest]


def _true_kinds(records: Records, config: ClassifierConfig) -> NDArray[np.uint8]:
    """Return the kind that each record's class code stands for."""
    by_code = np.full(256, OTHER, np.uint8)
    by_code[list(config.ground_classes)] = GROUND
    by_code[list(config.vegetation_classes)] = VEGETATION
    by_code[list(config.building_classes)] = BUILDING
    return np.asarray(by_code[records["code"]])


def _draw_points(
    features: Features, kinds: NDArray[np.uint8], count: int, ground_layer: float, random: Generator
) -> LabelledSurvey:
    """Draw up to `count` of a survey's points to learn from.

    Unclassified points within `ground_layer` metres of the ground are left out. Surveys differ in how much
    of that layer they call ground, and a model needs all of it.
    """
    rows = np.flatnonzero((kinds != OTHER) | (np.abs(features.values[:, 0]) > ground_layer))
    # Most points are plainly ground or plainly high, and the hard ones lie between.
    heights = features.values[rows, 0]
    is_hard = (heights > _HARD_HEIGHTS[0]) & (heights < _HARD_HEIGHTS[1])
    weights = np.where(is_hard, _HARD_WEIGHT, 1)
    rows = rows[np.argsort(random.exponential(1 / weights))[:count]]
    places = np.column_stack(np.divmod(features.cells[rows], features.grid.shape[1]))
    return LabelledSurvey(maps_of(features), features.values[rows], places, kinds[rows])

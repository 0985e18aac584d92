"""Labelled roofs from every kind of source, sampled once into arrays."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from rich.progress import Progress

from roofnet.errors import InputError
from roofnet.geometry.arrays import Floats, Ints
from roofnet.io.datasets.labels import LABELS_FILE, read_labels, shape_named
from roofnet.io.files import reading
from roofnet.io.points.roofn3d import Row, is_roofn3d_table, read_rows
from roofnet.io.points.sources import PointFile, find_files
from roofnet.model.shapes import NETWORK_SHAPES
from roofnet.reconstruction.preprocess.cleaning import clean_points
from roofnet.reconstruction.recognition.sampling import GROUP_SIZE, sample
from roofnet.simulation.street import scanned_house
from roofnet.simulation.terraces import TERRACE_SHAPES

from .config import CityModels, RoofSource, Simulated, Stored, Terraces, TrainingConfig
from .scans import KNEED_FORMS, city_scan, city_shapes, kneed_scan, terrace_scan

# Returns one building's points and the name of its shape. Reading is put off until it is called, so that one
# bad building is skipped and the source goes on.
_Loader = Callable[[], tuple[Floats, str]]


@dataclass(frozen=True, eq=False)
class Roofs:
    """Labelled roofs, one to a row. The first three arrays are the stacked fields of their samples."""

    features: NDArray[np.float16]
    fine_groups: NDArray[np.uint8]
    coarse_groups: NDArray[np.uint8]
    labels: Ints
    """The shape of each roof, as an index into `shapes`."""
    weights: Floats
    """The weight of the source that each roof came from."""
    shapes: tuple[str, ...]
    """The names of the shapes that occur."""

    def split(self, share: float, seed: int) -> tuple[Ints, Ints]:
        """Return rows to train on and rows to validate on, with the same share of each shape held out."""
        random = np.random.default_rng(seed)
        is_held_out = np.zeros(len(self.labels), bool)
        for label in range(len(self.shapes)):
            rows = random.permutation(np.flatnonzero(self.labels == label))
            wanted = max(round(share * len(rows)), 1)
            # At least one roof of each shape is left to learn from.
            is_held_out[rows[: min(wanted, len(rows) - 1)]] = True
        return np.flatnonzero(~is_held_out), np.flatnonzero(is_held_out)

    def chances(self, rows: Ints, balance: float) -> Floats:
        """Return how likely each of some rows is to be drawn.

        With a `balance` of 0 shapes are drawn as often as they occur, and with 1 all are drawn equally often.
        """
        labels = self.labels[rows]
        weights = self.weights[rows]
        chances = weights / np.bincount(labels, weights)[labels] ** balance
        return np.asarray(chances / chances.sum())


def load_roofs(config: TrainingConfig, folder: Path, progress: Progress) -> Roofs:
    """Read or simulate the roofs of every source. `folder` is where the sources' paths start from.

    A building that cannot be read is reported and skipped, and one with too few points or an unknown shape is
    left out. Raises InputError if too little is left to train on.
    """
    samples = []
    shape_names = []
    weights = []
    for index, source in enumerate(config.data):
        loaders = _loaders_of(source, folder, (config.seed, index))
        total = None if isinstance(source, Stored) else source.count
        task = progress.add_task(f"Reading {source.kind}", total=total)
        for load in loaders:
            progress.advance(task)
            try:
                points, shape = load()
            except InputError as error:
                progress.console.print(f"Skipped {error}", markup=False)
                continue
            if shape not in NETWORK_SHAPES:
                continue
            points = clean_points(points)
            if len(points) >= GROUP_SIZE:
                features, *groups = sample(points)
                samples.append((features.astype(np.float16), *groups))
                shape_names.append(shape)
                weights.append(source.weight)
        progress.remove_task(task)
    shapes = tuple(sorted(set(shape_names), key=NETWORK_SHAPES.index))
    if len(shapes) < 2 or len(shape_names) <= len(shapes):
        raise InputError(f"too little to train on: {len(shape_names)} usable roofs of {len(shapes)} shapes")
    stacked, fine, coarse = map(np.stack, zip(*samples, strict=True))
    labels = np.array([shapes.index(name) for name in shape_names])
    return Roofs(stacked, fine, coarse, labels, np.array(weights), shapes)


def _loaders_of(source: RoofSource, folder: Path, seed: tuple[int, int]) -> Iterator[_Loader]:
    """Return a loader for each building of a source of any kind."""
    if isinstance(source, Simulated):
        return _simulated_loaders(source, seed)
    if isinstance(source, Terraces):
        return _terrace_loaders(source, seed)
    if isinstance(source, CityModels):
        return _city_model_loaders(source, folder / source.path, seed)
    return islice(_stored_loaders(source, folder / source.path), source.limit)


def _simulated_loaders(source: Simulated, seed: tuple[int, int]) -> Iterator[_Loader]:
    """Return loaders that scan detached houses, with each of the source's shapes in turn."""

    def load(index: int) -> tuple[Floats, str]:
        shape = source.shapes[index % len(source.shapes)]
        if shape in KNEED_FORMS:
            return kneed_scan(shape, np.random.default_rng([*seed, index])), shape
        by_drone = np.random.default_rng([index, *seed]).random() < source.drone_share
        return scanned_house(shape, (*seed, index), by_drone=by_drone).points, shape

    return (partial(load, index) for index in range(source.count))


def _terrace_loaders(source: Terraces, seed: tuple[int, int]) -> Iterator[_Loader]:
    """Return loaders that scan terraced houses of random shapes."""

    def load(index: int) -> tuple[Floats, str]:
        random = np.random.default_rng([*seed, index])
        shape = str(random.choice(list(TERRACE_SHAPES), p=list(TERRACE_SHAPES.values())))
        return terrace_scan(shape, random), shape

    return (partial(load, index) for index in range(source.count))


def _city_model_loaders(source: CityModels, path: Path, seed: tuple[int, int]) -> Iterator[_Loader]:
    """Return loaders that scan random buildings of the city models at `path`.

    Most published roofs are flat, so rarer shapes are scanned more often than they occur.
    """
    buildings = list(city_shapes(path))
    if not buildings:
        raise InputError(f"{path}: no building has a roofType that names a shape")
    counts = Counter(building.shape for building in buildings)
    chances = np.array([counts[building.shape] ** -0.5 for building in buildings])

    def load(index: int) -> tuple[Floats, str]:
        random = np.random.default_rng([*seed, index])
        building = buildings[random.choice(len(buildings), p=chances / chances.sum())]
        return city_scan(building, random), building.shape

    return (partial(load, index) for index in range(source.count))


def _stored_loaders(source: Stored, path: Path) -> Iterator[_Loader]:
    """Return loaders that read the labelled buildings of the table or the folder at `path`."""
    files = find_files([path])
    if source.kind == "roofn3d-csv":
        if not is_roofn3d_table(path):
            raise InputError(f"{path}: not RoofN3D's table, which has the columns id, class and points")
        return (partial(_read_row, row) for row in read_rows(path))
    if source.kind == "roofn3d-folders":
        clouds = [file for file in files if file.parent.name == "points"]
        # They are shuffled, so that a limit does not take one class alone.
        shuffled = [clouds[index] for index in np.random.default_rng(0).permutation(len(clouds))]
        # The folder above "points" is named after the class.
        return (partial(_read_file, cloud, cloud.absolute().parts[-3]) for cloud in shuffled)
    labels = read_labels(path / LABELS_FILE)
    return (partial(_read_file, file, labels[file.stem]) for file in files if file.stem in labels)


def _read_row(row: Row) -> tuple[Floats, str]:
    """Return the points and the shape in a row of RoofN3D's table."""
    return row.read().points, row.shape()


def _read_file(path: Path, label: str) -> tuple[Floats, str]:
    """Return the points in a file, and the shape that its label names."""
    with reading(path):
        return PointFile(path).read().points, shape_named(label)

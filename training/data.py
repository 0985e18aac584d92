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

from .config import CityModels, Simulated, Stored, Terraces, TrainingConfig
from .scans import KNEED_FORMS, city_scan, city_shapes, kneed_scan, terrace_scan

# Reading is put off, so that one bad building is skipped and the source goes on.
_Loader = Callable[[], tuple[Floats, str]]


@dataclass(frozen=True, eq=False)
class Roofs:
    """Stacked samples, each with its index into `shapes` and its source's weight."""

    features: NDArray[np.float16]
    fine_groups: NDArray[np.uint8]
    coarse_groups: NDArray[np.uint8]
    labels: Ints
    weights: Floats
    shapes: tuple[str, ...]

    def split(self, share: float, seed: int) -> tuple[Ints, Ints]:
        """Rows to train on and rows to validate on, with the same share of each shape held out."""
        random = np.random.default_rng(seed)
        held_out = np.zeros(len(self.labels), bool)
        for label in range(len(self.shapes)):
            rows = random.permutation(np.flatnonzero(self.labels == label))
            held_out[rows[: min(max(round(share * len(rows)), 1), len(rows) - 1)]] = True
        return np.flatnonzero(~held_out), np.flatnonzero(held_out)

    def chances(self, rows: Ints, balance: float) -> Floats:
        """How likely each row is to be drawn, so that rare shapes are seen more often than they occur."""
        labels, weights = self.labels[rows], self.weights[rows]
        chances = weights / np.bincount(labels, weights)[labels] ** balance
        return np.asarray(chances / chances.sum())


def load_roofs(config: TrainingConfig, folder: Path, progress: Progress) -> Roofs:
    samples, names, weights = [], [], []
    for index, source in enumerate(config.data):
        if isinstance(source, Simulated):
            loaders, total = _simulated(source, (config.seed, index)), source.count
        elif isinstance(source, Terraces):
            loaders, total = _terraces(source, (config.seed, index)), source.count
        elif isinstance(source, CityModels):
            loaders, total = _city_models(source, folder / source.path, (config.seed, index)), source.count
        else:
            loaders, total = islice(_stored(source, folder / source.path), source.limit), None
        task = progress.add_task(f"Reading {source.kind}", total=total)
        for load in loaders:
            progress.advance(task)
            try:
                points, shape = load()
            except InputError as error:
                progress.console.print(f"Skipped {error}", markup=False)
                continue
            if shape in NETWORK_SHAPES and len(points := clean_points(points)) >= GROUP_SIZE:
                features, *groups = sample(points)
                samples.append((features.astype(np.float16), *groups))
                names.append(shape)
                weights.append(source.weight)
        progress.remove_task(task)
    shapes = tuple(sorted(set(names), key=NETWORK_SHAPES.index))
    if len(shapes) < 2 or len(names) <= len(shapes):
        raise InputError(f"too little to train on: {len(names)} usable roofs of {len(shapes)} shapes")
    stacked, fine, coarse = map(np.stack, zip(*samples, strict=True))
    return Roofs(stacked, fine, coarse, np.array([*map(shapes.index, names)]), np.array(weights), shapes)


def _simulated(source: Simulated, seed: tuple[int, int]) -> Iterator[_Loader]:
    def load(index: int) -> tuple[Floats, str]:
        shape = source.shapes[index % len(source.shapes)]
        if shape in KNEED_FORMS:
            return kneed_scan(shape, np.random.default_rng([*seed, index])), shape
        by_drone = np.random.default_rng([index, *seed]).random() < source.drone_share
        return scanned_house(shape, (*seed, index), by_drone=by_drone).points, shape

    return (partial(load, index) for index in range(source.count))


def _terraces(source: Terraces, seed: tuple[int, int]) -> Iterator[_Loader]:
    def load(index: int) -> tuple[Floats, str]:
        random = np.random.default_rng([*seed, index])
        shape = str(random.choice(list(TERRACE_SHAPES), p=list(TERRACE_SHAPES.values())))
        return terrace_scan(shape, random), shape

    return (partial(load, index) for index in range(source.count))


def _city_models(source: CityModels, path: Path, seed: tuple[int, int]) -> Iterator[_Loader]:
    """Most published roofs are flat, so rarer shapes are scanned more often than they occur."""
    if not (buildings := list(city_shapes(path))):
        raise InputError(f"{path}: no building has a roofType that names a shape")
    counts = Counter(building.shape for building in buildings)
    chances = np.array([counts[building.shape] ** -0.5 for building in buildings])

    def load(index: int) -> tuple[Floats, str]:
        random = np.random.default_rng([*seed, index])
        building = buildings[random.choice(len(buildings), p=chances / chances.sum())]
        return city_scan(building, random), building.shape

    return (partial(load, index) for index in range(source.count))


def _stored(source: Stored, path: Path) -> Iterator[_Loader]:
    files = find_files([path])
    if source.kind == "roofn3d-csv":
        if not is_roofn3d_table(path):
            raise InputError(f"{path}: not RoofN3D's table, which has the columns id, class and points")
        return (partial(_from_row, row) for row in read_rows(path))
    if source.kind == "roofn3d-folders":
        clouds = [file for file in files if file.parent.name == "points"]
        # Shuffled, so that a limit does not take one class alone.
        order = np.random.default_rng(0).permutation(len(clouds))
        return (partial(_from_file, clouds[index], clouds[index].absolute().parts[-3]) for index in order)
    labels = read_labels(path / LABELS_FILE)
    return (partial(_from_file, file, labels[file.stem]) for file in files if file.stem in labels)


def _from_row(row: Row) -> tuple[Floats, str]:
    return row.read().points, row.shape()


def _from_file(path: Path, label: str) -> tuple[Floats, str]:
    with reading(path):
        return PointFile(path).read().points, shape_named(label)

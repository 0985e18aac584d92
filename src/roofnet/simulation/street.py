"""Scanned houses, one at a time or along a street."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.simulation.houses import House, random_house
from roofnet.simulation.scanner import drone_survey, random_survey, scan

_ROAD_HALF_WIDTH = 8.0
_GARDEN = 6.0


@dataclass(frozen=True, eq=False)
class ScannedHouse:
    house: House
    points: Floats


def scanned_house(
    shape: str, seed: Sequence[int], density: float | None = None, *, by_drone: bool = False
) -> ScannedHouse:
    """A random house, turned at random, under a random survey."""
    random = np.random.default_rng(seed)
    house = random_house(shape, random).moved(0, 0, random.uniform(0, math.tau))
    return _scanned(house, random, density, by_drone)


def street(
    count: int, shapes: Sequence[str], seed: int, density: float | None, *, by_drone: bool = False
) -> Iterator[ScannedHouse]:
    """Houses on both sides of a road along x, with each of the shapes in turn."""
    ends = [0.0, 0.0]
    for index in range(count):
        random = np.random.default_rng([seed, index])
        angle = random.integers(4) * math.pi / 2 + random.normal(0, 0.05)
        house = random_house(shapes[index % len(shapes)], random).moved(0, 0, angle)
        west, south, east, north = house.plan().bounds
        side = ends.index(min(ends))
        y = _ROAD_HALF_WIDTH - south if side else -_ROAD_HALF_WIDTH - north
        house = house.moved(ends[side] - west, y, 0)
        ends[side] += east - west + _GARDEN
        yield _scanned(house, random, density, by_drone)


def _scanned(
    house: House, random: np.random.Generator, density: float | None, by_drone: bool
) -> ScannedHouse:
    survey = (drone_survey if by_drone else random_survey)(random, density)
    return ScannedHouse(house, scan(house, survey, random))

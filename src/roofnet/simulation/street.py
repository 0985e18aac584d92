"""Scanned houses, one at a time or along a street."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.simulation.houses import House, random_house
from roofnet.simulation.scanner import drone_survey, random_survey, scan

# The distance from the middle of the road to the houses, in metres.
_ROAD_HALF_WIDTH = 8.0
# The distance between neighbours along the road, in metres.
_GARDEN_WIDTH = 6.0


@dataclass(frozen=True, eq=False)
class ScannedHouse:
    """A simulated house, and the points that a survey got from it."""

    house: House
    points: Floats


def scanned_house(
    shape: str, seed: Sequence[int], density: float | None = None, *, by_drone: bool = False
) -> ScannedHouse:
    """Scan a random house, turned at random, in a random survey.

    `density` is in points a square metre, and is drawn at random by default.
    """
    random = np.random.default_rng(seed)
    house = random_house(shape, random).moved(0, 0, random.uniform(0, math.tau))
    return _scan_at_random(house, random, density, by_drone)


def street(
    count: int, shapes: Sequence[str], seed: int, density: float | None, *, by_drone: bool = False
) -> Iterator[ScannedHouse]:
    """Yield `count` scanned houses on both sides of a road along x, with each of the shapes in turn."""
    # How far east the south side and the north side are built up. The next house goes on the shorter one.
    ends = [0.0, 0.0]
    for index in range(count):
        random = np.random.default_rng([seed, index])
        angle = random.integers(4) * math.pi / 2 + random.normal(0, 0.05)
        house = random_house(shapes[index % len(shapes)], random).moved(0, 0, angle)
        west, south, east, north = house.plan().bounds
        side = ends.index(min(ends))
        y = _ROAD_HALF_WIDTH - south if side else -_ROAD_HALF_WIDTH - north
        house = house.moved(ends[side] - west, y, 0)
        ends[side] += east - west + _GARDEN_WIDTH
        yield _scan_at_random(house, random, density, by_drone)


def _scan_at_random(
    house: House, random: np.random.Generator, density: float | None, by_drone: bool
) -> ScannedHouse:
    """Scan a house in a survey of its own, by drone or by lidar."""
    survey = drone_survey(random, density) if by_drone else random_survey(random, density)
    return ScannedHouse(house, scan(house, survey, random))

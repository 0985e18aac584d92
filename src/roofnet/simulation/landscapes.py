"""Houses on hillsides: dug into an even slope, or on level plots between retaining walls."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.random import Generator

from roofnet.simulation.houses import House, random_house
from roofnet.simulation.town import BUILDING, GROUND, ScannedBody, Town, box, wave_heights

# The depth to which walls go under a floor, so that they meet the ground on the downhill side, in metres.
_FOOTING_DEPTH = 8.0
# The wave number of a terrain that is an even slope across any town, in radians a metre.
_EVEN_SLOPE_WAVE = 1e-3
# The least distance from a house to the edge of its plot, in metres.
_LEAST_GARDEN = 1.5


@dataclass(frozen=True, eq=False)
class Hillside:
    """A town on a hill, with the truth about its houses."""

    town: Town
    houses: list[House]
    """The houses in their places in plan, but with their floors at height zero."""
    floors: list[float]
    """The height to which each house is lifted in the town, in metres."""


def hillside(
    shapes: Sequence[str], width: float, slope: float, random: Generator, *, is_terraced: bool
) -> Hillside:
    """Make a square of `width` metres that rises by `slope` in a random direction, with a house on each plot.

    If it `is_terraced`, each plot is level at the height of the slope under its middle. Otherwise each house
    stands at that height, and so is dug into the hill on one side.
    """
    bearing = random.uniform(0, math.tau)
    wave_numbers = _EVEN_SLOPE_WAVE * np.array([math.cos(bearing), math.sin(bearing)])
    phase = -wave_numbers.sum() * width / 2
    waves = np.array([[*wave_numbers, phase, slope / _EVEN_SLOPE_WAVE]])
    counts = np.maximum(width // random.uniform(18, 28, 2), 1).astype(int)
    size = width / counts

    bodies = []
    houses = []
    floors = []
    for place in np.array(list(np.ndindex(*counts))):
        middle = (place + 0.5) * size
        floor = float(wave_heights(waves, middle))
        plot = box(middle, size.tolist(), (-width, floor), 0)
        if is_terraced:
            # The outer plots run on beyond the square, or its edge would be a wall down to the hill's foot.
            outward = width * ((place == counts - 1).astype(int) - (place == 0))
            extended = box(middle + outward / 2, (size + np.abs(outward)).tolist(), (-width, floor), 0)
            bodies.append(ScannedBody.of_hulls([extended], GROUND))
        house = random_house(str(random.choice(shapes)), random)
        house = house.moved(middle[0], middle[1], random.uniform(0, math.tau))
        if shapely.MultiPoint(plot).convex_hull.buffer(-_LEAST_GARDEN).contains(house.plan()):
            bodies.append(_on_footings(house, floor))
            houses.append(house)
            floors.append(floor)
    if is_terraced:
        # The plots are the ground, and the terrain lies level under the lowest of them.
        waves = np.array([[0, 0, math.pi / 2, -slope * width]])
    return Hillside(Town(width, waves, bodies), houses, floors)


def _on_footings(house: House, floor: float) -> ScannedBody:
    """Return a house lifted to the height `floor`, with its walls carried on down."""
    body = ScannedBody.of_hulls([part.corners for part in house.parts], BUILDING)
    triangles = body.triangles.copy()
    heights = triangles[..., 2]
    heights[heights < 0.1] = -_FOOTING_DEPTH
    heights += floor
    return ScannedBody(triangles, BUILDING)

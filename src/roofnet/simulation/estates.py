"""Estates: close-set buildings on both sides of curved streets, with fences between their plots."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely
from numpy.random import Generator
from shapely.geometry.base import BaseGeometry

from roofnet.geometry.arrays import Floats
from roofnet.simulation.halls import random_complex, random_hall
from roofnet.simulation.homes import detached_home, terrace, villa
from roofnet.simulation.houses import House
from roofnet.simulation.layouts import body_of
from roofnet.simulation.town import OTHER, Amounts, ScannedBody, Town, box, town_of
from roofnet.simulation.town_blocks import town_block

# The distance from the middle of a street to its building line, in metres.
_SETBACK = 7.0
# The distance from the middle of a street to its kerb, in metres.
_STREET_HALF_WIDTH = 3.5
# The thickness of a fence, in metres.
_FENCE_THICKNESS = 0.12


@dataclass(frozen=True)
class EstateKind:
    """What an estate is built of, and how closely."""

    make_plot: Callable[[Generator], list[House]]
    """Makes what stands on one plot, about the origin with its back toward +x: a building, or a row."""
    plot_depth: float
    """The distance from the building line to the back fences, in metres."""
    gaps: tuple[float, float]
    """The range of the distance between the buildings of neighbouring plots, in metres."""


@dataclass(frozen=True, eq=False)
class Estate:
    """What stands on a square that reaches east and north from the origin, on ground at height zero."""

    width: float
    """The side of the square, in metres."""
    houses: list[House]
    fences: list[ScannedBody]
    streets: list[BaseGeometry]
    """The area of each street."""


def _home_plot(random: Generator) -> list[House]:
    """Make a detached home that faces its street with any of its sides."""
    home = detached_home(random) if random.random() < 0.65 else villa(random)
    return [home.moved(0, 0, random.integers(4) * math.pi / 2)]


def _terrace_plot(random: Generator) -> list[House]:
    """Make a row of two to eight houses."""
    return terrace(int(random.integers(2, 9)), random)


def _works_plot(random: Generator) -> list[House]:
    """Make a hall, a school or an office."""
    building = random_hall(random) if random.random() < 0.55 else random_complex(random)
    return [building.moved(0, 0, random.integers(4) * math.pi / 2)]


def _village_plot(random: Generator) -> list[House]:
    """Make a detached home, or now and then a short row of houses that were built one by one."""
    if random.random() < 0.15:
        return terrace(int(random.integers(3, 5)), random, variety=1)
    return _home_plot(random)


# Detached homes with many wings, which nearly touch.
HOMES = EstateKind(_home_plot, plot_depth=23, gaps=(0.6, 4))
# Rows of houses that share their walls.
TERRACES = EstateKind(_terrace_plot, plot_depth=17, gaps=(2, 6))
# The closed blocks of an old town centre.
BLOCKS = EstateKind(town_block, plot_depth=55, gaps=(4, 8))
# Halls of several bays, schools and offices.
WORKS = EstateKind(_works_plot, plot_depth=55, gaps=(3, 8))
# Detached homes in gardens, and a few short rows.
VILLAGE = EstateKind(_village_plot, plot_depth=25, gaps=(3, 6))


def lay_out_estate(kind: EstateKind, width: float, random: Generator) -> Estate:
    """Fill a square of `width` metres with plots along streets that wind from west to east.

    A plot is left empty where its buildings would leave the square, or come too near a street or a neighbour.
    """
    centre_lines = _winding_streets(width, kind.plot_depth, random)
    streets = [line.buffer(_STREET_HALF_WIDTH) for line in centre_lines]
    estate = Estate(width, [], [], list(streets))
    square = shapely.box(0, 0, width, width)
    taken: list[BaseGeometry] = list(streets)
    for line in centre_lines:
        for way in (line, line.reverse()):
            for houses, fence in _plots_along(way, kind, random):
                plan = shapely.union_all([house.plan() for house in houses])
                is_crowded = shapely.dwithin(plan, taken, kind.gaps[0] / 2).any()
                if square.contains(plan) and not is_crowded:
                    taken.append(plan)
                    estate.houses.extend(houses)
                    estate.fences.append(fence)
    return estate


def estate_town(estate: Estate, random: Generator, amounts: Amounts) -> Town:
    """Make a level town of an estate, with sheds, trees and the like beside its streets."""
    buildings = [body_of(house) for house in estate.houses]
    town = town_of(buildings, estate.width, random, amounts, is_level=True, streets=estate.streets)
    return replace(town, bodies=[*town.bodies, *estate.fences])


def _winding_streets(width: float, plot_depth: float, random: Generator) -> list[shapely.LineString]:
    """Return the centre lines of like sine curves across a square, with room for two plots between."""
    x = np.linspace(0, width, 60)
    wavelength = random.uniform(180, 400)
    amplitude = wavelength * random.uniform(0.02, 0.07)
    bends = amplitude * np.sin(math.tau * (x / wavelength + random.random()))
    spacing = 2 * (_SETBACK + plot_depth)
    northings = np.arange(min(spacing, width) / 2, width + plot_depth, spacing)
    return [shapely.LineString(np.column_stack([x, y + bends])) for y in northings]


def _plots_along(
    street: shapely.LineString, kind: EstateKind, random: Generator
) -> Iterator[tuple[list[House], ScannedBody]]:
    """Yield the buildings of each plot on the right of a street's centre line, with the plot's fence."""
    start = random.uniform(*kind.gaps)
    while start < street.length:
        houses = kind.make_plot(random)
        corners = np.concatenate([part.corners for house in houses for part in house.parts])
        low = corners.min(axis=0)
        high = corners.max(axis=0)
        frontage = high[1] - low[1] + random.uniform(*kind.gaps)
        place, outward_angle = _place_on(street, start + frontage / 2)
        x = _SETBACK + random.uniform(0, 2) - low[0]
        y = -(low[1] + high[1]) / 2
        placed = [house.moved(x, y, 0).moved(place[0], place[1], outward_angle) for house in houses]
        yield placed, _fence(place, outward_angle, frontage, kind.plot_depth, random)
        start += frontage


def _place_on(street: shapely.LineString, distance: float) -> tuple[Floats, float]:
    """Return the place so many metres along a line, and the direction to its right there, in radians."""
    distances = np.clip([distance - 1, distance, distance + 1], 0, street.length)
    before, place, after = shapely.get_coordinates(shapely.line_interpolate_point(street, distances))
    along_x, along_y = after - before
    return place, math.atan2(along_y, along_x) - math.pi / 2


def _fence(place: Floats, angle: float, frontage: float, depth: float, random: Generator) -> ScannedBody:
    """Fence one side and the back of a plot, which lies toward `angle` from a `place` on a street."""
    heights = (-1.0, random.uniform(1.2, 2))
    outward = np.array([math.cos(angle), math.sin(angle)])
    along = np.array([-outward[1], outward[0]])
    side_middle = place + (_SETBACK + depth / 2) * outward + frontage / 2 * along
    back_middle = place + (_SETBACK + depth) * outward
    side = box(side_middle, (depth, _FENCE_THICKNESS), heights, angle)
    back = box(back_middle, (_FENCE_THICKNESS, frontage), heights, angle)
    return ScannedBody.of_hulls([side, back], OTHER)

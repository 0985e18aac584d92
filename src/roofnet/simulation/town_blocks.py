"""Random blocks of an old town centre: deep houses on narrow lots, each with several roofs."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from roofnet.geometry.arrays import Floats
from roofnet.geometry.frames import rotate
from roofnet.model.shapes import COMPOUND
from roofnet.simulation.houses import House, chimney, dormers, log_uniform
from roofnet.simulation.parts import Part, rectangle, ridged, sloped, standing_part

# The roofs of town houses. The ridge of "gable_end" runs toward the street, and that of "eaves" along it.
_TOWN_ROOFS = ("gable_end", "eaves", "mansard", "flat")
# The height of a storey, in metres.
_STOREY_HEIGHT = 2.9
# The least width and depth of a house, in metres.
_NARROWEST_HOUSE = 3.6
# The thickness of a wall that stands above a roof, in metres.
_COPING_THICKNESS = 0.3


@dataclass(frozen=True, eq=False)
class _Custom:
    """How the houses of one block are built."""

    frontage: float
    """The usual width of a lot, in metres."""
    eaves: float
    """The usual height of the eaves at the street, in metres."""
    variety: float
    """The standard deviation of that height from house to house, in metres."""
    roof_shares: Floats
    """The share of each of `_TOWN_ROOFS`."""
    infill: float
    """The chance that each further stretch of a lot is built on."""


def town_block(random: Generator) -> list[House]:
    """Make a block about the origin: two rows back to back along y, and at times one across their end.

    The lots of some blocks lie askew to their street.
    """
    eaves = log_uniform(random, 3.5, 16)
    custom = _Custom(
        frontage=log_uniform(random, 4.3, 9),
        eaves=eaves,
        variety=eaves * log_uniform(random, 0.03, 0.25),
        roof_shares=random.dirichlet([1.2, 0.9, 0.5, 0.9]),
        infill=random.uniform(0.5, 0.95),
    )
    length = random.uniform(25, 50)
    depth = random.uniform(11, 26)
    houses = _row(length, depth, custom, random)
    houses += [house.moved(0, 0, math.pi) for house in _row(length, depth, custom, random)]
    if random.random() < 0.6:
        end_row = _row(2 * depth, random.uniform(8, 14), custom, random)
        houses += [house.moved(0, -length / 2, math.pi / 2) for house in end_row]
    shear = np.eye(3)
    shear[1, 0] = random.choice([0, random.normal(0, 0.15)])
    return [
        replace(house, parts=tuple(replace(part, corners=part.corners @ shear) for part in house.parts))
        for house in houses
    ]


def _row(length: float, depth: float, custom: _Custom, random: Generator) -> list[House]:
    """Fill lots side by side along y, which reach from a street at x = -`depth` back to x = 0."""
    houses = []
    usual_depth = min(random.uniform(7, 16), depth)
    start = -length / 2
    while start < length / 2 - _NARROWEST_HOUSE:
        bays = int(random.choice([1, 2, 3], p=[0.86, 0.1, 0.04]))
        frontage = max(bays * custom.frontage * random.lognormal(0, 0.18), _NARROWEST_HOUSE)
        frontage = min(frontage, length / 2 - start)
        front_depth = min(usual_depth * random.lognormal(0, 0.15), depth)
        parts = _lot_parts(frontage, bays, front_depth, depth, custom, random)
        houses.append(House(COMPOUND, tuple(parts)).moved(-depth, start + frontage / 2, 0))
        start += frontage
    return houses


def _lot_parts(
    frontage: float, bays: int, front_depth: float, lot_depth: float, custom: _Custom, random: Generator
) -> list[Part]:
    """Make a front house at x = 0, and behind it any low links, narrow wings and back houses."""
    eaves = max(random.normal(custom.eaves, custom.variety), _STOREY_HEIGHT)
    front_house = _roofed(front_depth, frontage, bays, eaves, custom, random)
    parts = [part.moved(front_depth / 2) for part in front_house]
    side = random.choice([-1, 1])
    reach = front_depth
    while reach < lot_depth - 2 and random.random() < custom.infill:
        run = min(random.uniform(2.5, 10), lot_depth - reach)
        span = frontage * min(random.uniform(0.4, 1.6), 1)
        if run > 5 and random.random() < 0.5:
            height = max(eaves - _STOREY_HEIGHT * random.uniform(-0.3, 1.5), _STOREY_HEIGHT)
            stretch = _roofed(run, span, bays, height, custom, random)
        else:
            height = _STOREY_HEIGHT + max(eaves - 2 * _STOREY_HEIGHT, 0.6) * random.random() ** 2
            stretch = [standing_part(sloped(run, span, -random.choice([0, 0, 0.6])), height)]
        parts += [part.moved(reach + run / 2, side * (frontage - span) / 2) for part in stretch]
        reach += run
    return parts


def _roofed(
    depth: float, width: float, bays: int, eaves: float, custom: _Custom, random: Generator
) -> list[Part]:
    """Make one stretch of a house about the origin, `depth` metres along x. A wide one has several `bays`."""
    form = random.choice(_TOWN_ROOFS, p=custom.roof_shares)
    pitch = random.uniform(0.45, 1.4)
    if form == "gable_end":
        span = width / bays
        ridge_length = max(depth - random.choice([0, span * random.uniform(0.4, 1)]), 0.1)
        top = rotate(ridged(span, depth, min(pitch * span / 2, 5), ridge_length), math.pi / 2)
        parts = [standing_part(top, eaves).moved(y=(bay - (bays - 1) / 2) * span) for bay in range(bays)]
    elif form == "eaves":
        ridges = 2 if depth > 11 and random.random() < 0.4 else 1
        span = depth / ridges
        roof = standing_part(ridged(span, width, min(pitch * span / 2, 5), width), eaves)
        parts = [roof, *dormers(roof, eaves, random)] if random.random() < 0.6 else [roof]
        if ridges == 2:
            parts = [part.moved(x) for part in parts for x in (-span / 2, span / 2)]
    elif form == "mansard":
        insets = random.uniform(1.5, 3) * np.array([1, random.integers(2)])
        deck_depth, deck_width = np.maximum((depth, width) - insets, 0.5)
        deck = rectangle(deck_depth, deck_width, random.uniform(1.5, 3))
        parts = [standing_part(np.vstack([rectangle(depth, width), deck]), eaves)]
    else:
        parts = _flat_roof(depth, width, eaves, random)
    if random.random() < 0.5:
        x, y, _ = parts[0].corners.mean(axis=0)
        parts.append(chimney(parts[0].moved(-x, -y), random).moved(x, y))
    return parts


def _flat_roof(depth: float, width: float, height: float, random: Generator) -> list[Part]:
    """Make a flat roof about the origin, at times with a set-back storey or copings on its side walls."""
    parts = [standing_part(sloped(depth, width, depth * random.normal(0, 0.02)), height)]
    if random.random() < 0.45:
        size = np.array([depth * random.uniform(0.25, 0.7), width * min(random.uniform(0.4, 1.5), 1)])
        offset = random.uniform(-0.5, 0.5, 2) * ((depth, width) - size)
        parts.append(standing_part(rectangle(*size), height + random.uniform(0.8, 3)).moved(*offset))
    if random.random() < 0.5:
        coping = standing_part(rectangle(depth, _COPING_THICKNESS), height + random.uniform(0.2, 1))
        parts += [coping.moved(y=side * (width - _COPING_THICKNESS) / 2) for side in (-1, 1)]
    return parts

"""Depots: halls with what is as large as a building and is none, namely lorries, buses and cranes."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import shapely
from numpy.random import Generator

from roofnet.geometry.arrays import Floats
from roofnet.geometry.frames import rotate
from roofnet.simulation.halls import random_hall
from roofnet.simulation.houses import log_uniform
from roofnet.simulation.layouts import body_of
from roofnet.simulation.town import BUILDING, OTHER, Amounts, ScannedBody, Town, box, town_of

# The range of the widths of lorries and buses, in metres. The law keeps it narrow.
_VEHICLE_WIDTHS = 2.4, 2.6
# The number of rows of parked vehicles that are tried on a hectare.
_ROWS_A_HECTARE = 14
# The number of halls that are tried on a hectare. Those that do not fit are left out.
_HALLS_A_HECTARE = 8


def depot(width: float, random: Generator) -> Town:
    """Make a level square of `width` metres with halls, garages, rows of lorries, and perhaps a crane."""
    hectares = width**2 / 1e4
    buildings = []
    for place in random.uniform(0.1 * width, 0.9 * width, (math.ceil(_HALLS_A_HECTARE * hectares), 2)):
        hall = random_hall(random).moved(place[0], place[1], random.uniform(0, math.tau))
        buildings.append(body_of(hall))
    # Garages are about as large as lorries, and keep a classifier from taking all such boxes for them.
    buildings += [_garages(place, random) for place in random.uniform(0, width, (6, 2))]
    vehicles: list[ScannedBody] = []
    for place in random.uniform(0, width, (math.ceil(_ROWS_A_HECTARE * hectares) + 3, 2)):
        vehicles += _parked_row(place, random)

    amounts = Amounts(sheds=15, cars=30, fences=15, poles=2, trees=log_uniform(random, 3, 80))
    standing = _keep_apart([*buildings, *vehicles])
    town = town_of(
        [body for body in standing if body.code == BUILDING], width, random, amounts, is_level=True
    )
    extras = [body for body in standing if body.code == OTHER]
    if random.random() < 0.4:
        extras.append(_crane(random.uniform(0, width, 2), random))
    return replace(town, bodies=[*town.bodies, *extras])


def _keep_apart(bodies: list[ScannedBody]) -> list[ScannedBody]:
    """Return the bodies that stand clear of all those kept before them."""
    kept = []
    plans: list[shapely.Geometry] = []
    for body in bodies:
        plan = shapely.MultiPoint(body.triangles.reshape(-1, 3)).convex_hull
        if not shapely.dwithin(plan, plans, 0.3).any():
            kept.append(body)
            plans.append(plan)
    return kept


def _garages(place: Floats, random: Generator) -> ScannedBody:
    """Make one flat-roofed garage, or a row of them."""
    size = random.uniform(2.9, 3.6) * random.choice([1, 1, 2, 5]), random.uniform(5, 9)
    corners = box(place, size, (-1, random.uniform(2.2, 3.4)), random.uniform(0, math.pi))
    return ScannedBody.of_hulls([corners], BUILDING)


def _parked_row(place: Floats, random: Generator) -> Iterator[ScannedBody]:
    """Yield up to six vehicles of one kind that stand side by side."""
    angle = random.uniform(0, math.tau)
    kind = str(random.choice(["trailer", "lorry", "bus"], p=[0.6, 0.2, 0.2]))
    pitch = random.uniform(3.2, 5.5)
    for number in range(random.integers(1, 7)):
        offset = np.array([number * pitch, random.normal(0, 0.6), 0])
        turn = angle + random.normal(0, 0.02)
        middle = np.append(place, 0) + rotate(offset, angle)
        yield ScannedBody.of_hulls([rotate(hull, turn) + middle for hull in _vehicle(kind, random)], OTHER)


def _vehicle(kind: str, random: Generator) -> list[Floats]:
    """Return the convex pieces of a trailer, a lorry or a bus about the origin, with its front toward +y."""
    width = random.uniform(*_VEHICLE_WIDTHS)
    origin = np.zeros(2)
    if kind == "bus":
        return [box(origin, (width, random.uniform(11, 18)), (0.35, random.uniform(3, 3.8)), 0)]
    length = random.uniform(12, 16) if kind == "trailer" else random.uniform(7, 10)
    hulls = [box(origin, (width, length), (random.uniform(1, 1.3), random.uniform(3.5, 4.3)), 0)]
    if kind == "lorry" or random.random() < 0.35:
        cab = np.array([0, length / 2 + 1.4])
        hulls.append(box(cab, (width, 2.2), (0.4, random.uniform(2.7, 3.9)), 0))
    return hulls


def _crane(place: Floats, random: Generator) -> ScannedBody:
    """Make a tower crane: a mast, and a level jib that reaches over whatever is near."""
    height = random.uniform(18, 45)
    reach = random.uniform(25, 55)
    angle = random.uniform(0, math.tau)
    middle = place + rotate(np.array([0, 0.3 * reach, 0]), angle)[:2]
    mast = box(place, (1.6, 1.6), (-1, height + 3), angle)
    jib = box(middle, (random.uniform(0.6, 2), 1.3 * reach), (height, height + 1.2), angle)
    return ScannedBody.of_hulls([mast, jib], OTHER)

"""A whole town to scan: buildings on a terrain, among sheds, trees, hedges, walls, cars and wires."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import shapely
from numpy.random import Generator
from scipy.spatial import ConvexHull
from shapely.geometry.base import BaseGeometry

from roofnet.geometry.arrays import Floats
from roofnet.geometry.frames import rotate
from roofnet.simulation.houses import Tree, log_uniform
from roofnet.simulation.parts import prism, rectangle, ridged

# LAS classes.
OTHER, GROUND, VEGETATION, BUILDING = 1, 2, 5, 6
# In metres. Things that touch reach so far into each other.
_TOUCH = 0.04


@dataclass(frozen=True, eq=False)
class Body:
    """Something that stops every pulse."""

    triangles: Floats
    """(n, 3, 3) corners."""
    code: int

    @classmethod
    def of_hulls(cls, hulls: Sequence[Floats], code: int) -> Self:
        return cls(np.concatenate([corners[ConvexHull(corners).simplices] for corners in hulls]), code)

    def plan(self) -> BaseGeometry:
        plans = np.asarray(shapely.polygons(self.triangles[..., :2]))
        return shapely.union_all(plans[shapely.area(plans) > 0.01], grid_size=0.01)


@dataclass(frozen=True, eq=False)
class Town:
    """It covers a square from the origin."""

    width: float
    waves: Floats
    """Rows of wave numbers in x and y, phase and amplitude. Their sum is the terrain."""
    bodies: Sequence[Body] = ()
    trees: Sequence[Tree] = ()

    def terrain(self, places: Floats) -> Floats:
        return wave_heights(self.waves, places)


def random_waves(random: Generator, lengths: Sequence[float], slope: float) -> Floats:
    """One for each wavelength. Together they are about as steep as `slope`."""
    numbers, (bearings, phases) = math.tau / np.array(lengths), random.uniform(0, math.tau, (2, len(lengths)))
    amplitudes = slope / numbers / math.sqrt(len(lengths))
    return np.column_stack([numbers * np.cos(bearings), numbers * np.sin(bearings), phases, amplitudes])


def wave_heights(waves: Floats, places: Floats) -> Floats:
    return np.asarray(np.sin(places[..., :2] @ waves[:, :2].T + waves[:, 2]) @ waves[:, 3])


class Amounts(NamedTuple):
    """How many of each stand on a hectare of open ground."""

    sheds: float
    cars: float
    fences: float
    poles: float
    trees: float


_FEWEST, _MOST = Amounts(6, 5, 5, 1, 20), Amounts(80, 120, 120, 14, 400)


def town_of(
    buildings: Sequence[Body], width: float, random: Generator, amounts: Amounts | None = None
) -> Town:
    """`buildings` stand at height zero. Unless they are given, the amounts of all else vary widely."""
    amounts = amounts or Amounts(*(log_uniform(random, *pair) for pair in zip(_FEWEST, _MOST, strict=True)))
    town = Town(width, random_waves(random, (900, 300, 110, 40), log_uniform(random, 0.005, 0.12)))
    plans = [building.plan() for building in buildings]
    built = shapely.union_all(plans)

    def free_places(a_hectare: float, clearance: float) -> Floats:
        places = random.uniform(0, width, (random.poisson(a_hectare * width**2 / 1e4), 2))
        return np.asarray(places[~shapely.contains_xy(built.buffer(clearance), *places.T)])

    def on_terrain(body: Body) -> Body:
        lift = town.terrain(body.triangles.mean(axis=(0, 1)))
        return replace(body, triangles=body.triangles + np.array([0, 0, lift]))

    clutter = random.uniform(0, 0.06) * random.integers(2)
    bodies = [_cluttered(*pair, clutter, random) for pair in zip(buildings, plans, strict=True)]
    yard_things = [
        *(_shed(place, random) for place in free_places(amounts.sheds, 2)),
        *([_car(place, random)] for place in free_places(amounts.cars, 2)),
        *([_fence(place, random)] for place in free_places(amounts.fences, 1)),
    ]
    for group in yard_things:
        # Things may touch, but none stands in another.
        plan = shapely.MultiPoint(group[0].triangles.reshape(-1, 3)).convex_hull
        if not shapely.intersects(plan.buffer(-_TOUCH) or plan.centroid, plans).any():
            bodies += group
            plans.append(plan)
    bodies += [body for place in free_places(amounts.poles, 0.5) for body in _wires(place, random)]
    opacity, largest = log_uniform(random, 0.15, 2.5), random.uniform(3, 9)
    trees = [
        replace(lobe, centre=lobe.centre + np.array([0, 0, town.terrain(place)]))
        for place in free_places(amounts.trees, 0.5)
        for lobe in _crown(place, log_uniform(random, 0.8, largest), opacity, random)
    ]
    return replace(town, bodies=[on_terrain(body) for body in bodies], trees=trees)


def box(place: Floats, size: Sequence[float], heights: tuple[float, float], angle: float) -> Floats:
    """The corners of an upright box, from the first height up to the second."""
    corners = prism("walls", rectangle(size[0], size[1], heights[1]), heights[0]).corners
    return np.asarray(rotate(corners, angle) + np.append(place[:2], 0))


def _cluttered(building: Body, plan: BaseGeometry, a_square_metre: float, random: Generator) -> Body:
    """With boxes on its roof that pass for chimneys, tanks, dormers and plant."""
    first, second = (building.triangles[:, 1:] - building.triangles[:, :1]).swapaxes(0, 1)
    areas = np.abs(np.cross(first, second)[:, 2]) * (building.triangles[..., 2].min(axis=1) > 1)
    if not areas.any() or not (count := random.poisson(a_square_metre * plan.area)):
        return building
    boxes = []
    for corners in random.choice(building.triangles, count, p=areas / areas.sum()):
        place, size = random.dirichlet([2, 2, 2]) @ corners, random.uniform(0.4, 2.4, 2)
        heights = place[2] - 0.5, place[2] + random.uniform(0.3, 1.8)
        boxes.append(box(place, size.tolist(), heights, math.atan2(*(corners[1] - corners[0])[1::-1])))
    return Body(np.concatenate([building.triangles, Body.of_hulls(boxes, BUILDING).triangles]), BUILDING)


def _shed(place: Floats, random: Generator) -> list[Body]:
    """Half of them stand against a garden wall."""
    width, length, angle = random.uniform(1.8, 3.5), random.uniform(2.2, 6), random.uniform(0, math.tau)
    top = ridged(width, length, random.uniform(0.02, 0.6), length)
    top[:, 2] += log_uniform(random, 1.4, 2.8)
    shed = Body.of_hulls([prism("roof", top, -1).moved(place[0], place[1], angle=angle).corners], BUILDING)
    middle = place + rotate(np.array([width / 2 + 0.2, random.normal(0, 2), 0]), angle)[:2]
    wall = box(middle, (0.15, random.uniform(5, 12)), (-1, random.uniform(1.2, 2)), angle)
    return [shed, Body.of_hulls([wall], OTHER)] if random.random() < 0.5 else [shed]


def _car(place: Floats, random: Generator) -> Body:
    """One in eight is a van."""
    angle, scale = random.uniform(0, math.pi), 1.0 if random.random() < 7 / 8 else 1.35
    body = box(place, (1.8, 4.3 * scale), (0.2, 0.9 * scale), angle)
    cabin = box(place, (1.4, 2.0 * scale**2), (0.9, 1.5 * scale), angle)
    return Body.of_hulls([np.vstack([body, cabin])], OTHER)


def _fence(place: Floats, random: Generator) -> Body:
    """A clipped hedge, or a garden wall."""
    is_hedge = random.random() < 0.6
    thickness = log_uniform(random, 0.6, 3) if is_hedge else random.uniform(0.1, 0.4)
    height = log_uniform(random, 1, 4.5 if is_hedge else 2.8)
    length, angle = random.uniform(3, 22), random.uniform(0, math.pi)
    shoulder = is_hedge * thickness * random.uniform(0.05, 0.4)
    sides = box(place, (thickness, length), (-1, height - shoulder), angle)
    top = box(place, (thickness - 2 * shoulder, length - 2 * shoulder), (0, height), angle)
    return Body.of_hulls([np.vstack([sides, top])], VEGETATION if is_hedge else OTHER)


def _wires(place: Floats, random: Generator) -> Iterator[Body]:
    """A pole, and bundles of wires from it. They are as thick as a beam or a pixel makes them look."""
    height = random.uniform(5, 11)
    yield Body.of_hulls([box(place, (0.3, 0.3), (-1, height), 0)], OTHER)
    for angle in random.uniform(0, math.tau, random.integers(1, 5)):
        length, thickness = random.uniform(15, 50), log_uniform(random, 0.04, 0.3)
        wires = [
            rotate(box(np.array([0.45 * wire, length / 2]), (thickness, length), (0, thickness), 0), angle)
            + np.append(place, height - random.uniform(0, 1.5))
            for wire in range(random.integers(1, 5))
        ]
        yield Body.of_hulls(wires, OTHER)


def _crown(place: Floats, radius: float, opacity: float, random: Generator) -> Iterator[Tree]:
    """A shrub or a tree, as one large lobe with smaller ones growing out of it."""
    radii = radius * np.array([1, 1, log_uniform(random, 0.6, 1.7)])
    centre = np.append(place, radii[2] * random.uniform(0.5, 1) + radius * random.uniform(0, 1.2))
    yield Tree(centre, radii, opacity)
    for offset in random.normal(0, 0.45, (random.integers(7), 3)):
        yield Tree(centre + offset * radii, radii * random.uniform(0.3, 0.6), opacity)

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

# The LAS class of unclassified points, such as those of cars, walls and wires.
OTHER = 1
# The LAS class of the ground.
GROUND = 2
# The LAS class of high vegetation.
VEGETATION = 5
# The LAS class of buildings.
BUILDING = 6
# Things that touch may reach this many metres into each other.
_ALLOWED_OVERLAP = 0.04
# The lengths of the waves that make up a terrain, in metres.
_TERRAIN_WAVELENGTHS = (900, 300, 110, 40)


@dataclass(frozen=True, eq=False)
class ScannedBody:
    """Something that stops every pulse."""

    triangles: Floats
    """The corners of its triangles, as an (n, 3, 3) array in metres."""
    code: int
    """The LAS class of its returns."""

    @classmethod
    def of_hulls(cls, hulls: Sequence[Floats], code: int) -> Self:
        """Make a body of convex pieces, each of which is given by its corners."""
        return cls(np.concatenate([corners[ConvexHull(corners).simplices] for corners in hulls]), code)

    def plan(self) -> BaseGeometry:
        """Return its outline as seen from above, to a centimetre."""
        plans = np.asarray(shapely.polygons(self.triangles[..., :2]))
        return shapely.union_all(plans[shapely.area(plans) > 0.01], grid_size=0.01)


@dataclass(frozen=True, eq=False)
class Town:
    """All that stands on a square, which reaches east and north from the origin."""

    width: float
    """The side of the square, in metres."""
    waves: Floats
    """The sine waves whose sum is the terrain, as `random_waves` gives them."""
    bodies: Sequence[ScannedBody] = ()
    trees: Sequence[Tree] = ()

    def terrain(self, places: Floats) -> Floats:
        """Return the height of the ground at each place, in metres."""
        return wave_heights(self.waves, places)


def random_waves(random: Generator, lengths: Sequence[float], slope: float) -> Floats:
    """Draw a sine wave for each of some wavelengths in metres. Together they are about as steep as `slope`.

    Each row holds the wave numbers in x and in y, the phase and the amplitude.
    """
    numbers = math.tau / np.array(lengths)
    bearings, phases = random.uniform(0, math.tau, (2, len(lengths)))
    amplitudes = slope / numbers / math.sqrt(len(lengths))
    return np.column_stack([numbers * np.cos(bearings), numbers * np.sin(bearings), phases, amplitudes])


def wave_heights(waves: Floats, places: Floats) -> Floats:
    """Return the sum at each place of the waves that `random_waves` drew."""
    phases = places[..., :2] @ waves[:, :2].T + waves[:, 2]
    return np.asarray(np.sin(phases) @ waves[:, 3])


class Amounts(NamedTuple):
    """How many of each thing stand on a hectare of open ground."""

    sheds: float
    cars: float
    fences: float
    poles: float
    trees: float


# The least amounts in a random town.
_LEAST_AMOUNTS = Amounts(sheds=6, cars=5, fences=5, poles=1, trees=20)
# The greatest amounts in a random town.
_GREATEST_AMOUNTS = Amounts(sheds=80, cars=120, fences=120, poles=14, trees=400)


def town_of(
    buildings: Sequence[ScannedBody],
    width: float,
    random: Generator,
    amounts: Amounts | None = None,
    *,
    is_level: bool = False,
    streets: Sequence[BaseGeometry] = (),
) -> Town:
    """Set buildings that stand at height zero on a terrain, and fill the ground between them.

    Unless `amounts` are given, they vary widely from town to town. Each building is lifted to the terrain by
    itself, so on a slope there is a step between any two that touch, which a town that `is_level` avoids.
    The areas of any `streets` are kept clear. The buildings come first among the town's bodies, in their
    order.
    """
    if amounts is None:
        ranges = zip(_LEAST_AMOUNTS, _GREATEST_AMOUNTS, strict=True)
        amounts = Amounts(*(log_uniform(random, least, greatest) for least, greatest in ranges))
    slope = 0 if is_level else log_uniform(random, 0.005, 0.12)
    town = Town(width, random_waves(random, _TERRAIN_WAVELENGTHS, slope))
    plans = [building.plan() for building in buildings]
    built = shapely.union_all([*plans, *streets])

    def free_places(a_hectare: float, clearance: float) -> Floats:
        """Draw so many places a hectare, and keep those that are `clearance` metres from what is built."""
        places = random.uniform(0, width, (random.poisson(a_hectare * width**2 / 1e4), 2))
        return np.asarray(places[~shapely.contains_xy(built.buffer(clearance), *places.T)])

    # Half of the towns have bare roofs.
    boxes_a_square_metre = random.uniform(0, 0.06) * random.integers(2)
    bodies = [
        _with_roof_clutter(building, plan, boxes_a_square_metre, random)
        for building, plan in zip(buildings, plans, strict=True)
    ]
    yard_groups = [_shed(place, random) for place in free_places(amounts.sheds, 2)]
    yard_groups += [[_car(place, random)] for place in free_places(amounts.cars, 2)]
    yard_groups += [[_fence(place, random)] for place in free_places(amounts.fences, 1)]
    bodies += _without_collisions(yard_groups, plans)
    for place in free_places(amounts.poles, 0.5):
        bodies += _pole_with_wires(place, random)

    opacity = log_uniform(random, 0.15, 2.5)
    largest_radius = random.uniform(3, 9)
    trees = []
    for place in free_places(amounts.trees, 0.5):
        lift = np.array([0, 0, town.terrain(place)])
        for lobe in _crown(place, log_uniform(random, 0.8, largest_radius), opacity, random):
            trees.append(replace(lobe, centre=lobe.centre + lift))
    return replace(town, bodies=[_lift_onto_terrain(body, town) for body in bodies], trees=trees)


def _without_collisions(
    groups: Sequence[list[ScannedBody]], plans: Sequence[BaseGeometry]
) -> list[ScannedBody]:
    """Return the bodies of each group whose first body stands clear of `plans` and of earlier groups."""
    taken = list(plans)
    kept = []
    for group in groups:
        plan = shapely.MultiPoint(group[0].triangles.reshape(-1, 3)).convex_hull
        core: BaseGeometry = plan.buffer(-_ALLOWED_OVERLAP)
        if core.is_empty:
            core = plan.centroid
        if not shapely.intersects(core, taken).any():
            kept += group
            taken.append(plan)
    return kept


def _lift_onto_terrain(body: ScannedBody, town: Town) -> ScannedBody:
    """Return a body raised by the height of the terrain under its middle."""
    lift = town.terrain(body.triangles.mean(axis=(0, 1)))
    return replace(body, triangles=body.triangles + np.array([0, 0, lift]))


def box(place: Floats, size: Sequence[float], heights: tuple[float, float], angle: float) -> Floats:
    """Return the corners of an upright box about a place, from the first of `heights` up to the second.

    `size` is its extent along x and y before it is turned by `angle` radians.
    """
    bottom, top = heights
    corners = prism("walls", rectangle(size[0], size[1], top), bottom).corners
    return np.asarray(rotate(corners, angle) + np.append(place[:2], 0))


def _with_roof_clutter(
    building: ScannedBody, plan: BaseGeometry, a_square_metre: float, random: Generator
) -> ScannedBody:
    """Return a building with boxes on its roof, which pass for chimneys, tanks, dormers and plant."""
    first_sides, second_sides = (building.triangles[:, 1:] - building.triangles[:, :1]).swapaxes(0, 1)
    is_raised = building.triangles[..., 2].min(axis=1) > 1
    roof_areas = np.abs(np.cross(first_sides, second_sides)[:, 2]) * is_raised
    if not roof_areas.any():
        return building
    count = random.poisson(a_square_metre * plan.area)
    if not count:
        return building
    boxes = []
    for corners in random.choice(building.triangles, count, p=roof_areas / roof_areas.sum()):
        place = random.dirichlet([2, 2, 2]) @ corners
        size = random.uniform(0.4, 2.4, 2)
        heights = (place[2] - 0.5, place[2] + random.uniform(0.3, 1.8))
        along_x, along_y, _ = corners[1] - corners[0]
        boxes.append(box(place, size.tolist(), heights, math.atan2(along_y, along_x)))
    return ScannedBody(
        np.concatenate([building.triangles, ScannedBody.of_hulls(boxes, BUILDING).triangles]), BUILDING
    )


def _shed(place: Floats, random: Generator) -> list[ScannedBody]:
    """Make a garden shed. Half of them come with a garden wall that they stand against."""
    width = random.uniform(1.8, 3.5)
    length = random.uniform(2.2, 6)
    angle = random.uniform(0, math.tau)
    top = ridged(width, length, random.uniform(0.02, 0.6), length)
    top[:, 2] += log_uniform(random, 1.4, 2.8)
    shed = ScannedBody.of_hulls(
        [prism("roof", top, -1).moved(place[0], place[1], angle=angle).corners], BUILDING
    )
    wall_middle = place + rotate(np.array([width / 2 + 0.2, random.normal(0, 2), 0]), angle)[:2]
    wall = box(wall_middle, (0.15, random.uniform(5, 12)), (-1, random.uniform(1.2, 2)), angle)
    return [shed, ScannedBody.of_hulls([wall], OTHER)] if random.random() < 0.5 else [shed]


def _car(place: Floats, random: Generator) -> ScannedBody:
    """Make a parked car. One in eight is a van."""
    angle = random.uniform(0, math.pi)
    scale = 1.0 if random.random() < 7 / 8 else 1.35
    body = box(place, (1.8, 4.3 * scale), (0.2, 0.9 * scale), angle)
    cabin = box(place, (1.4, 2.0 * scale**2), (0.9, 1.5 * scale), angle)
    return ScannedBody.of_hulls([np.vstack([body, cabin])], OTHER)


def _fence(place: Floats, random: Generator) -> ScannedBody:
    """Make a clipped hedge with sloping shoulders, or a garden wall."""
    is_hedge = random.random() < 0.6
    thickness = log_uniform(random, 0.6, 3) if is_hedge else random.uniform(0.1, 0.4)
    height = log_uniform(random, 1, 4.5 if is_hedge else 2.8)
    length = random.uniform(3, 22)
    angle = random.uniform(0, math.pi)
    shoulder_share = random.uniform(0.05, 0.4)
    shoulder = thickness * shoulder_share if is_hedge else 0.0
    sides = box(place, (thickness, length), (-1, height - shoulder), angle)
    top = box(place, (thickness - 2 * shoulder, length - 2 * shoulder), (0, height), angle)
    return ScannedBody.of_hulls([np.vstack([sides, top])], VEGETATION if is_hedge else OTHER)


def _pole_with_wires(place: Floats, random: Generator) -> Iterator[ScannedBody]:
    """Yield a pole, and bundles of wires from it. They are as thick as a beam or a pixel makes them look."""
    height = random.uniform(5, 11)
    yield ScannedBody.of_hulls([box(place, (0.3, 0.3), (-1, height), 0)], OTHER)
    for angle in random.uniform(0, math.tau, random.integers(1, 5)):
        length = random.uniform(15, 50)
        thickness = log_uniform(random, 0.04, 0.3)
        wires = []
        for number in range(random.integers(1, 5)):
            wire = box(np.array([0.45 * number, length / 2]), (thickness, length), (0, thickness), 0)
            anchor = np.append(place, height - random.uniform(0, 1.5))
            wires.append(rotate(wire, angle) + anchor)
        yield ScannedBody.of_hulls(wires, OTHER)


def _crown(place: Floats, radius: float, opacity: float, random: Generator) -> Iterator[Tree]:
    """Yield the lobes of a shrub or a tree: a large one, and smaller ones that grow out of it."""
    radii = radius * np.array([1, 1, log_uniform(random, 0.6, 1.7)])
    centre = np.append(place, radii[2] * random.uniform(0.5, 1) + radius * random.uniform(0, 1.2))
    yield Tree(centre, radii, opacity)
    for offset in random.normal(0, 0.45, (random.integers(7), 3)):
        yield Tree(centre + offset * radii, radii * random.uniform(0.3, 0.6), opacity)

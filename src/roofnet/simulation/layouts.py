"""The buildings of a town: from a city model, or made up as a suburb or an old town."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.random import Generator

from roofnet.geometry.arrays import Floats
from roofnet.geometry.frames import rotate
from roofnet.model.face import Face
from roofnet.model.meshes import triangles_of
from roofnet.simulation.houses import House, log_uniform, random_house
from roofnet.simulation.parts import prism, ridged, sloped
from roofnet.simulation.town import BUILDING, Body, box

# In metres. Walls go so far under the floor that they meet a sloping terrain.
_FOUNDATION = 3.0


def district(models: Sequence[Sequence[Face]], width: float, random: Generator) -> list[Body]:
    """The buildings of a city model, in metres, that stand round a random one of them, turned at random."""
    places = np.array([faces[0].rings[0][0] for faces in models]) * (1, 1, 0)
    centre, angle, bodies = random.choice(places), random.uniform(0, math.tau), []
    for row in np.flatnonzero(np.abs(rotate(places - centre, angle)).max(axis=1) < 0.6 * width):
        corners = rotate(
            np.concatenate(list(triangles_of(models[int(row)]).values())).reshape(-1, 3) - centre, angle
        )
        corners += width / 2, width / 2, -corners[:, 2].min()
        corners[corners[:, 2] < 0.1, 2] = -_FOUNDATION
        bodies.append(Body(corners.reshape(-1, 3, 3), BUILDING))
    return bodies


def suburb(shapes: Sequence[str], width: float, random: Generator) -> Iterator[House]:
    """Rows of detached houses, with gardens of a few metres between them."""
    south = random.uniform(2, 8)
    while south < width:
        west, depth = random.uniform(2, 8), 10.0
        while west < width:
            angle = random.integers(4) * math.pi / 2 + random.normal(0, 0.05)
            house = random_house(str(random.choice(shapes)), random).moved(0, 0, angle)
            left, front, right, back = house.plan().bounds
            if west + right - left < width > south + back - front:
                yield house.moved(west - left, south - front, 0)
                depth = max(depth, back - front)
            west += right - left + random.uniform(3, 10)
        south += depth + random.uniform(6, 14)


def body_of(house: House) -> Body:
    return Body.of_hulls([part.corners for part in house.parts], BUILDING)


def old_town(width: float, random: Generator) -> list[Body]:
    """Blocks of adjoining houses between narrow streets, with yards, and parapets round flat roofs."""
    storeys, pitched, lot = log_uniform(random, 1, 6), random.uniform(0, 0.7), log_uniform(random, 8, 22)
    angle, street, yards = random.uniform(0, math.tau), log_uniform(random, 3, 14), random.uniform(0.05, 0.35)
    bodies = []
    for block in _divided(np.array([[-0.7, -0.7], [0.7, 0.7]]) * width, 80, random):
        for low, high in _divided(block + np.array([[street], [-street]]) / 2, lot, random):
            centre = rotate(np.append(low + high, 0) / 2, angle) + np.array([width, width, 0]) / 2
            if (
                random.random() > yards
                and min(high - low) > 1
                and np.abs(centre[:2] / width - 0.5).max() < 0.6
            ):
                height = max(2.8 * storeys * random.lognormal(0, 0.3), 2.4)
                hulls = _town_house(high - low, height, random.random() < pitched, random)
                bodies.append(Body.of_hulls([rotate(hull, angle) + centre for hull in hulls], BUILDING))
    return bodies


def _divided(corners: Floats, longest: float, random: Generator) -> Iterator[Floats]:
    """A rectangle, given by two corners, cut across again and again."""
    axis = np.ptp(corners, axis=0).argmax()
    if np.ptp(corners[:, axis]) <= longest:
        yield corners
        return
    first, second = corners.copy(), corners.copy()
    first[1, axis] = second[0, axis] = corners[0, axis] + np.ptp(corners[:, axis]) * random.uniform(0.3, 0.7)
    yield from (*_divided(first, longest, random), *_divided(second, longest, random))


def _town_house(size: Floats, height: float, is_pitched: bool, random: Generator) -> list[Floats]:
    width, length = size.tolist()
    if is_pitched:
        top = ridged(
            width, length, width * random.uniform(0.1, 0.55), length * min(random.uniform(0.3, 2), 1)
        )
    else:
        top = sloped(width, length, width * random.uniform(0, 0.1))
    hulls = [prism("roof", top + np.array([0, 0, height]), -_FOUNDATION).corners]
    if not is_pitched:
        heights = height - 1, height + random.uniform(0.2, 1.3)
        for side in np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])[random.random(4) < 0.6]:
            hulls.append(box(side * (size - 0.3) / 2, np.where(side, 0.3, size).tolist(), heights, 0))
    return hulls

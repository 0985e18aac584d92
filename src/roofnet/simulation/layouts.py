"""The buildings of a town: from a city model, or made up as a suburb or an old town.

Each layout fills a square of `width` metres from the origin, with buildings that stand at height zero.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import shapely
from numpy.random import Generator

from roofnet.geometry.arrays import Floats
from roofnet.geometry.clusters import components
from roofnet.geometry.frames import rotate
from roofnet.model.face import Face
from roofnet.model.meshes import triangles_of
from roofnet.simulation.houses import House, log_uniform, random_house
from roofnet.simulation.parts import FOUNDATION_DEPTH, prism, ridged, sloped
from roofnet.simulation.town import BUILDING, ScannedBody, box

# A corner up to this many metres over a building's lowest is a corner of its floor.
_FLOOR_TOLERANCE = 0.1
# Buildings whose hulls are up to this many metres apart belong to one block.
_BLOCK_GAP = 0.5
# The longest side of a block in an old town, in metres.
_LONGEST_BLOCK = 80
# The thickness of a parapet, in metres.
_PARAPET_THICKNESS = 0.3


def district(
    models: Sequence[Sequence[Face]], width: float, random: Generator, *, keeps_levels: bool = False
) -> list[ScannedBody]:
    """Return the buildings of a city model that stand round a random one of them, turned at random.

    `models` holds the faces of each building, in metres. Each floor is put at height zero, unless the
    district `keeps_levels`: then buildings that touch are moved together, so the steps between their roofs
    stay true.
    """
    places = np.array([faces[0].rings[0][0] for faces in models]) * (1, 1, 0)
    centre = random.choice(places)
    angle = random.uniform(0, math.tau)
    is_near = np.abs(rotate(places - centre, angle)).max(axis=1) < 0.6 * width
    meshes = []
    for row in np.flatnonzero(is_near).tolist():
        corners = np.concatenate(list(triangles_of(models[row]).values())).reshape(-1, 3)
        meshes.append(rotate(corners - centre, angle))
    floors = np.array([corners[:, 2].min() for corners in meshes])
    levels = _block_levels(meshes, floors) if keeps_levels else floors
    for corners, floor, level in zip(meshes, floors, levels, strict=True):
        is_floor = corners[:, 2] - floor < _FLOOR_TOLERANCE
        corners += np.array([width / 2, width / 2, -level])
        corners[is_floor, 2] = -FOUNDATION_DEPTH
    return [ScannedBody(corners.reshape(-1, 3, 3), BUILDING) for corners in meshes]


def _block_levels(meshes: Sequence[Floats], floors: Floats) -> Floats:
    """Return for each building, given by its corners, the median height of the floors in its block."""
    hulls = [shapely.MultiPoint(corners[:, :2]).convex_hull for corners in meshes]
    firsts, seconds = shapely.STRtree(hulls).query(hulls, "dwithin", _BLOCK_GAP)
    blocks = components(len(hulls), firsts, seconds)
    return np.array([np.median(floors[blocks == block]) for block in blocks])


def suburb(shapes: Sequence[str], width: float, random: Generator) -> Iterator[House]:
    """Yield rows of detached houses with roofs of the given shapes, and gardens of a few metres between."""
    south = random.uniform(2, 8)
    while south < width:
        west = random.uniform(2, 8)
        row_depth = 10.0
        while west < width:
            angle = random.integers(4) * math.pi / 2 + random.normal(0, 0.05)
            house = random_house(str(random.choice(shapes)), random).moved(0, 0, angle)
            left, front, right, back = house.plan().bounds
            if west + right - left < width and south + back - front < width:
                yield house.moved(west - left, south - front, 0)
                row_depth = max(row_depth, back - front)
            west += right - left + random.uniform(3, 10)
        south += row_depth + random.uniform(6, 14)


def body_of(house: House) -> ScannedBody:
    """Return a house as a body of a town. Its trees are left out."""
    return ScannedBody.of_hulls([part.corners for part in house.parts], BUILDING)


def old_town(width: float, random: Generator) -> list[ScannedBody]:
    """Make blocks of adjoining houses between narrow streets, with yards, and parapets round flat roofs."""
    storeys = log_uniform(random, 1, 6)
    pitched_share = random.uniform(0, 0.7)
    longest_lot = log_uniform(random, 8, 22)
    angle = random.uniform(0, math.tau)
    street_width = log_uniform(random, 3, 14)
    yard_share = random.uniform(0.05, 0.35)
    # The streets are laid out about the origin, over enough ground to fill the square when they are turned.
    ground = np.array([[-0.7, -0.7], [0.7, 0.7]]) * width
    bodies = []
    for block in _subdivide(ground, _LONGEST_BLOCK, random):
        within_streets = block + np.array([[street_width], [-street_width]]) / 2
        for low, high in _subdivide(within_streets, longest_lot, random):
            centre = rotate(np.append(low + high, 0) / 2, angle) + np.array([width, width, 0]) / 2
            is_built = random.random() > yard_share
            is_in_town = np.abs(centre[:2] / width - 0.5).max() < 0.6
            if is_built and is_in_town and min(high - low) > 1:
                height = max(2.8 * storeys * random.lognormal(0, 0.3), 2.4)
                is_pitched = random.random() < pitched_share
                hulls = _town_house(high - low, height, is_pitched, random)
                bodies.append(
                    ScannedBody.of_hulls([rotate(hull, angle) + centre for hull in hulls], BUILDING)
                )
    return bodies


def _subdivide(corners: Floats, longest: float, random: Generator) -> list[Floats]:
    """Cut a rectangle across, again and again, until no side is over `longest` metres.

    A rectangle is given by its lowest corner and its highest.
    """
    axis = np.ptp(corners, axis=0).argmax()
    length = np.ptp(corners[:, axis])
    if length <= longest:
        return [corners]
    cut = corners[0, axis] + length * random.uniform(0.3, 0.7)
    first = corners.copy()
    first[1, axis] = cut
    second = corners.copy()
    second[0, axis] = cut
    return _subdivide(first, longest, random) + _subdivide(second, longest, random)


def _town_house(size: Floats, height: float, is_pitched: bool, random: Generator) -> list[Floats]:
    """Return the corners of each convex piece of a house about the origin, with eaves at `height` metres."""
    width, length = size.tolist()
    if is_pitched:
        rise = width * random.uniform(0.1, 0.55)
        ridge_length = length * min(random.uniform(0.3, 2), 1)
        top = ridged(width, length, rise, ridge_length)
    else:
        top = sloped(width, length, width * random.uniform(0, 0.1))
    hulls = [prism("roof", top + np.array([0, 0, height]), -FOUNDATION_DEPTH).corners]
    if not is_pitched:
        parapet_heights = (height - 1, height + random.uniform(0.2, 1.3))
        has_parapet = random.random(4) < 0.6
        for side in np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])[has_parapet]:
            middle = side * (size - _PARAPET_THICKNESS) / 2
            parapet_size = np.where(side, _PARAPET_THICKNESS, size)
            hulls.append(box(middle, parapet_size.tolist(), parapet_heights, 0))
    return hulls

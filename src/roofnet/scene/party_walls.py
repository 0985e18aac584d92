"""The wall area that a building shares with its neighbours."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from numpy.typing import NDArray

from roofnet.geometry.arrays import Floats, Ints
from roofnet.model.building import Building
from roofnet.model.face import Face

# The widest gap, in metres, across which two walls still count as one. Maps leave such gaps by mistake.
MAX_PARTY_WALL_GAP = 0.15
# The least shared area that counts, in square metres. Less is shared where two buildings meet at a corner.
_MIN_SHARED_AREA = 0.1
# A height beyond that of any wall, in metres.
_ANY_HEIGHT = 1e9


def with_party_walls(buildings: Sequence[Building], neighbours: Sequence[Building] = ()) -> list[Building]:
    """Return the buildings with the wall area that they share with each other and with their `neighbours`.

    Each gets the attribute `shared_wall_area`, and each shared wall gets `party_wall` and `shared_area`.
    """
    standing = [building for building in (*buildings, *neighbours) if building.faces]
    if not standing:
        return list(buildings)
    walls_by_building = [_walls_of(building) for building in standing]
    walls = [wall for own_walls in walls_by_building for wall in own_walls]
    owners = np.repeat(np.arange(len(standing)), [len(own_walls) for own_walls in walls_by_building])
    areas = _shared_areas(walls, owners, standing[0]._units.factors)
    area_by_wall = dict(zip(walls, areas.tolist(), strict=True))
    return [_mark_walls(building, area_by_wall) if building.faces else building for building in buildings]


def _walls_of(building: Building) -> list[Face]:
    """Return the walls of a building and of its parts, which are no neighbours of each other."""
    return [face for part in (building, *building.parts) for face in part.faces if face.kind == "WallSurface"]


def _mark_walls(building: Building, area_by_wall: dict[Face, float]) -> Building:
    """Write the shared areas, in m², into the attributes of a building, its parts and its walls."""
    parts = tuple(_mark_walls(part, area_by_wall) for part in building.parts)
    faces = []
    shared_areas = []
    for face in building.faces:
        area = round(area_by_wall.get(face, 0), 2)
        if area > _MIN_SHARED_AREA:
            faces.append(replace(face, attributes={**face.attributes, "party_wall": 1, "shared_area": area}))
            shared_areas.append(area)
        else:
            faces.append(face)
    total = sum(shared_areas) + sum(float(part.attributes["shared_wall_area"]) for part in parts)
    attributes = {**building.attributes, "shared_wall_area": round(float(total), 2)}
    return replace(building, faces=tuple(faces), attributes=attributes, parts=parts)


def _shared_areas(walls: Sequence[Face], owners: Ints, factors: tuple[float, ...]) -> Floats:
    """Return the square metres that each wall shares with the walls of other buildings that face it.

    `owners` numbers the building of each wall, and `factors` turn x, y and z into metres. Each pair of walls
    is intersected as seen from in front of the first.
    """
    feet = _feet([wall.rings[0] * factors for wall in walls])
    lengths = np.hypot(*(feet[:, 1] - feet[:, 0]).T)
    directions = (feet[:, 1] - feet[:, 0]) / lengths[:, None]
    boxes = shapely.box(
        *(feet.min(axis=1) - MAX_PARTY_WALL_GAP).T, *(feet.max(axis=1) + MAX_PARTY_WALL_GAP).T
    )
    firsts, seconds = shapely.STRtree(np.asarray(shapely.linestrings(feet))).query(boxes)

    is_opposed = (directions[firsts] * directions[seconds]).sum(axis=1) < -0.99
    is_facing = (owners[firsts] != owners[seconds]) & is_opposed
    firsts = firsts[is_facing]
    seconds = seconds[is_facing]
    spans = _close_spans(feet[seconds] - feet[firsts, :1], directions[firsts]).clip(0, lengths[firsts, None])
    is_close = spans[:, 0] < spans[:, 1]
    if not is_close.any():
        return np.zeros(len(walls))
    firsts = firsts[is_close]
    seconds = seconds[is_close]

    fronts = _elevations([walls[row] for row in firsts], factors, feet[firsts, 0], directions[firsts])
    backs = _elevations([walls[row] for row in seconds], factors, feet[firsts, 0], directions[firsts])
    overlaps = shapely.intersection(fronts, backs)
    areas = [
        shapely.clip_by_rect(overlap, start, -_ANY_HEIGHT, end, _ANY_HEIGHT).area
        for overlap, (start, end) in zip(overlaps, spans[is_close].tolist(), strict=True)
    ]
    return np.asarray(np.bincount(firsts, areas, len(walls)), float)


def _feet(rings: Sequence[Floats]) -> Floats:
    """Return the left and the right end in plan of each upright ring as seen from outside, as (n, 2, 2)."""
    counts = np.array([len(ring) for ring in rings])
    starts = counts.cumsum() - counts
    ring_of_corner = np.repeat(np.arange(len(rings)), counts)
    corners = np.concatenate(rings)
    origins = corners[starts]
    corners = corners - origins[ring_of_corner]
    # Each ring starts at zero, so the next ring's start closes it.
    normals = np.add.reduceat(np.cross(corners, np.roll(corners, -1, axis=0)), starts)[:, :2]
    directions = normals[:, ::-1] * (-1, 1) / np.hypot(*normals.T)[:, None]
    places = (corners[:, :2] * directions[ring_of_corner]).sum(axis=1)
    extents = np.column_stack([np.minimum.reduceat(places, starts), np.maximum.reduceat(places, starts)])
    return np.asarray(origins[:, None, :2] + extents[..., None] * directions[:, None])


def _close_spans(feet: Floats, directions: Floats) -> Floats:
    """Return from where to where, along a line through the origin, each wall's foot lies close to that line.

    `feet` are the walls' ends, as (n, 2, 2), and `directions` the lines' unit vectors. Walls that meet at a
    slight angle are shared only as far as they stay within the widest gap.
    """
    normals = directions[:, ::-1] * (-1, 1)
    places = (feet * directions[:, None]).sum(axis=2)
    offsets = (feet * normals[:, None]).sum(axis=2)
    rises = np.diff(offsets)
    shares = (np.array([-MAX_PARTY_WALL_GAP, MAX_PARTY_WALL_GAP]) - offsets[:, :1]) / np.where(
        rises, rises, 1e-12
    )
    return np.sort(places[:, :1] + shares.clip(0, 1) * np.diff(places))


def _elevations(
    walls: Sequence[Face], factors: tuple[float, ...], origins: Floats, directions: Floats
) -> NDArray[np.object_]:
    """Return each wall as a polygon of distance from its origin along its direction, and height."""
    rings = [ring for wall in walls for ring in wall.rings]
    wall_of_ring = np.repeat(np.arange(len(walls)), [len(wall.rings) for wall in walls])
    ring_of_corner = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
    wall_of_corner = wall_of_ring[ring_of_corner]
    corners = np.concatenate(rings) * factors
    places = ((corners[:, :2] - origins[wall_of_corner]) * directions[wall_of_corner]).sum(axis=1)
    outlines = np.asarray(shapely.linearrings(places, corners[:, 2], indices=ring_of_corner))
    return np.asarray(shapely.make_valid(shapely.polygons(outlines, indices=wall_of_ring)))

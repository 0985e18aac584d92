"""The wall area that a building shares with its neighbours."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from numpy.typing import NDArray

from roofnet.geometry.arrays import Floats, Ints
from roofnet.model.building import Building
from roofnet.model.face import Face

# In metres. Walls that face each other across no more than this are one: maps leave such gaps by mistake.
WIDEST_GAP = 0.15
# In square metres. Less is shared where two buildings only meet at a corner.
_LEAST_SHARED = 0.1
# In metres, beyond any height.
_HIGHEST = 1e9


def with_party_walls(buildings: Sequence[Building], neighbours: Sequence[Building] = ()) -> list[Building]:
    """With `shared_wall_area`, and with `party_wall` and `shared_area` on the walls that it lies on."""
    standing = [part for whole in (*buildings, *neighbours) for part in (whole, *whole.parts) if part.faces]
    if not standing:
        return list(buildings)
    walls = [face for part in standing for face in part.faces if face.kind == "WallSurface"]
    owners = np.repeat(
        np.arange(len(standing)),
        [sum(face.kind == "WallSurface" for face in part.faces) for part in standing],
    )
    areas = dict(zip(walls, _shared_areas(walls, owners, standing[0]._units.factors).tolist(), strict=True))

    def mark(building: Building) -> Building:
        parts = tuple(map(mark, building.parts))
        shared = {
            face: area for face in building.faces if (area := round(areas.get(face, 0), 2)) > _LEAST_SHARED
        }
        faces = tuple(
            replace(face, attributes={**face.attributes, "party_wall": 1, "shared_area": shared[face]})
            if face in shared
            else face
            for face in building.faces
        )
        total = sum(shared.values()) + sum(float(part.attributes["shared_wall_area"]) for part in parts)
        attributes = {**building.attributes, "shared_wall_area": round(float(total), 2)}
        return replace(building, faces=faces, attributes=attributes, parts=parts)

    return [mark(building) if building.faces else building for building in buildings]


def _shared_areas(walls: Sequence[Face], owners: Ints, factors: tuple[float, ...]) -> Floats:
    """Each wall is cut with the walls of other buildings that face it, as seen from in front."""
    feet = _feet([wall.rings[0] * factors for wall in walls])
    lengths = np.hypot(*(feet[:, 1] - feet[:, 0]).T)
    alongs, lines = (feet[:, 1] - feet[:, 0]) / lengths[:, None], np.asarray(shapely.linestrings(feet))
    near = shapely.box(*(feet.min(axis=1) - WIDEST_GAP).T, *(feet.max(axis=1) + WIDEST_GAP).T)
    firsts, seconds = shapely.STRtree(lines).query(near)
    is_facing = (owners[firsts] != owners[seconds]) & ((alongs[firsts] * alongs[seconds]).sum(axis=1) < -0.99)
    firsts, seconds = firsts[is_facing], seconds[is_facing]
    spans = _close_spans(feet[seconds] - feet[firsts, :1], alongs[firsts]).clip(0, lengths[firsts, None])
    is_close = spans[:, 0] < spans[:, 1]
    firsts, seconds, spans = firsts[is_close], seconds[is_close], spans[is_close]
    if not len(firsts):
        return np.zeros(len(walls))
    fronts, backs = (
        _elevations([walls[row] for row in rows], factors, feet[firsts, 0], alongs[firsts])
        for rows in (firsts, seconds)
    )
    shared = zip(shapely.intersection(fronts, backs), spans.tolist(), strict=True)
    areas = [
        shapely.clip_by_rect(part, start, -_HIGHEST, end, _HIGHEST).area for part, (start, end) in shared
    ]
    return np.asarray(np.bincount(firsts, areas, len(walls)), float)


def _feet(rings: Sequence[Floats]) -> Floats:
    """The left and the right end in plan of each upright ring, as seen from outside."""
    counts = np.array([len(ring) for ring in rings])
    corners, starts = np.concatenate(rings), counts.cumsum() - counts
    rows, origins = np.repeat(np.arange(len(rings)), counts), corners[starts]
    corners = corners - origins[rows]
    # Each ring starts at zero, so the next ring's start closes it.
    normals = np.add.reduceat(np.cross(corners, np.roll(corners, -1, axis=0)), starts)[:, :2]
    alongs = normals[:, ::-1] * (-1, 1) / np.hypot(*normals.T)[:, None]
    places = (corners[:, :2] * alongs[rows]).sum(axis=1)
    extents = np.column_stack([pick.reduceat(places, starts) for pick in (np.minimum, np.maximum)])
    return np.asarray(origins[:, None, :2] + extents[..., None] * alongs[:, None])


def _close_spans(feet: Floats, alongs: Floats) -> Floats:
    """From where to where, along lines through the origin, the feet lie within the gap of those lines.

    Walls that meet at a slight angle are shared only as far as they stay close.
    """
    places = (feet * alongs[:, None]).sum(axis=2)
    offsets = (feet * (alongs[:, ::-1] * (-1, 1))[:, None]).sum(axis=2)
    rises = np.diff(offsets)
    shares = (np.array([-WIDEST_GAP, WIDEST_GAP]) - offsets[:, :1]) / np.where(rises, rises, 1e-12)
    return np.sort(places[:, :1] + shares.clip(0, 1) * np.diff(places))


def _elevations(
    walls: Sequence[Face], factors: tuple[float, ...], origins: Floats, alongs: Floats
) -> NDArray[np.object_]:
    """Each wall as a polygon of distance along a line, and height."""
    rings = [ring for wall in walls for ring in wall.rings]
    wall_of_ring = np.repeat(np.arange(len(walls)), [len(wall.rings) for wall in walls])
    ring_of_corner = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
    corners, rows = np.concatenate(rings) * factors, wall_of_ring[ring_of_corner]
    places = ((corners[:, :2] - origins[rows]) * alongs[rows]).sum(axis=1)
    outlines = np.asarray(shapely.linearrings(places, corners[:, 2], indices=ring_of_corner))
    return np.asarray(shapely.make_valid(shapely.polygons(outlines, indices=wall_of_ring)))

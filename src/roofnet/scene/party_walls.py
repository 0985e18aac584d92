"""The wall area that a building shares with its neighbours."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.arrays import Floats, Ints
from roofnet.model.building import Building
from roofnet.model.face import Face

# In metres. Walls that face each other across no more than this are one: maps leave such gaps by mistake.
WIDEST_GAP = 0.15
# In square metres. Less is shared where two buildings only meet at a corner.
_LEAST_SHARED = 0.1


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
    normals = np.array([wall._area_vector[:2] for wall in walls])
    alongs = normals[:, ::-1] * (-1, 1) / np.hypot(*normals.T)[:, None]
    counts = np.array([len(wall.rings[0]) for wall in walls])
    corners, starts = np.concatenate([wall.rings[0] for wall in walls]) * factors, counts.cumsum() - counts
    rows = np.repeat(np.arange(len(walls)), counts)
    places = ((corners - corners[starts][rows])[:, :2] * alongs[rows]).sum(axis=1)
    extents = np.column_stack([pick.reduceat(places, starts) for pick in (np.minimum, np.maximum)])
    ends = corners[starts, None, :2] + extents[..., None] * alongs[:, None]
    feet = np.asarray(shapely.linestrings(ends))
    firsts, seconds = shapely.STRtree(feet).query(feet, "dwithin", WIDEST_GAP)
    is_facing = (owners[firsts] != owners[seconds]) & ((alongs[firsts] * alongs[seconds]).sum(axis=1) < -0.99)

    def elevation(wall: int, seen_from: int) -> BaseGeometry:
        rings = [ring * factors for ring in walls[wall].rings]
        outer, *holes = (
            np.column_stack([(ring[:, :2] - ends[seen_from, 0]) @ alongs[seen_from], ring[:, 2]])
            for ring in rings
        )
        return shapely.make_valid(shapely.Polygon(outer, holes))

    areas = np.zeros(len(walls))
    for first, second in sorted(zip(firsts[is_facing].tolist(), seconds[is_facing].tolist(), strict=True)):
        # Walls that meet at a slight angle are shared only as far as they stay close.
        close = shapely.get_coordinates(feet[second] & feet[first].buffer(WIDEST_GAP, cap_style="flat"))
        if len(span := (close - ends[first, 0]) @ alongs[first]):
            strip = shapely.box(span.min(), corners[:, 2].min(), span.max(), corners[:, 2].max())
            areas[first] += (elevation(first, first) & elevation(second, first) & strip).area
    return areas

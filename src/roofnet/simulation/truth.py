"""A simulated house's true roof: what shows of its parts from above."""

from collections.abc import Iterator

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.geometry.arrays import Floats
from roofnet.model.face import Face
from roofnet.model.roof import Plane
from roofnet.simulation.houses import House

_FAR = 1e4
_GRID = 1e-5


def true_roof(house: House) -> list[Face]:
    """With wings and porches, but not dormers or chimneys. Pieces on one plane are one face."""
    parts = [part for part in house.parts if part.role in ("roof", "wing", "porch")]
    tops = [[(Plane.through(face.rings[0]), face) for face in part.upper_faces()] for part in parts]
    shown: dict[tuple[float, ...], tuple[Plane, list[BaseGeometry]]] = {}
    for part, faces in zip(parts, tops, strict=True):
        for plane, face in faces:
            plan: BaseGeometry = shapely.Polygon(face.rings[0][:, :2])
            for other, others in zip(parts, tops, strict=True):
                if other is not part:
                    above = [_where_higher(top, plane) for top, _ in others]
                    plan = plan.difference(shapely.intersection_all([other.plan(), *above]), grid_size=_GRID)
            shown.setdefault(tuple(np.round(plane, 4)), (plane, []))[1].append(plan)
    return [face for plane, plans in shown.values() for face in _faces(plane, plans)]


def _where_higher(first: Plane, second: Plane) -> shapely.Polygon:
    x, y, offset = np.subtract(first, second)
    if (crease := np.hypot(x, y)) < 1e-6:
        return shapely.box(-_FAR, -_FAR, _FAR, _FAR) if offset > 1e-6 else shapely.Polygon()
    up, along = np.array([x, y]) / crease, np.array([-y, x]) / crease * _FAR
    start = -offset / crease * up
    return shapely.Polygon(
        [start + along, start - along, start - along + up * _FAR, start + along + up * _FAR]
    )


def _faces(plane: Plane, plans: list[BaseGeometry]) -> Iterator[Face]:
    def lift(ring: shapely.LinearRing) -> Floats:
        corners = shapely.get_coordinates(ring)[:-1]
        return np.column_stack([corners, corners @ plane[:2] + plane.intercept])

    closed = shapely.union_all([plan.buffer(1e-3, join_style="mitre") for plan in plans])
    whole = closed.buffer(-3e-3, join_style="mitre").buffer(2e-3, join_style="mitre").simplify(1e-3)
    for piece in shapely.get_parts(shapely.orient_polygons(whole)):
        if piece.area > 0.01:
            yield Face("RoofSurface", tuple(map(lift, shapely.get_rings(piece))))

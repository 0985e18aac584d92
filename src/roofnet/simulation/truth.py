"""A simulated house's true roof: what shows of its parts from above."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.geometry.arrays import Floats
from roofnet.model.face import Face
from roofnet.model.roof import Plane
from roofnet.simulation.houses import House
from roofnet.simulation.parts import Part

# A half-plane is drawn as a rectangle that reaches this many metres.
_HALF_PLANE_REACH = 1e4
# Polygons are cut on a grid of this many metres.
_CUTTING_GRID = 1e-5
# A smaller piece of a face is an artefact of the cutting, in square metres.
_LEAST_FACE_AREA = 0.01


def true_roof(house: House) -> list[Face]:
    """Return the faces of the roof with its wings and porches, but without dormers or chimneys.

    Pieces that lie on one plane and touch are one face.
    """
    parts = [part for part in house.parts if part.role in ("roof", "wing", "porch")]
    faces = {part: part.upper_faces() for part in parts}
    planes = {part: [Plane.through(face.rings[0]) for face in faces[part]] for part in parts}
    # The visible pieces of each plane, by its rounded equation.
    visible: dict[tuple[float, ...], tuple[Plane, list[BaseGeometry]]] = {}
    for part in parts:
        for plane, face in zip(planes[part], faces[part], strict=True):
            plan: BaseGeometry = shapely.Polygon(face.rings[0][:, :2])
            for other in parts:
                if other is not part:
                    hidden = _area_hidden_by(other, planes[other], plane)
                    plan = plan.difference(hidden, grid_size=_CUTTING_GRID)
            _, pieces = visible.setdefault(tuple(np.round(plane, 4)), (plane, []))
            pieces.append(plan)
    return [face for plane, pieces in visible.values() for face in _joined_faces(plane, pieces)]


def _area_hidden_by(part: Part, upper_planes: Sequence[Plane], plane: Plane) -> BaseGeometry:
    """Return where in plan a convex part rises over a plane, which is where all its upper planes do."""
    half_planes = [_where_higher(upper, plane) for upper in upper_planes]
    return shapely.intersection_all([part.plan(), *half_planes])


def _where_higher(first: Plane, second: Plane) -> shapely.Polygon:
    """Return the half-plane where the first plane is the higher, or all or nothing if they are parallel."""
    reach = _HALF_PLANE_REACH
    slope_x, slope_y, offset = np.subtract(first, second)
    slope = np.hypot(slope_x, slope_y)
    if slope < 1e-6:
        return shapely.box(-reach, -reach, reach, reach) if offset > 1e-6 else shapely.Polygon()
    uphill = np.array([slope_x, slope_y]) / slope
    along = np.array([-slope_y, slope_x]) / slope * reach
    on_crease = -offset / slope * uphill
    left = on_crease + along
    right = on_crease - along
    return shapely.Polygon([left, right, right + uphill * reach, left + uphill * reach])


def _joined_faces(plane: Plane, pieces: list[BaseGeometry]) -> Iterator[Face]:
    """Yield the faces that some pieces of a plane make, without the cracks and slivers of their cutting."""
    # Growing by a millimetre closes the cracks, and shrinking by two more drops the slivers.
    grown = shapely.union_all([piece.buffer(1e-3, join_style="mitre") for piece in pieces])
    shrunk = grown.buffer(-3e-3, join_style="mitre")
    whole = shrunk.buffer(2e-3, join_style="mitre").simplify(1e-3)
    for polygon in shapely.get_parts(shapely.orient_polygons(whole)):
        if polygon.area > _LEAST_FACE_AREA:
            yield Face("RoofSurface", tuple(_lift(ring, plane) for ring in shapely.get_rings(polygon)))


def _lift(ring: shapely.LinearRing, plane: Plane) -> Floats:
    """Return a ring's corners on a plane, as an open (n, 3) ring."""
    corners = shapely.get_coordinates(ring)[:-1]
    return np.column_stack([corners, corners @ plane[:2] + plane.intercept])

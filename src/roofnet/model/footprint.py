"""A building's footprint from its faces, which in another program's model may be in any state."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.model.face import Face

# A face within this many degrees of the vertical covers no ground of its own.
_UPRIGHT = 1.0


def footprint_of(solids: Sequence[Sequence[Face]]) -> BaseGeometry:
    """Return the ground that some solids stand on, as a valid polygon or multipolygon.

    Outer rings run counter-clockwise. Floors that touch or overlap are merged.
    """
    plans = [plan for faces in solids for plan in _plans(faces)]
    whole: BaseGeometry = plans[0] if len(plans) == 1 else shapely.MultiPolygon(plans)
    if not whole.is_valid:
        whole = shapely.union_all(plans)
    return shapely.orient_polygons(whole)


def _plans(faces: Sequence[Face]) -> list[shapely.Polygon]:
    """Return valid polygons over one solid's floors, or else its roofs, or else what its walls enclose."""
    floors = _valid_plans([face for face in faces if face.kind == "GroundSurface"])
    if floors or not faces:
        return floors
    covers = _valid_plans([face for face in faces if abs(face.slope - 90) > _UPRIGHT])
    if covers:
        return covers
    walls = shapely.union_all([shapely.LineString(face.rings[0][:, :2]) for face in faces])
    enclosed = _polygons_in(shapely.build_area(walls))
    if enclosed:
        return enclosed
    corners = np.concatenate([face.rings[0][:, :2] for face in faces])
    return _polygons_in(shapely.MultiPoint(corners).convex_hull)


def _valid_plans(faces: Sequence[Face]) -> list[shapely.Polygon]:
    """Return faces in plan as valid polygons. One that crosses itself gives several, and a sliver none."""
    plans = []
    for face in faces:
        # A floor faces down, so its rings are reversed to be seen from above.
        outer, *holes = (ring[::-1, :2] for ring in face.rings)
        plan = shapely.Polygon(outer, holes)
        plans += [plan] if plan.is_valid else _polygons_in(shapely.make_valid(plan))
    return plans


def _polygons_in(geometry: BaseGeometry) -> list[shapely.Polygon]:
    """Return the polygons in any geometry, without its lines and points."""
    # A collection may hold a multipolygon, so it is taken apart twice.
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return [part for part in parts if isinstance(part, shapely.Polygon) and not part.is_empty]

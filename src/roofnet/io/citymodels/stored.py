"""A building as some file has it, whoever wrote that file."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import get_args

from roofnet.arrays import Floats
from roofnet.model.face import Face, Surface

Polygon = tuple[Floats, ...]
"""Open rings, the outer one first."""

SURFACES: dict[str | None, Surface] = {kind: kind for kind in get_args(Surface)}

# A face within this many degrees of the vertical is a wall.
_WALL_LEAN = 6.0


@dataclass(eq=False)
class Shell:
    polygons: list[Polygon]
    has_open_ring: bool = False


@dataclass(eq=False)
class StoredBuilding:
    source_id: str
    roof_type: str | None = None
    faces: list[Face] = field(default_factory=list)
    """The LoD2 surfaces of the building and its parts."""
    installed_faces: list[Face] = field(default_factory=list)
    shells: list[Shell] = field(default_factory=list)
    """Of its solids at every level of detail. A cavity's is turned outward, to be checked like the rest."""
    wireframe: Floats | None = None
    """The corners of a roof that is given as lines."""


def reversed_polygon(polygon: Polygon) -> Polygon:
    return tuple(ring[::-1] for ring in polygon)


def faces_by_geometry(polygons: Sequence[Polygon]) -> list[Face]:
    """For files without semantics: upright faces are walls, the lowest level ones floors, the rest roofs."""
    polygons = [polygon for polygon in polygons if polygon and len(polygon[0]) >= 3]
    lowest = min((polygon[0][:, 2].min() for polygon in polygons), default=0)
    highest = max((polygon[0][:, 2].max() for polygon in polygons), default=0)

    def kind(polygon: Polygon) -> Surface:
        if abs(Face("RoofSurface", polygon).slope - 90) < _WALL_LEAN:
            return "WallSurface"
        return "GroundSurface" if polygon[0][:, 2].max() < lowest + 0.001 < highest else "RoofSurface"

    return [Face(kind(polygon), polygon) for polygon in polygons]

"""A building as some file has it, whoever wrote that file."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.io.citymodels.frame import FileFrame
from roofnet.model.building import Building
from roofnet.model.face import Face, Surface
from roofnet.model.shell import Polygon, Shell

# A face within this many degrees of the vertical is a wall.
_WALL_LEAN = 6.0
# A face that looks down from less than this over the lowest corner is a floor and no ceiling, in metres.
_HEADROOM = 2.0


@dataclass(eq=False)
class StoredBuilding:
    """A building that was read, with what the file holds beyond roofnet's own `Building`."""

    building: Building
    roof_type: str | None = None
    """The file's code for the roof, from whichever list."""
    shells: list[Shell] = field(default_factory=list)
    """The shells of its solids at every level of detail. Degrees are turned into metres in them."""
    wireframe: Floats | None = None
    """The corners of a roof that is given as lines."""
    fault: str | None = None
    """What had to be left out because it could not be read, if anything."""
    frame: FileFrame = field(default_factory=FileFrame)
    """How the file's coordinates were understood."""
    name: str = ""
    """Its id in the file, which its attribute `source_id` may differ from."""

    @property
    def source_id(self) -> str:
        """Return the building's id."""
        return self.building.source_id

    @property
    def faces(self) -> list[Face]:
        """Return the surfaces of the building and its parts at LoD2, or at a finer level if that is all."""
        return [face for part in (self.building, *self.building.parts) for face in part.faces]

    @property
    def installed_faces(self) -> list[Face]:
        """Return the surfaces of the installations of the building and its parts."""
        parts = self.building, *self.building.parts
        return [face for part in parts for installation in part.installations for face in installation.faces]


def faces_by_geometry(polygons: Sequence[Polygon]) -> list[Face]:
    """Return polygons without semantics as faces of the kinds that their geometry suggests."""
    faces = [Face("RoofSurface", polygon) for polygon in polygons if polygon and len(polygon[0]) >= 3]
    return [Face(kind, face.rings) for face, kind in zip(faces, kinds_by_geometry(faces), strict=True)]


def kinds_by_geometry(faces: Sequence[Face]) -> list[Surface]:
    """Return the kind of surface that each of a building's faces is, whatever kind it has now.

    Upright faces are walls, the lowest level ones floors, and the rest roofs. The way that a face is wound
    is trusted only if the faces form a closed shell. Then those that look down are floors or ceilings.
    """
    if not faces:
        return []
    to_metres = faces[0]._units.up
    bottoms = np.array([face.rings[0][:, 2].min() for face in faces]) * to_metres
    tops = np.array([face.rings[0][:, 2].max() for face in faces]) * to_metres
    lowest = bottoms.min()
    highest = tops.max()
    is_wound_outward = _is_closed_outward(faces, (bottoms + tops) / 2 - lowest)
    kinds: list[Surface] = []
    for face, bottom, top in zip(faces, bottoms, tops, strict=True):
        if abs(face.slope - 90) < _WALL_LEAN:
            kinds.append("WallSurface")
        elif top < lowest + 0.001 < highest:
            kinds.append("GroundSurface")
        elif is_wound_outward and face.slope > 90:
            kinds.append("GroundSurface" if bottom < lowest + _HEADROOM else "OuterCeilingSurface")
        else:
            kinds.append("RoofSurface")
    return kinds


def _is_closed_outward(faces: Sequence[Face], heights: Floats) -> bool:
    """Tell whether faces at these heights close a shell and look outward.

    The area vectors of a closed shell cancel, and with outward faces its volume is positive.
    """
    vectors = np.array([face._area_vector for face in faces])
    is_closed = np.abs(vectors.sum(axis=0)).max() < 1e-4 * np.abs(vectors).sum()
    return bool(is_closed and vectors[:, 2] @ heights > 0)

"""The result: a solid of semantic faces, with flat attributes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

from roofnet.arrays import Floats
from roofnet.geometry.polygons import area_vector
from roofnet.shapes import ROOF_TYPE_CODES

Surface = Literal["RoofSurface", "WallSurface", "GroundSurface", "ClosureSurface"]
InstallationKind = Literal["gable_dormer", "shed_dormer", "square_chimney", "round_chimney"]
Attribute = str | int | float

# Output coordinates are whole millimetres.
GRID_DECIMALS = 3
GRID = 10.0**-GRID_DECIMALS


@dataclass(frozen=True, eq=False)
class Face:
    """A planar polygon. Its rings are open (n, 3) arrays, the first counter-clockwise seen from outside."""

    kind: Surface
    rings: tuple[Floats, ...]

    @cached_property
    def _area_vector(self) -> tuple[float, float, float]:
        x, y, z = (sum(parts) for parts in zip(*map(area_vector, self.rings), strict=True))
        return x, y, z

    @property
    def area(self) -> float:
        """In square metres, less the holes."""
        return math.hypot(*self._area_vector)

    @property
    def slope(self) -> float:
        """Degrees between the outward normal and straight up."""
        x, y, z = self._area_vector
        return math.degrees(math.atan2(math.hypot(x, y), z))

    @property
    def azimuth(self) -> float | None:
        """The way the face looks, in degrees clockwise from grid north; None if it is level."""
        x, y, _ = self._area_vector
        return math.degrees(math.atan2(x, y)) % 360 if x or y else None


@dataclass(frozen=True, eq=False)
class Installation:
    """A dormer or chimney: a closed solid of its own, whose closure surfaces lie on the building."""

    kind: InstallationKind
    faces: tuple[Face, ...]
    attributes: Mapping[str, Attribute]

    @property
    def function(self) -> str:
        """The SIG3D code."""
        return "1030" if self.kind.endswith("chimney") else "1070"


@dataclass(frozen=True, eq=False)
class Building:
    """A closed solid in the input's coordinates. One that failed has no faces, and a `reason` attribute."""

    faces: tuple[Face, ...]
    attributes: Mapping[str, Attribute]
    crs: str | None = None
    installations: tuple[Installation, ...] = ()
    parts: tuple["Building", ...] = ()
    """One for each further piece of a footprint that is in several."""

    @classmethod
    def _failed(cls, source_id: str, reason: str) -> Self:
        return cls((), {"source_id": source_id, "status": "failed", "reason": reason})

    @property
    def source_id(self) -> str:
        return str(self.attributes["source_id"])

    @property
    def status(self) -> str:
        """One of "ok", "poor_fit", "fallback" and "failed"."""
        return str(self.attributes["status"])

    @property
    def roof_type(self) -> str | None:
        """The SIG3D code of the main roof's shape; None if the shape is not known."""
        return ROOF_TYPE_CODES.get(str(self.attributes.get("roof_shape")))

"""The result: a solid of semantic faces, with flat attributes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from typing import Any, Literal, Self

import shapely
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from roofnet.arrays import Floats
from roofnet.geometry.polygons import area_vector
from roofnet.shapes import ROOF_TYPE_CODES
from roofnet.units import METRES, Units

Surface = Literal["RoofSurface", "WallSurface", "GroundSurface", "ClosureSurface"]
InstallationKind = Literal["gable_dormer", "shed_dormer", "square_chimney", "round_chimney"]
Attribute = str | int | float

# Output coordinates are whole millimetres, or thousandths of a foot.
GRID_DECIMALS = 3
GRID = 10.0**-GRID_DECIMALS


@dataclass(frozen=True, eq=False)
class Face:
    """A planar polygon. Its rings are open (n, 3) arrays, the first counter-clockwise seen from outside."""

    kind: Surface
    rings: tuple[Floats, ...]
    _units: Units = METRES

    @cached_property
    def _area_vector(self) -> tuple[float, float, float]:
        rings = self.rings if self._units == METRES else [ring * self._units.factors for ring in self.rings]
        x, y, z = (sum(parts) for parts in zip(*map(area_vector, rings), strict=True))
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
    lower_lods: Mapping[str, tuple[Face, ...]] = field(default_factory=dict)
    """Its faces at the levels "0", "1.2" and "1.3", if the settings asked for them."""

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

    @property
    def parameters(self) -> dict[str, float]:
        """Of the primitive or template that was fitted, in metres and degrees. Other methods have none."""
        names = list(self.attributes)
        first = next((names.index(own) for own in ("primitive", "template") if own in names), len(names))
        fitted = names[first : names.index("orientation") + 1] if "orientation" in names else []
        return {name: value for name in fitted if not isinstance(value := self.attributes[name], str)}

    @property
    def footprint(self) -> BaseGeometry:
        """The floor in plan, with those of its parts. Empty if it failed."""
        floors = [
            face.rings for own in (self, *self.parts) for face in own.faces if face.kind == "GroundSurface"
        ]
        plans = [
            shapely.Polygon(outer[::-1, :2], [hole[::-1, :2] for hole in holes]) for outer, *holes in floors
        ]
        return plans[0] if len(plans) == 1 else shapely.MultiPolygon(plans)

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        """A GeoJSON feature of the footprint, in the building's own coordinates."""
        geometry = self.footprint.__geo_interface__ if self.faces else None
        return {
            "type": "Feature",
            "id": self.source_id,
            "geometry": geometry,
            "properties": dict(self.attributes),
        }

    @property
    def _units(self) -> Units:
        return self.faces[0]._units if self.faces else METRES

    def plot(self, points: ArrayLike | None = None) -> Any:
        """A plotly figure of it, over its points if they are given. A notebook shows it in 3D."""
        # Drawing belongs far above the vocabulary, so it is looked up only when asked for.
        return import_module("roofnet.api").plot(self, points)

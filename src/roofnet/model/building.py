"""The result: a solid of semantic faces, with flat attributes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import shapely
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from roofnet.model.cloud import as_points
from roofnet.model.face import Attribute as Attribute
from roofnet.model.face import Face
from roofnet.model.plotting import figure_of
from roofnet.model.shapes import ROOF_TYPE_CODES, shape_of_code
from roofnet.model.units import METRES, Units

InstallationKind = Literal[
    "gable_dormer",
    "hipped_dormer",
    "shed_dormer",
    "flat_dormer",
    "square_chimney",
    "round_chimney",
    "roof_unit",
    "other",
]

# Output coordinates are whole millimetres, or thousandths of a foot.
GRID_DECIMALS = 3
GRID = 10.0**-GRID_DECIMALS


@dataclass(frozen=True, eq=False)
class Installation:
    """A dormer, chimney or roof unit: a closed solid, whose closure surfaces lie on the building."""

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
    """Its faces at the levels "0", "1.2" and "1.3", and "2.2" beside "2.3", if they were asked for."""
    lod: str = "2.2"
    """The level of `faces` and `installations`. At "2.3", the roof may overhang the walls."""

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
        # Another program's file has only a code, which may be from another list.
        shape = self.attributes.get("roof_shape") or shape_of_code(str(self.attributes.get("roofType")))
        return ROOF_TYPE_CODES.get(str(shape))

    @property
    def parameters(self) -> dict[str, float]:
        """Of the primitive or template that was fitted, in metres and degrees. Other methods have none."""
        names = list(self.attributes)
        first = next((names.index(name) for name in ("primitive", "template") if name in names), len(names))
        fitted = names[first : names.index("orientation") + 1] if "orientation" in names else []
        return {name: value for name in fitted if not isinstance(value := self.attributes[name], str)}

    @property
    def footprint(self) -> BaseGeometry:
        """The floor in plan, with those of its parts. Empty if it failed."""
        solids = (part._finest_faces for part in (self, *self.parts))
        floors = [face.rings for faces in solids for face in faces if face.kind == "GroundSurface"]
        plans = [
            shapely.Polygon(outer[::-1, :2], [hole[::-1, :2] for hole in holes]) for outer, *holes in floors
        ]
        return plans[0] if len(plans) == 1 else shapely.MultiPolygon(plans)

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        """A GeoJSON feature of the footprint, in the building's own coordinates."""
        geometry = self.footprint.__geo_interface__ if self._finest_faces else None
        return {
            "type": "Feature",
            "id": self.source_id,
            "geometry": geometry,
            "properties": dict(self.attributes),
        }

    @property
    def _finest_faces(self) -> tuple[Face, ...]:
        """One that was read from a file may have only lower levels."""
        return self.faces or self.lower_lods.get(max(self.lower_lods, default=""), ())

    @property
    def _units(self) -> Units:
        return faces[0]._units if (faces := self._finest_faces) else METRES

    @property
    def _all_faces(self) -> list[Face]:
        """With those of its parts and installations."""
        parts = self, *self.parts
        installed = [face for part in parts for solid in part.installations for face in solid.faces]
        return [face for part in parts for face in part._finest_faces] + installed

    def plot(self, points: ArrayLike | None = None) -> Any:
        """A plotly figure of it, over its points if they are given. A notebook shows it in 3D."""
        named = [(self.source_id, self._all_faces)]
        return figure_of(named, self.source_id, None if points is None else as_points(points))

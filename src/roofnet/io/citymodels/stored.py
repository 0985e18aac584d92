"""A building as some file has it, whoever wrote that file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, get_args

from roofnet.geometry.arrays import Floats
from roofnet.io.citymodels.catalogue import levels_of
from roofnet.io.systems import known, name_of, split, units_of
from roofnet.model.building import Attribute, Building, Installation, InstallationKind
from roofnet.model.face import Face, Surface
from roofnet.model.shell import Polygon, Shell
from roofnet.model.units import METRES, Units
from roofnet.settings import LODS

SURFACES: dict[str | None, Surface] = {kind: kind for kind in get_args(Surface)}

_INSTALLATIONS: dict[object, InstallationKind] = {kind: kind for kind in get_args(InstallationKind)}
# A face within this many degrees of the vertical is a wall.
_WALL_LEAN = 6.0
# The German surveys' names for systems, and their EPSG codes.
_ADV_PREFIX = "urn:adv:crs:"
_ADV_PLANS = {
    **{f"ETRS89_UTM{zone}": 25800 + zone for zone in (31, 32, 33)},
    **{f"DE_DHDN_3GK{zone}": 31464 + zone for zone in (2, 3, 4, 5)},
}
_ADV_HEIGHTS = {"DE_DHHN92_NH": 5783, "DE_DHHN2016_NH": 7837}


@dataclass(eq=False)
class StoredBuilding:
    """A building that was read, with what the file holds beyond roofnet's own `Building`."""

    building: Building
    roof_type: str | None = None
    shells: list[Shell] = field(default_factory=list)
    """The shells of its solids at every level of detail."""
    wireframe: Floats | None = None
    """The corners of a roof that is given as lines."""
    finer_faces: list[Face] = field(default_factory=list)
    """Its faces at LoD3 or LoD4, if it has nothing lower."""

    @property
    def source_id(self) -> str:
        """Return the building's id."""
        return self.building.source_id

    @property
    def faces(self) -> list[Face]:
        """Return the LoD2 surfaces of the building and its parts."""
        return [face for part in (self.building, *self.building.parts) for face in part.faces]

    @property
    def installed_faces(self) -> list[Face]:
        """Return the surfaces of the installations of the building and its parts."""
        parts = self.building, *self.building.parts
        return [face for part in parts for body in part.installations for face in body.faces]


@dataclass(frozen=True)
class FileFrame:
    """The system and units of a file's coordinates."""

    crs: str | None = None
    units: Units = METRES

    @classmethod
    def of(cls, standard_name: str | None, extras: Mapping[str, Any]) -> "FileFrame":
        """Find the frame from the system's name and the `extras` of `Catalogue.reference_extras`.

        A system that is not known counts as none.
        """
        system = known(extras.get("crs") or _from_adv(standard_name))
        crs = name_of(*split(system)) if system else None
        if "metresToUnit" in extras:
            return cls(crs, Units(*map(float, extras["metresToUnit"].split())))
        return cls(crs, units_of(crs) if crs else METRES)

    def building(
        self,
        name: str,
        attributes: Mapping[str, Attribute],
        levels: Mapping[str, Sequence[Face]],
        installations: Sequence[tuple[Mapping[str, Attribute], Sequence[Face]]] = (),
        parts: Sequence[Building] = (),
    ) -> Building:
        """Assemble a building from its faces at each level, its installations and its parts.

        Where only its parts have solids, the first of them is the building, as in roofnet's own.
        """
        placed = {lod: self.placed(faces) for lod, faces in levels.items() if faces}
        bodies = tuple(
            Installation(
                _INSTALLATIONS.get(values.get("installation_type"), "other"), self.placed(faces), values
            )
            for values, faces in installations
            if faces
        )
        pieces = [piece for part in parts for piece in (replace(part, parts=()), *part.parts)]
        inner = levels_of(pieces[0], LODS) if pieces else {}
        if placed.keys() <= {"0"} and inner.keys() - placed.keys():
            first = pieces.pop(0)
            placed, bodies = inner | placed, bodies + first.installations
            attributes = {**first.attributes, "source_id": name, **attributes}
        attributes = {"source_id": name, "status": "ok" if placed else "failed", **attributes}
        lod = "2.3" if "2.3" in placed else "2.2"
        return Building(placed.pop(lod, ()), attributes, self.crs, bodies, tuple(pieces), placed, lod)

    def placed(self, faces: Sequence[Face]) -> tuple[Face, ...]:
        """Return the faces marked with the file's units."""
        return tuple(faces if self.units == METRES else (replace(face, _units=self.units) for face in faces))


def _from_adv(name: str | None) -> str | None:
    """Return a name such as urn:adv:crs:ETRS89_UTM32*DE_DHHN2016_NH as EPSG codes, which PROJ knows."""
    plan, *rest = (name or "").removeprefix(_ADV_PREFIX).split("*")
    if plan not in _ADV_PLANS:
        return name
    heights = [f"+{_ADV_HEIGHTS[part]}" for part in rest if part in _ADV_HEIGHTS]
    return f"EPSG:{_ADV_PLANS[plan]}{''.join(heights[:1])}"


def semantic_face(kind: Surface, rings: Polygon, attributes: Mapping[str, Attribute]) -> Face:
    """Return a face without the attributes that follow from its geometry."""
    kept = {name: value for name, value in attributes.items() if name not in ("slope", "azimuth", "area")}
    return Face(kind, rings, attributes=kept)


def reversed_polygon(polygon: Polygon) -> Polygon:
    """Return the polygon facing the other way."""
    return tuple(ring[::-1] for ring in polygon)


def faces_by_geometry(polygons: Sequence[Polygon]) -> list[Face]:
    """Name bare polygons: upright ones are walls, the lowest level ones floors, and the rest roofs."""
    polygons = [polygon for polygon in polygons if polygon and len(polygon[0]) >= 3]
    lowest = min((polygon[0][:, 2].min() for polygon in polygons), default=0)
    highest = max((polygon[0][:, 2].max() for polygon in polygons), default=0)

    def kind(polygon: Polygon) -> Surface:
        if abs(Face("RoofSurface", polygon).slope - 90) < _WALL_LEAN:
            return "WallSurface"
        return "GroundSurface" if polygon[0][:, 2].max() < lowest + 0.001 < highest else "RoofSurface"

    return [Face(kind(polygon), polygon) for polygon in polygons]

"""What every writer needs to know of the buildings that have passed through it."""

import json
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from roofnet.errors import InputError
from roofnet.geometry.arrays import Floats
from roofnet.io.systems import epsg_codes, shared_system
from roofnet.model.building import GRID_DECIMALS, Attribute, Building, Installation
from roofnet.model.face import Face
from roofnet.model.units import METRES
from roofnet.settings import GmlProfile, Settings
from roofnet.version import VERSION

# XML cannot hold these even escaped. File names can.
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_Value = TypeVar("_Value", bound=Attribute)


@dataclass(frozen=True)
class WriteOptions:
    gml_profile: GmlProfile = "standard"
    versions: tuple[str, ...] = (VERSION,)
    """Of roofnet, which made the buildings. A resumed run can have several."""
    geoid_height: float | None = None
    """The metres that 3D Tiles add to heights. Without it, PROJ is asked."""


DEFAULT_OPTIONS = WriteOptions()


class Catalogue:
    """Hands out ids, and gathers the extent and the coordinate system."""

    def __init__(self, settings: Settings, options: WriteOptions = DEFAULT_OPTIONS) -> None:
        self.lods, self.settings = settings.lods, json.dumps(settings._record())
        self.gml_profile, self.version = options.gml_profile, " and ".join(options.versions)
        self.provenance = f"roofnet {self.version} with the settings {self.settings}"
        self.geoid_height = options.geoid_height
        self.notes: list[str] = []
        self.crs: str | None = None
        self.units = METRES
        self.extent: Floats | None = None
        self._uses: Counter[str] = Counter()

    def enter(self, building: Building) -> str:
        """A unique, legal XML id. It has no dot, so that the ids of its parts can have one."""
        try:
            self.crs = shared_system(self.crs, building.crs)
        except ValueError as error:
            raise InputError(f"{building.source_id}: {error}") from error
        if faces := shown_faces(building, self.lods):
            self.units, rings = faces[0]._units, [face.rings[0] for face in faces]
            points = np.concatenate(rings if self.extent is None else [self.extent, *rings])
            self.extent = np.array([points.min(axis=0), points.max(axis=0)])
        plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", building.source_id))
        stem = re.sub(r"[^A-Za-z0-9_-]", "_", plain)
        name = stem = stem if re.match("[A-Za-z_]", stem) else f"b{stem}"
        while self._uses[name]:
            self._uses[stem] += 1
            name = f"{stem}-{self._uses[stem]}"
        self._uses[name] += 1
        return name

    def reference_extras(self, most_codes: int) -> dict[str, str]:
        """What a format that has room for so many EPSG codes would lose of the system and the units."""
        is_lost = self.crs and not 0 < len(epsg_codes(self.crs)) <= most_codes
        return {
            **({"crs": str(self.crs)} if is_lost else {}),
            **({"metresToUnit": "{!r} {!r}".format(*self.units)} if self.units != METRES else {}),
        }


def levels_of(building: Building, lods: Sequence[str]) -> dict[str, tuple[Face, ...]]:
    """Its faces at each of these levels of detail that it has, the lowest first."""
    levels = {**building.lower_lods, building.lod: building.faces}
    # Either LoD2 stands in for the other, so that no building is written empty.
    wanted = {building.lod if lod.startswith("2") and lod not in levels else lod for lod in lods}
    # For one that has no LoD2, its finest level does, unless another of that number is written.
    if building.lod in wanted and not building.faces and building.lower_lods:
        finest = max(building.lower_lods)
        if not any(lod[0] == finest[0] for lod in wanted & building.lower_lods.keys()):
            wanted.add(finest)
    return {lod: levels[lod] for lod in sorted(wanted) if levels.get(lod)}


def installations_of(building: Building, lods: Sequence[str]) -> tuple[Installation, ...]:
    return building.installations if building.lod in levels_of(building, lods) else ()


def shown_faces(building: Building, lods: Sequence[str]) -> list[Face]:
    """At these levels of detail, with those of its parts and installations."""
    parts = building, *building.parts
    installed = [face for part in parts for body in installations_of(part, lods) for face in body.faces]
    return [face for part in parts for faces in levels_of(part, lods).values() for face in faces] + installed


def writable(value: _Value) -> _Value:
    return type(value)(_UNWRITABLE.sub("\ufffd", value)) if isinstance(value, str) else value


def number_or_text(value: object) -> Attribute:
    """For readers in JavaScript, whose numbers cannot hold a long id, and whose JSON has no nan."""
    if isinstance(value, int | float) and abs(value) < 2**53:
        return int(value) if isinstance(value, bool) else value  # The text "False" would count as true.
    return writable(str(value))


def flat_attributes(building: Building) -> dict[str, Attribute]:
    """With the two that CityGML has elements for."""
    attributes = {writable(key): writable(value) for key, value in building.attributes.items()}
    if building.roof_type:
        attributes["roofType"] = building.roof_type
    if building.faces:
        attributes["measuredHeight"] = measured_height(building)
    return attributes


def measured_height(building: Building) -> float:
    heights = np.concatenate([face.rings[0][:, 2] for face in building.faces])
    return round(float(heights.max() - heights.min()) * building._units.up, GRID_DECIMALS)


def face_attributes(face: Face) -> dict[str, Attribute]:
    if face.kind != "RoofSurface":
        return dict(face.attributes)
    measures = {"slope": face.slope, "azimuth": face.azimuth, "area": face.area}
    return {name: round(value, 2) for name, value in measures.items() if value is not None} | dict(
        face.attributes
    )

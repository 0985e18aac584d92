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
from roofnet.model.building import OUTPUT_DECIMALS, Attribute, Building, Installation
from roofnet.model.face import Face
from roofnet.model.units import METRES
from roofnet.settings import GmlProfile, Settings
from roofnet.version import VERSION

# The characters that XML cannot hold even when they are escaped. File names can hold them.
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# The accents that Unicode's decomposed form parts from their letters.
_ACCENTS = re.compile("[\u0300-\u036f]")
# From this size on, JavaScript's numbers no longer hold every whole number.
_FIRST_INEXACT_INTEGER = 2**53

_Value = TypeVar("_Value", bound=Attribute)


@dataclass(frozen=True)
class WriteOptions:
    """The choices that shape the output files but not the buildings in them."""

    gml_profile: GmlProfile = "standard"
    """Whether CityGML is nested as the standard has it, or flattened for GDAL."""
    versions: tuple[str, ...] = (VERSION,)
    """The versions of roofnet that made the buildings. A resumed run can have several."""
    geoid_height: float | None = None
    """The metres that 3D Tiles add to heights. Without it, PROJ is asked."""


DEFAULT_OPTIONS = WriteOptions()


class Catalogue:
    """The record of one output file: it hands out ids, and gathers the extent and the coordinate system."""

    def __init__(self, settings: Settings, options: WriteOptions = DEFAULT_OPTIONS) -> None:
        self.lods = settings.lods
        """The levels of detail that are to be written."""
        self.settings = json.dumps(settings._record())
        self.version = " and ".join(options.versions)
        self.provenance = f"roofnet {self.version} with the settings {self.settings}"
        self.gml_profile = options.gml_profile
        self.geoid_height = options.geoid_height
        self.notes: list[str] = []
        """What the user should be told once the file is written."""
        self.crs: str | None = None
        self.units = METRES
        self.extent: Floats | None = None
        """The lowest and the highest corner of the box round all buildings so far, in their units."""
        self._uses: Counter[str] = Counter()

    def enter(self, building: Building) -> str:
        """Record a building's system and extent, and return the id that it gets in the file.

        Raise InputError if its system conflicts with that of the buildings before it.
        """
        try:
            self.crs = shared_system(self.crs, building.crs)
        except ValueError as error:
            raise InputError(f"{building.source_id}: {error}") from error
        if faces := shown_faces(building, self.lods):
            self.units = faces[0]._units
            self._widen_extent(faces)
        return self._unique_id(building.source_id)

    def _widen_extent(self, faces: Sequence[Face]) -> None:
        """Widen the extent so that it holds these faces."""
        corners = [face.rings[0] for face in faces]
        if self.extent is not None:
            corners.insert(0, self.extent)
        points = np.concatenate(corners)
        self.extent = np.array([points.min(axis=0), points.max(axis=0)])

    def _unique_id(self, source_id: str) -> str:
        """Return a legal XML id that is like `source_id` and has not been handed out before.

        It has no dot, so that the ids of a building's parts can have one.
        """
        unaccented = _ACCENTS.sub("", unicodedata.normalize("NFD", source_id))
        stem = re.sub(r"[^A-Za-z0-9_-]", "_", unaccented)
        if not re.match("[A-Za-z_]", stem):
            stem = f"b{stem}"
        name = stem
        while self._uses[name]:
            self._uses[stem] += 1
            name = f"{stem}-{self._uses[stem]}"
        self._uses[name] += 1
        return name

    def reference_extras(self, most_codes: int) -> dict[str, str]:
        """Return what a format with room for `most_codes` EPSG codes would lose of the system and units.

        The writers keep these as metadata of roofnet's own, where the readers look for them.
        """
        extras = {}
        if self.crs and not 0 < len(epsg_codes(self.crs)) <= most_codes:
            extras["crs"] = self.crs
        if self.units != METRES:
            extras["metresToUnit"] = f"{self.units.across!r} {self.units.up!r}"
        return extras


def levels_of(building: Building, lods: Sequence[str]) -> dict[str, tuple[Face, ...]]:
    """Return the building's faces at each of these levels of detail that it has, the lowest first."""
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
    """Return the building's installations if the level that they belong to is among those written."""
    return building.installations if building.lod in levels_of(building, lods) else ()


def shown_faces(building: Building, lods: Sequence[str]) -> list[Face]:
    """Return the faces of the building and its parts at these levels, and then those of its installations."""
    faces: list[Face] = []
    installed: list[Face] = []
    for part in (building, *building.parts):
        for level_faces in levels_of(part, lods).values():
            faces += level_faces
        for installation in installations_of(part, lods):
            installed += installation.faces
    return faces + installed


def writable(value: _Value) -> _Value:
    """Return the value with each character that XML cannot hold turned into the replacement character."""
    return type(value)(_UNWRITABLE.sub("\ufffd", value)) if isinstance(value, str) else value


def number_or_text(value: object) -> Attribute:
    """Return a value as a number if JavaScript can hold it exactly, and otherwise as text.

    Its numbers cannot hold a long id, and its JSON has no nan.
    """
    if isinstance(value, bool):
        return int(value)  # The text "False" would count as true.
    if isinstance(value, int | float) and abs(value) < _FIRST_INEXACT_INTEGER:
        return value
    return writable(str(value))


def flat_attributes(building: Building) -> dict[str, Attribute]:
    """Return the building's attributes with `roofType` and `measuredHeight`, which CityGML keeps apart."""
    attributes = {writable(key): writable(value) for key, value in building.attributes.items()}
    if building.roof_type:
        attributes["roofType"] = building.roof_type
    if building.faces:
        attributes["measuredHeight"] = measured_height(building)
    return attributes


def measured_height(building: Building) -> float:
    """Return the height from the building's lowest corner to its highest, in metres."""
    heights = np.concatenate([face.rings[0][:, 2] for face in building.faces])
    return round(float(heights.max() - heights.min()) * building._units.up, OUTPUT_DECIMALS)


def face_attributes(face: Face) -> dict[str, Attribute]:
    """Return a face's attributes. A roof face also gets its slope and azimuth in degrees, and area in m²."""
    if face.kind != "RoofSurface":
        return dict(face.attributes)
    measures = {"slope": face.slope, "azimuth": face.azimuth, "area": face.area}
    rounded = {name: round(value, 2) for name, value in measures.items() if value is not None}
    return {**rounded, **face.attributes}

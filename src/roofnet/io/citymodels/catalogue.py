"""What every writer needs to know of the buildings that have passed through it."""

import json
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from roofnet.errors import InputError
from roofnet.geometry.arrays import Floats
from roofnet.io.citymodels.images import ImageFolder
from roofnet.io.citymodels.levels import LevelChoice
from roofnet.io.systems import epsg_codes, parse, shared_system
from roofnet.model.building import OUTPUT_DECIMALS, Attribute, Building
from roofnet.model.face import Face, metres_per_degree
from roofnet.model.meshes import SurfaceMesh, meshes_of, triangles_of
from roofnet.model.terrain import TerrainPatch
from roofnet.model.units import METRES
from roofnet.settings import GmlProfile, Settings
from roofnet.version import VERSION

# The characters that XML cannot hold even when they are escaped. File names can hold them.
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# The accents that Unicode's decomposed form parts from their letters.
_ACCENTS = re.compile("[\u0300-\u036f]")
# From this size on, JavaScript's numbers no longer hold every whole number.
_FIRST_INEXACT_INTEGER = 2**53
# The decimals of a longitude or a latitude. The last is about 0.1 mm.
_DEGREE_DECIMALS = 9
# The settings that most files have no use for.
_SCENERY_SETTINGS = ("terrain_tolerance", "texture_pixel")

FACE_MEASURES = ("slope", "azimuth", "area")
"""The attributes that a roof face gets from its geometry."""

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
    keeps_all_levels: bool = False
    """Whether all the levels of detail that a building has are written, and not those of the settings."""
    overwrites: bool = False
    """Whether a folder of images may be replaced."""


DEFAULT_OPTIONS = WriteOptions()


class Catalogue:
    """The record of one output file: it hands out ids, and gathers the extent and the coordinate system."""

    def __init__(
        self,
        settings: Settings,
        options: WriteOptions = DEFAULT_OPTIONS,
        slot_of: Callable[[str], str] = str,
        images: ImageFolder | None = None,
    ) -> None:
        self._images = images
        self.lods = settings.lods
        """The levels of detail in the settings, which the file records."""
        self.levels = LevelChoice(None if options.keeps_all_levels else settings.lods, slot_of)
        self.settings = json.dumps(_recorded(settings))
        self.version = " and ".join(options.versions)
        self.provenance = f"roofnet {self.version} with the settings {self.settings}"
        self.gml_profile = options.gml_profile
        self.geoid_height = options.geoid_height
        self.notes: list[str] = []
        """What the user should be told once the file is written."""
        self.crs: str | None = None
        self.units = METRES
        self.is_in_degrees = False
        self.has_terrain = False
        self.extent: Floats | None = None
        """The lowest and the highest corner of the box round all buildings so far, in their units."""
        self._given_names: set[str] = set()
        self._uses: Counter[str] = Counter()

    @property
    def images(self) -> ImageFolder:
        """Return the folder for the file's images, which only a catalogue without a file lacks."""
        assert self._images is not None
        return self._images

    def enter(self, building: Building) -> str:
        """Record a building's system and extent, and return the id that it gets in the file.

        Raise InputError if its system conflicts with that of the buildings before it.
        """
        faces = self.adopt_frame(building)
        if faces:
            self._widen_extent([face.rings[0] for face in faces])
        self._note_given_attributes(building, faces)
        return self._unique_id(building.source_id)

    def adopt_frame(self, building: Building) -> list[Face]:
        """Take up a building's system and units as `enter` does, and return its faces that are written."""
        self._share_system(building)
        faces = self.levels.faces(building)
        if faces:
            is_in_degrees = _is_in_degrees(faces[0], building.crs)
            if self.extent is not None and is_in_degrees != self.is_in_degrees:
                raise InputError(
                    f"{building.source_id}: one file cannot hold both degrees and metres or feet"
                )
            self.is_in_degrees = is_in_degrees
            self.units = faces[0]._units
        return faces

    def enter_terrain(self, patch: TerrainPatch) -> str:
        """Do for a patch of terrain what `enter` does for a building."""
        self._share_system(patch)
        self.units = patch._units
        self.has_terrain = True
        self._widen_extent([patch.vertices])
        return self._unique_id(patch.source_id)

    def _share_system(self, item: Building | TerrainPatch) -> None:
        """Take up the system of a building or a patch, or raise InputError if the file has another."""
        try:
            self.crs = shared_system(self.crs, item.crs)
        except ValueError as error:
            raise InputError(f"{item.source_id}: {error}") from error

    @property
    def decimals(self) -> tuple[int, int, int]:
        """Return the decimals that x, y and z need to keep millimetres."""
        across = _DEGREE_DECIMALS if self.is_in_degrees else OUTPUT_DECIMALS
        return across, across, OUTPUT_DECIMALS

    def origin_near(self, corner: Floats) -> Floats:
        """Return a round place near a corner: whole metres or feet, or thousandths of a degree."""
        if self.is_in_degrees:
            return np.append(corner[:2].round(3), corner[2].round())
        return corner.round()

    def metres_near(self, corner: Floats) -> tuple[float, float, float]:
        """Return the metres to a unit of x, y and z at a corner."""
        if self.is_in_degrees:
            return (*metres_per_degree(corner[1]), self.units.up)
        return self.units.factors

    def meshes(self, building: Building) -> list[SurfaceMesh]:
        """Return the triangles to write of a building that was entered."""
        faces = self.levels.faces(building)
        if not faces:
            return []
        if not self.is_in_degrees:
            return meshes_of(faces)
        # A face is cut up in its true shape.
        factors = self.metres_near(faces[0].rings[0][0])
        scaled = [Face(face.kind, tuple(ring * factors for ring in face.rings)) for face in faces]
        return [SurfaceMesh(kind, corners / factors) for kind, corners in triangles_of(scaled).items()]

    def _note_given_attributes(self, building: Building, faces: Sequence[Face]) -> None:
        """Record which of the attributes that writers derive a building has values of its own for."""
        for part in (building, *building.parts):
            if "measuredHeight" in part.attributes:
                self._given_names.add("measuredHeight")
            if "roofType" in part.attributes and "roof_shape" in part.attributes:
                self._given_names.add("roofType")
        for face in faces:
            self._given_names.update(face.attributes.keys() & FACE_MEASURES)

    def _widen_extent(self, corners: list[Floats]) -> None:
        """Widen the extent so that it holds these (n, 3) arrays of corners."""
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

    def extras(self, most_codes: int) -> dict[str, str]:
        """Return what a format with room for `most_codes` EPSG codes would lose of the system and units.

        The writers keep these as metadata of roofnet's own, where the readers look for them. They also
        learn from `givenAttributes` which attributes are the buildings' own, though writers can derive them.
        """
        extras = {}
        if self.crs and not 0 < len(epsg_codes(self.crs)) <= most_codes:
            extras["crs"] = self.crs
        if self.units != METRES:
            extras["metresToUnit"] = f"{self.units.across!r} {self.units.up!r}"
        if self._given_names:
            extras["givenAttributes"] = " ".join(sorted(self._given_names))
        return extras


def _recorded(settings: Settings) -> dict[str, object]:
    """Return the settings that a file records. Those of terrain and textures count only if changed."""
    return {
        name: value
        for name, value in settings._record().items()
        if name not in _SCENERY_SETTINGS or value != Settings.model_fields[name].default
    }


def _is_in_degrees(face: Face, crs: str | None) -> bool:
    """Tell whether a face of a building in the system `crs` has longitudes and latitudes."""
    if face._stored_as is not None:
        return face._stored_as.is_in_degrees
    if not crs or np.abs(face.rings[0][:, :2]).max() > 360:
        return False
    return bool(parse(crs).is_geographic)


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
    """Return the building's attributes, with a `roofType` and a `measuredHeight` unless it has its own."""
    attributes = writable_attributes(building.attributes)
    if building.roof_type:
        attributes.setdefault("roofType", building.roof_type)
    height = measured_height(building)
    if height is not None:
        attributes.setdefault("measuredHeight", height)
    return attributes


def writable_attributes(attributes: Mapping[str, Attribute]) -> dict[str, Attribute]:
    """Return attributes whose names and values every format can hold."""
    return {writable(key): writable(value) for key, value in attributes.items()}


def common_type(first: type, second: type) -> type:
    """Return the type of a column that holds values of both types."""
    for kind in (str, float, int):
        if kind in (first, second):
            return kind
    return bool


def column_type(value: Attribute) -> type:
    """Return the type of column that holds a value: text for a whole number that passes 64 bits."""
    if isinstance(value, bool):
        return bool
    if isinstance(value, int):
        return int if abs(value) < 2**63 else str
    return str if isinstance(value, str) else float


def widen_columns(columns: dict[str, type], row: Mapping[str, Attribute]) -> None:
    """Add to the columns, or widen their types, so that they hold a row."""
    for name, value in row.items():
        kind = column_type(value)
        columns[name] = common_type(columns.get(name, kind), kind)


def measured_height(building: Building) -> float | None:
    """Return the height from the lowest corner of a building and its parts to the highest, in metres.

    Installations do not count. Return None if it has nothing finer than LoD1.
    """
    parts = building, *building.parts
    if not any(part.faces for part in parts):
        return None
    heights = np.concatenate([face.rings[0][:, 2] for part in parts for face in part._finest_faces])
    return round(float(heights.max() - heights.min()) * building._units.up, OUTPUT_DECIMALS)


def face_attributes(face: Face) -> dict[str, Attribute]:
    """Return a face's attributes. A roof face also gets its slope and azimuth in degrees, and area in m²."""
    if face.kind != "RoofSurface":
        return dict(face.attributes)
    measures = {"slope": face.slope, "azimuth": face.azimuth, "area": face.area}
    rounded = {name: round(value, 2) for name, value in measures.items() if value is not None}
    return {**rounded, **face.attributes}

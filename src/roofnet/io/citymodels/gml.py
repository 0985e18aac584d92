"""What the writers of both versions of CityGML share.

They write text, since building a tree took longer than fitting a simple roof. A user's text goes through
`escaped`, and ids come from the catalogue, which makes them legal.

GDAL's GML driver takes the last geometry in a building, follows no links, and mixes the attributes of what is
nested with the building's. So in its profile nothing is nested, and a copy of all the polygons comes last.
"""

import shutil
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import IO, ClassVar, NamedTuple

from roofnet.geometry.arrays import Floats
from roofnet.io.citymodels.catalogue import (
    Catalogue,
    face_attributes,
    flat_attributes,
    widen_columns,
    writable,
)
from roofnet.io.citymodels.frame import has_north_first
from roofnet.io.citymodels.gfs import write_gfs
from roofnet.io.citymodels.gml_appearance import Appearance
from roofnet.io.citymodels.gml_standard import StandardElement, is_text
from roofnet.io.citymodels.levels import implied_lods
from roofnet.io.files import atomic
from roofnet.io.systems import epsg_codes, parse
from roofnet.model.building import Attribute, Building, Installation
from roofnet.model.face import Face
from roofnet.model.shapes import FUNCTION_CODE_SPACE, ROOF_TYPE_CODE_SPACE
from roofnet.model.terrain import TerrainPatch

# The namespaces that both versions declare, by prefix.
_COMMON_NAMESPACES = {
    "xlink": "http://www.w3.org/1999/xlink",
    "xsi": "http://www.w3.org/2001/XMLSchema-instance",
}
# The unit of each of roofnet's attributes that has one.
_UNITS_OF_MEASURE = {
    **dict.fromkeys(
        ("width", "length", "height", "overhang", "ground_height", "eave_height", "ridge_height", "fit_rmse"),
        "m",
    ),
    **dict.fromkeys(("slope", "azimuth", "orientation"), "deg"),
    **dict.fromkeys(("floor_offset", "lowest_wall", "footprint_offset"), "m"),
    **dict.fromkeys(("footprint_shift_x", "footprint_shift_y"), "m"),
    **dict.fromkeys(("area", "missed_area", "unsupported_area", "over_ground_area", "cut_area"), "m2"),
    **dict.fromkeys(("shared_area", "shared_wall_area"), "m2"),
    "volume": "m3",
}
# The XML attribute of a list of points that have heights.
_IN_SPACE = ' srsDimension="3"'
APPEARANCE_PLACE = "\0"
"""What stands where a feature's appearance belongs, which is known only once its geometry is written."""
# What stands for a building's id in text that is encoded ahead. No user's text keeps this character.
_ID_PLACE = "\1"
_ESCAPES = str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
)


def escaped(value: Attribute) -> str:
    """Return a value as text that can stand in an element or in an XML attribute."""
    if isinstance(value, bool):
        return str(int(value))  # CityGML has no boolean attribute.
    if not isinstance(value, str) or value.isidentifier():
        return str(value)
    return writable(value).translate(_ESCAPES)


def element(path: str, content: str, attributes: str = "") -> str:
    """Return the nested elements of a path like "a/gml:b".

    The innermost holds `content` and gets `attributes`, which is XML text that starts with a space.
    """
    start, end = _tags(path)
    return f"{start}{attributes}>{content}{end}"


@cache
def _tags(path: str) -> tuple[str, str]:
    """Return the opening tags of a path, without the last ">", and its closing tags."""
    steps = path.split("/")
    return "<" + "><".join(steps), "</" + "></".join(reversed(steps)) + ">"


def feature(path: str, name: str, children: Iterable[str]) -> str:
    """Return an element whose id is `name`, with a line for each child that is not empty."""
    return element(path, "\n".join(["", *filter(None, children), ""]), f' gml:id="{name}"')


def links(path: str, faces: Sequence[Face], prefix: str) -> str:
    """Return the element at `path` with links to those of the faces that form a solid, or nothing if none do.

    The id of a face's polygon is `prefix`, a dot and its index.
    """
    members = [
        f'\n<gml:surfaceMember xlink:href="#{prefix}.{index}"/>'
        for index, face in enumerate(faces)
        if face._is_in_solid
    ]
    return element(path, "".join(members)) if members else ""


def metadata(content: str) -> str:
    """Wrap `content` as metadata, GML's place for what no schema foresees. Empty content stays empty."""
    if not content:
        return ""
    return element("gml:metaDataProperty/gml:GenericMetaData", content)


def named_value(prefix: str, kind: str, key: str, value: str, uom: str = "") -> str:
    """Return a generic attribute in the form of CityGML 2.0. `key` and `value` are escaped already."""
    return element(f"{prefix}{kind}Attribute", element(f"{prefix}value", value, uom), f' name="{key}"')


class GmlLevel(NamedTuple):
    """One level of detail of a building or part, as it goes into the file."""

    number: str
    """The digit in the tags of its geometry."""
    name: str
    own_faces: Sequence[Face]
    faces: Sequence[Face]
    """Its own faces. For GDAL, those of the parts and installations follow."""
    installations: Sequence[Installation]
    id_prefix: str
    """What the ids of its polygons start with."""

    @property
    def has_surfaces(self) -> bool:
        """Tell whether its faces are semantic surfaces, as they are from LoD2 on."""
        return self.number >= "2"


class FeatureAttributes:
    """The attributes of a feature, of which those that the standard has elements for are taken one by one."""

    def __init__(self, values: Mapping[str, Attribute]) -> None:
        self.generic = dict(values)
        """Those that have not been taken, and so become generic attributes."""

    def take(self, standard: Iterable[StandardElement]) -> list[str]:
        """Take the values that these elements allow, and return the elements that hold them."""
        return [
            element(item.tag, escaped(self.generic.pop(item.name)))
            for item in standard
            if item.name in self.generic and item.allows(self.generic[item.name])
        ]

    def take_height(self) -> str:
        """Take `measuredHeight` if it is a number, and return it as text. Return nothing otherwise."""
        height = self.generic.get("measuredHeight")
        if isinstance(height, float) or (type(height) is int and abs(height) < 2**53):
            return str(self.generic.pop("measuredHeight"))
        return ""

    def take_roof_type(self, building: Building) -> str:
        """Take `roofType` if it is text, and return its element. A number is also left as a generic one."""
        code = self.generic.get("roofType", "")
        if is_text(code):
            del self.generic["roofType"]
        elif type(code) is not int:
            return ""
        # Another program's code may be from a list that is not known, so it gets no code space.
        code_space = f' codeSpace="{ROOF_TYPE_CODE_SPACE}"' if str(code) == building.roof_type else ""
        return element("bldg:roofType", escaped(code), code_space)

    def take_function(self, installation: Installation) -> str:
        """Return the element for the function that an installation was read with, or for its SIG3D code."""
        if "function" in self.generic:
            return "".join(self.take([StandardElement("bldg:function", is_text)]))
        return element("bldg:function", installation.function, f' codeSpace="{FUNCTION_CODE_SPACE}"')


class GmlWriter(ABC):
    """The base of both CityGML writers.

    Buildings wait in `spool`, because the envelope comes first in the file and is known last.
    """

    namespaces: ClassVar[Mapping[str, str]]
    """The version's namespaces by prefix. That of the core module has no prefix."""
    version: ClassVar[str]
    highest_lod: ClassVar[str]
    """The number of the version's finest level of detail."""
    geometry_prefix: ClassVar[str]
    """The prefix of the tags of the properties that hold geometry."""
    triangles_tag: ClassVar[str]
    """The tag of the element that holds the triangles of a surface."""
    opening_elements: ClassVar[Sequence[StandardElement]]
    """The standard elements that any feature starts with, in the schema's order."""

    def __init__(self, spool: IO[bytes], catalogue: Catalogue) -> None:
        self._spool = spool
        self.catalogue = catalogue
        self.is_for_gdal = catalogue.gml_profile == "gdal"
        self._columns: dict[str, type] = {}
        self._appearance = Appearance(self.version, catalogue.images)
        self._cached_attribute_tags = cache(self._attribute_tags)

    @abstractmethod
    def children(self, building: Building, name: str) -> Iterable[str]:
        """Yield the child elements of a building or part whose id is `name`, in the schema's order."""

    @abstractmethod
    def attribute(self, kind: str, key: str, value: str, uom: str) -> str:
        """Return a generic attribute of a kind such as "string". `uom` is its XML attribute, or empty."""

    @abstractmethod
    def surface_path(self, face: Face) -> str:
        """Return the path from a building to the semantic surface of a face."""

    @classmethod
    def number_of(cls, lod: str) -> str:
        """Return the number of the version's level that holds a level of this name."""
        return min(lod[0], cls.highest_lod)

    def encode(self, building: Building) -> bytes:
        """Return the text of a building that has no texture, all but its id, for another writer to `add`."""
        self.catalogue.adopt_frame(building)
        return self._building_member(building, _ID_PLACE)

    def add(self, building: Building, encoded: bytes | None = None) -> None:
        """Append a building to the spool. It may be `encoded` already."""
        name = self.catalogue.enter(building)
        if self.is_for_gdal:
            widen_columns(self._columns, flat_attributes(building))
        if encoded is None:
            self._spool.write(self._building_member(building, name))
        else:
            self._spool.write(encoded.replace(_ID_PLACE.encode(), name.encode()))

    def _building_member(self, building: Building, name: str) -> bytes:
        """Return a building whose id is `name` as a member of the city model."""
        return self._member(feature("cityObjectMember/bldg:Building", name, self.children(building, name)))

    def add_terrain(self, patch: TerrainPatch) -> None:
        """Append a patch of terrain to the spool, as a ReliefFeature with one TINRelief."""
        name = self.catalogue.enter_terrain(patch)
        ring_ids = [f"{name}.{index}" for index in range(len(patch.triangles))]
        triangles = [
            "\n"
            + element("gml:Triangle/gml:exterior", self._ring(corners, ring_id if patch._texture else ""))
            for ring_id, corners in zip(ring_ids, patch.vertices[patch.triangles], strict=True)
        ]
        if patch._texture:
            atlas, coordinates = patch._texture
            rings = dict(zip(ring_ids, coordinates[patch.triangles], strict=True))
            self._appearance.add(atlas, f"{name}.surface", rings)
        patches = element(self.triangles_tag, "".join(triangles))
        surface = element("dem:tin/gml:TriangulatedSurface", patches, f' gml:id="{name}.surface"')
        lod = element("dem:lod", "2")
        tin = feature("dem:reliefComponent/dem:TINRelief", f"{name}.tin", [lod, surface])
        relief = feature("cityObjectMember/dem:ReliefFeature", name, [APPEARANCE_PLACE, lod, tin])
        self._spool.write(self._member(relief))

    def _member(self, member: str) -> bytes:
        """Return a city object's line, with the appearance of all that it holds in the first place."""
        if appearance := self._appearance.take():
            member = member.replace(APPEARANCE_PLACE, appearance, 1)
        return member.replace(APPEARANCE_PLACE + "\n", "").encode() + b"\n"

    def finish(self, path: Path) -> None:
        """Write the header and the spooled buildings to `path`, and for GDAL their columns beside it."""
        lines = (
            '<?xml version="1.0" encoding="UTF-8"?>',
            self._root_tag(),
            _texts_as_metadata(self.catalogue.extras(most_codes=2)),
            element("gml:description", escaped(self.catalogue.provenance)),
            element("gml:boundedBy", self._bounds()),
        )
        with atomic(path) as file:
            file.write("\n".join(filter(None, lines)).encode() + b"\n")
            self._spool.seek(0)
            shutil.copyfileobj(self._spool, file)
            file.write(b"</CityModel>\n")
        if self.is_for_gdal:
            write_gfs(path, self._columns, _srs_name(self.catalogue.crs))

    def _root_tag(self) -> str:
        """Return the opening tag of the city model, which declares the namespaces and their schemas."""
        declarations = ""
        modules = {"bldg": "building", "gen": "generics"}
        if self.catalogue.has_terrain:
            modules["dem"] = "relief"
        if len(self.catalogue.images):
            modules["app"] = "appearance"
        addresses = {
            prefix: f"http://www.opengis.net/citygml/{name}/{self.version}"
            for prefix, name in modules.items()
        }
        for prefix, address in {**self.namespaces, **addresses, **_COMMON_NAMESPACES}.items():
            key = f"xmlns:{prefix}" if prefix else "xmlns"
            declarations += f' {key}="{address}"'
        schemas = " ".join(
            f"{addresses[prefix]} http://schemas.opengis.net/citygml/{name}/{self.version}/{name}.xsd"
            for prefix, name in modules.items()
        )
        return f'<CityModel{declarations} xsi:schemaLocation="{schemas}">'

    def generic_attributes(self, values: Mapping[str, Attribute], lengths: Collection[str] = ()) -> list[str]:
        """Return a generic attribute for each value. `lengths` names further ones that are in metres."""
        written = []
        for key, value in values.items():
            measured = key.removesuffix("_error")
            usual_unit = _UNITS_OF_MEASURE.get(measured, "m" if measured in lengths else "")
            unit = str(values.get(f"{key}.uom", usual_unit))
            start, end = self._cached_attribute_tags(key, kind_of(value), unit)
            text = value if type(value) is float else escaped(value)
            written.append(f"{start}{text}{end}")
        return written

    def _attribute_tags(self, key: str, kind: str, unit: str) -> list[str]:
        """Return the text before an attribute's value and that after it, which most buildings share."""
        # GDAL reads no attribute that has a unit.
        if unit and kind == "double" and not self.is_for_gdal:
            text = self.attribute("measure", escaped(key), "\0", f' uom="{escaped(unit)}"')
        else:
            text = self.attribute(kind, escaped(key), "\0", "")
        return text.split("\0")

    def levels(self, building: Building, name: str) -> list[GmlLevel]:
        """Return the levels of a building or part whose id is `name`, the lowest first.

        For GDAL, the faces of its parts and installations join its own.
        """
        own = {self.number_of(level.name): level for level in self.catalogue.levels.of(building)}
        gathered = {number: [level] for number, level in own.items()}
        if self.is_for_gdal:
            for part in building.parts:
                for level in self.catalogue.levels.of(part):
                    gathered.setdefault(self.number_of(level.name), []).append(level)
        levels = []
        for number, members in sorted(gathered.items()):
            faces = [face for level in members for face in level.faces]
            installations = [installation for level in members for installation in level.installations]
            if self.is_for_gdal:
                faces += [face for installation in installations for face in installation.faces]
                installations = []
            own_faces = own[number].faces if number in own else ()
            id_prefix = name if number == "2" else f"{name}.lod{number}"
            levels.append(GmlLevel(number, members[0].name, own_faces, faces, installations, id_prefix))
        return levels

    def level_names(self, levels: Sequence[GmlLevel]) -> str:
        """Return metadata that names each level whose name does not follow from the file's settings."""
        implied = implied_lods(self.catalogue.lods)
        names = {
            f"lod{level.number}": level.name
            for level in levels
            if level.name != implied.get(level.number, level.number)
        }
        return _texts_as_metadata(names)

    def nested_parts(self, building: Building) -> Sequence[Building]:
        """Return the parts that are written inside a building, which for GDAL are none."""
        return () if self.is_for_gdal else building.parts

    def surfaces(self, faces: Sequence[Face], number: str, id_prefix: str) -> Iterator[str]:
        """Yield each face as a semantic surface at a level, which owns the polygon that solids link to."""
        path = f"{self.geometry_prefix}lod{number}MultiSurface/gml:MultiSurface/gml:surfaceMember/gml:Polygon"
        for index, face in enumerate(faces):
            values = face_attributes(face)
            opening = []
            # GDAL would take a surface's elements for the building's.
            if face._stored_as is not None and not self.is_for_gdal:
                attributes = FeatureAttributes(values)
                opening = attributes.take(self.opening_elements)
                values = attributes.generic
            children = [
                *opening,
                *self.generic_attributes(values),
                self._polygon(path, face, f"{id_prefix}.{index}"),
            ]
            yield feature(self.surface_path(face), f"{id_prefix}.{index}.surface", children)

    def polygons(self, path: str, faces: Iterable[Face], id_prefix: str = "") -> str:
        """Return the element at `path` with a polygon for each face as its members, or nothing if none.

        With an `id_prefix`, those that have a texture get it, and an id for that.
        """
        members = []
        for index, face in enumerate(faces):
            name = f"{id_prefix}.{index}" if id_prefix and face._texture else ""
            members.append("\n" + self._polygon("gml:surfaceMember/gml:Polygon", face, name))
        return element(path, "".join(members)) if members else ""

    def terrain_curves(self, tag: str, building: Building) -> str:
        """Return the element with the lines where a building meets the terrain, or nothing if it has none.

        GDAL would take them for the building's geometry, so its profile has none.
        """
        members = [
            element("gml:curveMember/gml:LineString/gml:posList", self._positions(line[:-1]), _IN_SPACE)
            for line in building._terrain_curves
        ]
        return element(f"{tag}/gml:MultiCurve", "".join(members)) if members and not self.is_for_gdal else ""

    def _polygon(self, path: str, face: Face, name: str) -> str:
        """Return a face as the gml:Polygon at `path`. If it has the id `name`, note any texture for it."""
        ring_ids = [""] * len(face.rings)
        if name and face._texture:
            ring_ids = [f"{name}.r{index}" for index in range(len(face.rings))]
            rings = dict(zip(ring_ids, face._ring_coordinates, strict=True))
            self._appearance.add(face._texture.atlas, name, rings)
        text = ""
        for index, ring in enumerate(face.rings):
            text += element("gml:interior" if index else "gml:exterior", self._ring(ring, ring_ids[index]))
        return element(path, text, f' gml:id="{name}"' if name else "")

    def _ring(self, ring: Floats, name: str) -> str:
        """Return an open ring as a gml:LinearRing, with the id `name` unless that is empty."""
        start = f'<gml:LinearRing gml:id="{name}">' if name else "<gml:LinearRing>"
        return f"{start}<gml:posList{_IN_SPACE}>{self._positions(ring)}</gml:posList></gml:LinearRing>"

    def _positions(self, ring: Floats) -> str:
        """Return the coordinates of an open ring as text, closed by its first corner."""
        # Adding zero turns -0.0 into 0.0.
        values = (ring + 0.0).ravel().tolist()
        return self._numbers(values + values[:3])

    def _numbers(self, values: Sequence[float]) -> str:
        """Return the x, y and z of points as text, parted by spaces and rounded to millimetres."""
        pattern = _point_format(self.catalogue.decimals) * (len(values) // 3)
        return (pattern % tuple(values))[:-1]

    def _bounds(self) -> str:
        """Return the envelope of all buildings, which names their system if it has an EPSG code."""
        extent = self.catalogue.extent
        if extent is None:
            return element("gml:Null", "inapplicable")
        attributes = _IN_SPACE
        if srs_name := _srs_name(self.catalogue.crs):
            attributes += f' srsName="{srs_name}"'
        low, high = map(self._numbers, extent.tolist())
        corners = element("gml:lowerCorner", low) + element("gml:upperCorner", high)
        return element("gml:Envelope", corners, attributes)


@cache
def _point_format(decimals: tuple[int, int, int]) -> str:
    """Return the format of a point whose x, y and z have so many decimals, with a space after each."""
    return "".join(f"%.{count}f " for count in decimals)


def _texts_as_metadata(texts: Mapping[str, str]) -> str:
    """Return metadata with an element for each text, whose tag is its key."""
    return metadata("".join(element(key, escaped(text), ' xmlns=""') for key, text in texts.items()))


def _srs_name(crs: str | None) -> str | None:
    """Return the srsName for coordinates that have east first, or None if the system has no EPSG code.

    A URN promises the registry's order of axes, whereas the short form is read with east first.
    """
    codes = epsg_codes(crs) if crs else []
    if not codes:
        return None
    short = f"EPSG:{'+'.join(codes)}"
    if has_north_first(parse(short)):
        return short
    names = [f"crs:EPSG::{code}" for code in codes]
    if len(names) == 1:
        return f"urn:ogc:def:{names[0]}"
    return f"urn:ogc:def:crs,{','.join(names)}"


def kind_of(value: Attribute) -> str:
    """Return the kind of generic attribute that holds a value: "string", "int" or "double"."""
    if isinstance(value, str):
        return "string"
    return "int" if isinstance(value, int) else "double"

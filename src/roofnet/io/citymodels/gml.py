"""What the writers of both versions of CityGML share.

They write text, since building a tree took longer than fitting a simple roof. A user's text goes through
`escaped`, and ids come from the catalogue, which makes them legal.

GDAL's GML driver takes the last geometry in a building, follows no links, and mixes the attributes of what is
nested with the building's. So in its profile nothing is nested, and a copy of all the polygons comes last.
"""

import shutil
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import IO, ClassVar

from roofnet.geometry.arrays import Floats
from roofnet.io.citymodels.catalogue import (
    Catalogue,
    face_attributes,
    installations_of,
    levels_of,
    shown_faces,
    writable,
)
from roofnet.io.files import atomic
from roofnet.io.systems import epsg_codes, is_northing_first
from roofnet.model.building import OUTPUT_DECIMALS, Attribute, Building, Installation
from roofnet.model.face import Face
from roofnet.model.shapes import FUNCTION_CODE_SPACE, ROOF_TYPE_CODE_SPACE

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
    **dict.fromkeys(("floor_offset", "lowest_wall"), "m"),
    **dict.fromkeys(("area", "missed_area", "unsupported_area", "over_ground_area", "cut_area"), "m2"),
    **dict.fromkeys(("shared_area", "shared_wall_area"), "m2"),
    "volume": "m3",
}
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


def ring_text(face: Face) -> str:
    """Return the exterior and interior rings of a face, as the content of a gml:Polygon."""
    text = element("gml:exterior/gml:LinearRing/gml:posList", _positions(face.rings[0]), ' srsDimension="3"')
    for hole in face.rings[1:]:
        text += element("gml:interior/gml:LinearRing/gml:posList", _positions(hole), ' srsDimension="3"')
    return text


def polygons(path: str, faces: Iterable[Face]) -> str:
    """Return the element at `path` with a polygon for each face as its members."""
    members = ["\n" + element("gml:surfaceMember/gml:Polygon", ring_text(face)) for face in faces]
    return element(path, "".join(members))


def links(path: str, count: int, name: str) -> str:
    """Return the element at `path` with links to the first `count` polygons of the feature `name`."""
    members = [f'\n<gml:surfaceMember xlink:href="#{name}.{index}"/>' for index in range(count)]
    return element(path, "".join(members))


def metadata(content: str) -> str:
    """Wrap `content` as metadata, GML's place for what no schema foresees. Empty content stays empty."""
    if not content:
        return ""
    return element("gml:metaDataProperty/gml:GenericMetaData", content)


def named_value(prefix: str, kind: str, key: str, value: str, uom: str = "") -> str:
    """Return a generic attribute in the form of CityGML 2.0. `key` and `value` are escaped already."""
    return element(f"{prefix}{kind}Attribute", element(f"{prefix}value", value, uom), f' name="{key}"')


def roof_type(building: Building) -> str:
    """Return the building's roofType element, or nothing if it has no roof type."""
    if code := building.roof_type:
        return element("bldg:roofType", code, f' codeSpace="{ROOF_TYPE_CODE_SPACE}"')
    # Another program's code may be from a list that is not known, so it gets no code space.
    other = building.attributes.get("roofType")
    return "" if other is None else element("bldg:roofType", escaped(other))


def function(installation: Installation) -> str:
    """Return the element that gives an installation's function as a SIG3D code."""
    return element("bldg:function", installation.function, f' codeSpace="{FUNCTION_CODE_SPACE}"')


def _positions(ring: Floats) -> str:
    """Return the coordinates of an open ring as text, closed by its first corner."""
    # Adding zero turns -0.0 into 0.0.
    values = (ring + 0.0).ravel().tolist()
    return _numbers(values + values[:3])


def _numbers(values: Sequence[float]) -> str:
    """Return coordinates as text, parted by spaces and rounded to the output grid."""
    pattern = f"%.{OUTPUT_DECIMALS}f " * len(values)
    return (pattern % tuple(values))[:-1]


class GmlWriter(ABC):
    """The base of both CityGML writers.

    Buildings wait in `spool`, because the envelope comes first in the file and is known last.
    """

    namespaces: ClassVar[Mapping[str, str]]
    """The version's namespaces by prefix. That of the core module has no prefix."""
    version: ClassVar[str]
    surface_geometry: ClassVar[str]
    """The tag of the element that holds a semantic surface's polygons."""

    def __init__(self, spool: IO[bytes], catalogue: Catalogue) -> None:
        self._spool = spool
        self.catalogue = catalogue
        self.is_for_gdal = catalogue.gml_profile == "gdal"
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

    def add(self, building: Building) -> None:
        """Append a building to the spool."""
        name = self.catalogue.enter(building)
        member = feature("cityObjectMember/bldg:Building", name, self.children(building, name))
        self._spool.write(member.encode() + b"\n")

    def finish(self, path: Path) -> None:
        """Write the header and the spooled buildings to `path`."""
        extras = self.catalogue.reference_extras(most_codes=2)
        extra_elements = [element(key, escaped(text), ' xmlns=""') for key, text in extras.items()]
        lines = (
            '<?xml version="1.0" encoding="UTF-8"?>',
            self._root_tag(),
            metadata("".join(extra_elements)),
            element("gml:description", escaped(self.catalogue.provenance)),
            element("gml:boundedBy", self._bounds()),
        )
        with atomic(path) as file:
            file.write("\n".join(filter(None, lines)).encode() + b"\n")
            self._spool.seek(0)
            shutil.copyfileobj(self._spool, file)
            file.write(b"</CityModel>\n")

    def _root_tag(self) -> str:
        """Return the opening tag of the city model, which declares the namespaces and their schemas."""
        declarations = ""
        for prefix, address in {**self.namespaces, **_COMMON_NAMESPACES}.items():
            key = f"xmlns:{prefix}" if prefix else "xmlns"
            declarations += f' {key}="{address}"'
        schemas = " ".join(
            f"{self.namespaces[prefix]} http://schemas.opengis.net/citygml/{name}/{self.version}/{name}.xsd"
            for prefix, name in (("bldg", "building"), ("gen", "generics"))
        )
        return f'<CityModel{declarations} xsi:schemaLocation="{schemas}">'

    def attributes(self, values: Mapping[str, Attribute], lengths: Collection[str] = ()) -> list[str]:
        """Return a generic attribute for each value. `lengths` names further ones that are in metres."""
        written = []
        for key, value in values.items():
            if key == "roofType":  # It has an element of its own.
                continue
            is_length = key.removesuffix("_error") in lengths
            start, end = self._cached_attribute_tags(key, kind_of(value), is_length)
            text = value if type(value) is float else escaped(value)
            written.append(f"{start}{text}{end}")
        return written

    def _attribute_tags(self, key: str, kind: str, is_length: bool) -> list[str]:
        """Return the text before an attribute's value and that after it, which most buildings share."""
        unit = _UNITS_OF_MEASURE.get(key.removesuffix("_error"), "m" if is_length else "")
        # GDAL reads no attribute that has a unit.
        if unit and kind == "double" and not self.is_for_gdal:
            text = self.attribute("measure", escaped(key), "\0", f' uom="{unit}"')
        else:
            text = self.attribute(kind, escaped(key), "\0", "")
        return text.split("\0")

    def levels(self, building: Building) -> dict[str, Sequence[Face]]:
        """Return the faces to be written at each level. For GDAL, those of parts and installations follow."""
        levels = levels_of(building, self.catalogue.lods)
        return {lod: shown_faces(building, [lod]) if self.is_for_gdal else levels[lod] for lod in levels}

    def solid(self, path: str, building: Building, lod: str, name: str) -> str:
        """Return the solid of a level. At LoD2 it links to the polygons of the semantic surfaces."""
        faces = levels_of(building, [lod])[lod]
        return polygons(path, faces) if lod.startswith("1") else links(path, len(faces), name)

    def nested(self, building: Building) -> tuple[Sequence[Installation], Sequence[Building]]:
        """Return the installations and the parts that are written inside a building: none for GDAL."""
        if self.is_for_gdal:
            return (), ()
        return installations_of(building, self.catalogue.lods), building.parts

    def surfaces(self, faces: Sequence[Face], name: str) -> Iterable[str]:
        """Yield each face as a semantic surface, which owns the polygon that solids link to."""
        path = f"{self.surface_geometry}/gml:MultiSurface/gml:surfaceMember/gml:Polygon"
        for index, face in enumerate(faces):
            children = [
                *self.attributes(face_attributes(face)),
                element(path, ring_text(face), f' gml:id="{name}.{index}"'),
            ]
            yield feature(self.surface_path(face), f"{name}.{index}.surface", children)

    def _bounds(self) -> str:
        """Return the envelope of all buildings, which names their system if it has an EPSG code."""
        extent = self.catalogue.extent
        if extent is None:
            return element("gml:Null", "inapplicable")
        attributes = ' srsDimension="3"'
        if self.catalogue.crs and (codes := epsg_codes(self.catalogue.crs)):
            attributes += f' srsName="{_srs_name(codes)}"'
        low, high = map(_numbers, extent.tolist())
        corners = element("gml:lowerCorner", low) + element("gml:upperCorner", high)
        return element("gml:Envelope", corners, attributes)


def _srs_name(codes: list[str]) -> str:
    """Return the srsName for coordinates that have east first, in a system of one or two EPSG codes.

    A URN promises the registry's order of axes, whereas the short form is read with east first.
    """
    short = f"EPSG:{'+'.join(codes)}"
    if is_northing_first(short):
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


def lod2_faces(levels: Mapping[str, Sequence[Face]]) -> Sequence[Face]:
    """Return the faces of the finer LoD2 among the levels, or none if there is no LoD2."""
    return levels.get("2.3", levels.get("2.2", ()))

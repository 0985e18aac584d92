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
from roofnet.model.building import GRID_DECIMALS, Attribute, Building, Installation
from roofnet.model.face import Face
from roofnet.model.shapes import FUNCTION_CODE_SPACE, ROOF_TYPE_CODE_SPACE

_COMMON = {"xlink": "http://www.w3.org/1999/xlink", "xsi": "http://www.w3.org/2001/XMLSchema-instance"}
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
    if not isinstance(value, str) or value.isidentifier():
        return str(int(value) if isinstance(value, bool) else value)  # CityGML has no boolean attribute.
    return writable(value).translate(_ESCAPES)


def element(path: str, content: str, attributes: str = "") -> str:
    """The nested elements of a path like "a/gml:b". The last gets the attributes, and holds the content."""
    start, end = _tags(path)
    return f"{start}{attributes}>{content}{end}"


@cache
def _tags(path: str) -> tuple[str, str]:
    steps = path.split("/")
    return "<" + "><".join(steps), "</" + "></".join(reversed(steps)) + ">"


def feature(path: str, name: str, children: Iterable[str]) -> str:
    """An element with an id, and a line for each child."""
    return element(path, "\n".join(["", *filter(None, children), ""]), f' gml:id="{name}"')


def ring_text(face: Face) -> str:
    text = element("gml:exterior/gml:LinearRing/gml:posList", _positions(face.rings[0]), ' srsDimension="3"')
    for hole in face.rings[1:]:
        text += element("gml:interior/gml:LinearRing/gml:posList", _positions(hole), ' srsDimension="3"')
    return text


def polygons(path: str, faces: Iterable[Face]) -> str:
    members = ["\n" + element("gml:surfaceMember/gml:Polygon", ring_text(face)) for face in faces]
    return element(path, "".join(members))


def links(path: str, count: int, name: str) -> str:
    return element(
        path, "".join([f'\n<gml:surfaceMember xlink:href="#{name}.{index}"/>' for index in range(count)])
    )


def metadata(content: str) -> str:
    """GML's place for what no schema foresees."""
    return content and element("gml:metaDataProperty/gml:GenericMetaData", content)


def named_value(prefix: str, kind: str, key: str, value: str, uom: str = "") -> str:
    """A generic attribute in the form of CityGML 2.0."""
    return element(f"{prefix}{kind}Attribute", element(f"{prefix}value", value, uom), f' name="{key}"')


def roof_type(building: Building) -> str:
    if code := building.roof_type:
        return element("bldg:roofType", code, f' codeSpace="{ROOF_TYPE_CODE_SPACE}"')
    # Another program's, from a list that is not known.
    other = building.attributes.get("roofType")
    return "" if other is None else element("bldg:roofType", escaped(other))


def function(installation: Installation) -> str:
    return element("bldg:function", installation.function, f' codeSpace="{FUNCTION_CODE_SPACE}"')


def _positions(ring: Floats) -> str:
    # Adding zero turns -0.0 into 0.0.
    values = (ring + 0.0).ravel().tolist()
    return _numbers(values + values[:3])


def _numbers(values: Sequence[float]) -> str:
    return (f"%.{GRID_DECIMALS}f " * len(values) % tuple(values))[:-1]


class GmlWriter(ABC):
    """Buildings wait in `spool`, because the envelope comes first in the file and is known last."""

    namespaces: ClassVar[Mapping[str, str]]
    """By prefix; the core's has none."""
    version: ClassVar[str]
    surface_geometry: ClassVar[str]

    def __init__(self, spool: IO[bytes], catalogue: Catalogue) -> None:
        self._spool, self.catalogue = spool, catalogue
        self.is_for_gdal = catalogue.gml_profile == "gdal"
        self._around = cache(self._split_attribute)

    @abstractmethod
    def children(self, building: Building, name: str) -> Iterable[str]:
        """Of a building or a part of one."""

    @abstractmethod
    def attribute(self, kind: str, key: str, value: str, uom: str) -> str: ...

    @abstractmethod
    def surface_path(self, face: Face) -> str: ...

    def add(self, building: Building) -> None:
        name = self.catalogue.enter(building)
        self._spool.write(
            feature("cityObjectMember/bldg:Building", name, self.children(building, name)).encode() + b"\n"
        )

    def finish(self, path: Path) -> None:
        declared = "".join(
            f' xmlns{prefix and ":"}{prefix}="{address}"'
            for prefix, address in {**self.namespaces, **_COMMON}.items()
        )
        schemas = " ".join(
            f"{self.namespaces[prefix]} http://schemas.opengis.net/citygml/{name}/{self.version}/{name}.xsd"
            for prefix, name in (("bldg", "building"), ("gen", "generics"))
        )
        extras = self.catalogue.reference_extras(2)
        lines = (
            '<?xml version="1.0" encoding="UTF-8"?>',
            f'<CityModel{declared} xsi:schemaLocation="{schemas}">',
            metadata("".join(element(key, escaped(text), ' xmlns=""') for key, text in extras.items())),
            element("gml:description", escaped(self.catalogue.provenance)),
            element("gml:boundedBy", self._bounds()),
        )
        with atomic(path) as file:
            file.write("\n".join(filter(None, lines)).encode() + b"\n")
            self._spool.seek(0)
            shutil.copyfileobj(self._spool, file)
            file.write(b"</CityModel>\n")

    def attributes(self, values: Mapping[str, Attribute], lengths: Collection[str] = ()) -> list[str]:
        """`lengths` names those in metres beside the usual ones. GDAL reads no attribute that has a unit."""
        written = []
        for key, value in values.items():
            if key != "roofType":  # It has an element.
                start, end = self._around(key, kind_of(value), key.removesuffix("_error") in lengths)
                written.append(f"{start}{value if type(value) is float else escaped(value)}{end}")
        return written

    def _split_attribute(self, key: str, kind: str, is_length: bool) -> list[str]:
        """What stands before its value and after it, which is the same for most buildings."""
        uom = _UNITS_OF_MEASURE.get(key.removesuffix("_error")) or ("m" if is_length else "")
        kind, uom = (
            ("measure", f' uom="{uom}"') if uom and kind == "double" and not self.is_for_gdal else (kind, "")
        )
        return self.attribute(kind, escaped(key), "\0", uom).split("\0")

    def levels(self, building: Building) -> dict[str, Sequence[Face]]:
        """The faces to be written at each level. For GDAL, those of parts and installations follow."""
        levels = levels_of(building, self.catalogue.lods)
        return {lod: shown_faces(building, [lod]) if self.is_for_gdal else levels[lod] for lod in levels}

    def solid(self, path: str, building: Building, lod: str, name: str) -> str:
        """At LoD2 it links to the polygons of the semantic surfaces."""
        faces = levels_of(building, [lod])[lod]
        return polygons(path, faces) if lod.startswith("1") else links(path, len(faces), name)

    def nested(self, building: Building) -> tuple[Sequence[Installation], Sequence[Building]]:
        if self.is_for_gdal:
            return (), ()
        return installations_of(building, self.catalogue.lods), building.parts

    def surfaces(self, faces: Sequence[Face], name: str) -> Iterable[str]:
        """Each face as a semantic surface, which owns the polygon that solids link to."""
        path = f"{self.surface_geometry}/gml:MultiSurface/gml:surfaceMember/gml:Polygon"
        for index, face in enumerate(faces):
            children = [
                *self.attributes(face_attributes(face)),
                element(path, ring_text(face), f' gml:id="{name}.{index}"'),
            ]
            yield feature(self.surface_path(face), f"{name}.{index}.surface", children)

    def _bounds(self) -> str:
        extent, attributes = self.catalogue.extent, ' srsDimension="3"'
        if extent is None:
            return element("gml:Null", "inapplicable")
        if codes := epsg_codes(self.catalogue.crs or ""):
            attributes += f' srsName="{_srs_name(codes)}"'
        low, high = map(_numbers, extent.tolist())
        return element(
            "gml:Envelope", element("gml:lowerCorner", low) + element("gml:upperCorner", high), attributes
        )


def _srs_name(codes: list[str]) -> str:
    """A URN promises the registry's order of axes, and the short form is read with east first."""
    if is_northing_first(short := f"EPSG:{'+'.join(codes)}"):
        return short
    names = [f"crs:EPSG::{code}" for code in codes]
    return "urn:ogc:def:" + ",".join(names if len(names) == 1 else ["crs", *names])


def kind_of(value: Attribute) -> str:
    return "string" if isinstance(value, str) else "int" if isinstance(value, int) else "double"

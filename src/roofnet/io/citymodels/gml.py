"""What the writers of both versions of CityGML share.

They write text, since building a tree took longer than fitting a simple roof. A user's text goes through
`escaped`, and ids come from the catalogue, which makes them legal.
"""

import shutil
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import IO, ClassVar

from roofnet.arrays import Floats
from roofnet.io.citymodels.catalogue import Catalogue, face_attributes, levels_of, writable
from roofnet.io.crs import epsg_codes
from roofnet.io.files import atomic
from roofnet.model.building import GRID_DECIMALS, Attribute, Building, Installation
from roofnet.model.face import Face
from roofnet.model.shapes import FUNCTION_CODE_SPACE, ROOF_TYPE_CODE_SPACE

_COMMON = {"xlink": "http://www.w3.org/1999/xlink", "xsi": "http://www.w3.org/2001/XMLSchema-instance"}
_ESCAPES = str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
)


def escaped(value: Attribute) -> str:
    if not isinstance(value, str) or value.isidentifier():
        return str(value)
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
    outer, *holes = (_positions(ring) for ring in face.rings)
    text = element("gml:exterior/gml:LinearRing/gml:posList", outer, ' srsDimension="3"')
    return text + "".join(
        element("gml:interior/gml:LinearRing/gml:posList", hole, ' srsDimension="3"') for hole in holes
    )


def polygons(path: str, rings: Iterable[str]) -> str:
    return element(path, "".join(["\n" + element("gml:surfaceMember/gml:Polygon", text) for text in rings]))


def links(path: str, count: int, name: str) -> str:
    return element(
        path, "".join([f'\n<gml:surfaceMember xlink:href="#{name}.{index}"/>' for index in range(count)])
    )


def roof_type(building: Building) -> str:
    code = building.roof_type
    return element("bldg:roofType", code, f' codeSpace="{ROOF_TYPE_CODE_SPACE}"') if code else ""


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

    @abstractmethod
    def children(self, building: Building, name: str) -> Iterable[str]:
        """Of a building or a part of one."""

    @abstractmethod
    def attribute(self, kind: str, key: str, value: str) -> str: ...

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
        lines = (
            '<?xml version="1.0" encoding="UTF-8"?>',
            f'<CityModel{declared} xsi:schemaLocation="{schemas}">',
            element("gml:description", escaped(self.catalogue.provenance)),
            element("gml:boundedBy", self._bounds()),
        )
        with atomic(path) as file:
            file.write("\n".join(lines).encode() + b"\n")
            self._spool.seek(0)
            shutil.copyfileobj(self._spool, file)
            file.write(b"</CityModel>\n")

    def attributes(self, values: Mapping[str, Attribute]) -> list[str]:
        return [self.attribute(_kind(value), escaped(key), escaped(value)) for key, value in values.items()]

    def levels(self, building: Building) -> dict[str, list[str]]:
        """For each level of detail to be written, the text of each face's rings."""
        levels = levels_of(building, self.catalogue.lods)
        return {lod: list(map(ring_text, faces)) for lod, faces in levels.items()}

    def surfaces(self, faces: Sequence[Face], rings: Iterable[str], name: str) -> Iterable[str]:
        """Each face as a semantic surface, which owns the polygon that solids link to."""
        path = f"{self.surface_geometry}/gml:MultiSurface/gml:surfaceMember/gml:Polygon"
        for index, (face, text) in enumerate(zip(faces, rings, strict=True)):
            children = [
                *self.attributes(face_attributes(face)),
                element(path, text, f' gml:id="{name}.{index}"'),
            ]
            yield feature(self.surface_path(face), f"{name}.{index}.surface", children)

    def _bounds(self) -> str:
        extent, attributes = self.catalogue.extent, ' srsDimension="3"'
        if extent is None:
            return element("gml:Null", "inapplicable")
        if self.catalogue.crs:
            names = [f"crs:EPSG::{code}" for code in epsg_codes(self.catalogue.crs)]
            name = ",".join(names if len(names) == 1 else ["crs", *names])
            attributes += f' srsName="urn:ogc:def:{name}"'
        low, high = map(_numbers, extent.tolist())
        return element(
            "gml:Envelope", element("gml:lowerCorner", low) + element("gml:upperCorner", high), attributes
        )


def _kind(value: Attribute) -> str:
    return "string" if isinstance(value, str) else "int" if isinstance(value, int) else "double"

"""What the writers of both versions of CityGML share."""

import shutil
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import IO, Any, ClassVar

from lxml import etree

from roofnet.building import GRID_DECIMALS, Building, Face
from roofnet.io.catalogue import Catalogue
from roofnet.io.crs import epsg_codes
from roofnet.io.files import atomic

Element = Any

_COMMON = {"xlink": "http://www.w3.org/1999/xlink", "xsi": "http://www.w3.org/2001/XMLSchema-instance"}
_CORNER = " ".join([f"%.{GRID_DECIMALS}f"] * 3)


class GmlWriter(ABC):
    """Buildings wait in `spool`, because the envelope comes first in the file and is known last."""

    namespaces: ClassVar[Mapping[str | None, str]]
    version: ClassVar[str]

    def __init__(self, spool: IO[bytes], catalogue: Catalogue) -> None:
        self._spool, self.catalogue = spool, catalogue
        self._namespaces = dict([*self.namespaces.items(), *_COMMON.items()])
        self._tags: dict[str, list[str]] = {}

    @abstractmethod
    def add_building(
        self, parent: Element, building: Building, name: str, kind: str = "Building"
    ) -> None: ...

    def add(self, building: Building) -> None:
        root = self._root()
        self.add_building(self.nested(root, "cityObjectMember"), building, self.catalogue.enter(building))
        # Serialised within a root that is then cut off, so that namespaces are declared only once.
        text = etree.tostring(root, encoding="utf-8", pretty_print=True)
        self._spool.write(text[text.index(b"\n") + 1 : text.rindex(b"</")])

    def finish(self, path: Path) -> None:
        root = self._root()
        modules = ("bldg", "building"), ("gen", "generics")
        schemas = (
            f"{self.namespaces[own]} http://schemas.opengis.net/citygml/{name}/{self.version}/{name}.xsd"
            for own, name in modules
        )
        root.set(self._tag("xsi:schemaLocation"), " ".join(schemas))
        self.nested(root, "gml:description").text = self.catalogue.provenance
        self._add_bounds(self.nested(root, "gml:boundedBy"))
        text = etree.tostring(root, encoding="UTF-8", pretty_print=True, xml_declaration=True)
        end = text.rindex(b"</")
        with atomic(path) as file:
            file.write(text[:end])
            self._spool.seek(0)
            shutil.copyfileobj(self._spool, file)
            file.write(text[end:])

    def nested(self, parent: Element, path: str, name: str | None = None, **attributes: str) -> Element:
        """Add the elements of a path like "a/gml:b". The last gets the attributes, and `name` as its id."""
        if path not in self._tags:
            self._tags[path] = [self._tag(step) for step in path.split("/")]
        for tag in self._tags[path]:
            parent = etree.SubElement(parent, tag)
        if name:
            attributes[f"{{{self.namespaces['gml']}}}id"] = name
        if attributes:
            parent.attrib.update(attributes)
        return parent

    def add_polygons(self, parent: Element, faces: Iterable[Face], name: str | None = None) -> None:
        for face in faces:
            polygon = self.nested(parent, "gml:surfaceMember/gml:Polygon", name)
            for index, ring in enumerate(face.rings):
                points = (ring + 0.0).tolist()
                path = (
                    "gml:interior/gml:LinearRing/gml:posList"
                    if index
                    else "gml:exterior/gml:LinearRing/gml:posList"
                )
                self.nested(polygon, path, srsDimension="3").text = _coordinates(points + points[:1])

    def add_links(self, parent: Element, count: int, name: str) -> None:
        for index in range(count):
            self.nested(parent, "gml:surfaceMember").set(f"{{{_COMMON['xlink']}}}href", f"#{name}.{index}")

    def _tag(self, step: str) -> str:
        prefix, _, name = step.rpartition(":")
        return f"{{{self._namespaces[prefix or None]}}}{name}"

    def _root(self) -> Element:
        return etree.Element(self._tag("CityModel"), nsmap=self._namespaces)

    def _add_bounds(self, parent: Element) -> None:
        if self.catalogue.extent is None:
            self.nested(parent, "gml:Null").text = "inapplicable"
            return
        envelope = self.nested(parent, "gml:Envelope", srsDimension="3")
        if self.catalogue.crs:
            names = [f"crs:EPSG::{code}" for code in epsg_codes(self.catalogue.crs)]
            envelope.set("srsName", "urn:ogc:def:" + ",".join(names if len(names) == 1 else ["crs", *names]))
        for tag, corner in zip(("lowerCorner", "upperCorner"), self.catalogue.extent.tolist(), strict=True):
            self.nested(envelope, f"gml:{tag}").text = _coordinates([corner])


def _coordinates(points: Sequence[Sequence[float]]) -> str:
    return " ".join([_CORNER % tuple(point) for point in points])


def attribute_kind(value: object) -> str:
    return "string" if isinstance(value, str) else "int" if isinstance(value, int) else "double"

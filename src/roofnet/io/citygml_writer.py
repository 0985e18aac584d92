"""CityGML 2.0, LoD2."""

import shutil
from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import IO, Any

from lxml import etree

from roofnet.arrays import Floats
from roofnet.building import GRID_DECIMALS, Attribute, Building, Face, Installation
from roofnet.io.catalogue import Catalogue, face_attributes, measured_height, writable
from roofnet.io.crs import epsg_codes
from roofnet.shapes import FUNCTION_CODE_SPACE, ROOF_TYPE_CODE_SPACE

_NAMESPACES = {
    None: "http://www.opengis.net/citygml/2.0",
    "bldg": "http://www.opengis.net/citygml/building/2.0",
    "gen": "http://www.opengis.net/citygml/generics/2.0",
    "gml": "http://www.opengis.net/gml",
    "xlink": "http://www.w3.org/1999/xlink",
    "xsi": "http://www.w3.org/2001/XMLSchema-instance",
}
_CORE, _BLDG, _GEN, _GML, _XLINK, _XSI = (f"{{{uri}}}" for uri in _NAMESPACES.values())
_SCHEMAS = " ".join(
    f"{_NAMESPACES[prefix]} http://schemas.opengis.net/citygml/{module}/2.0/{module}.xsd"
    for prefix, module in (("bldg", "building"), ("gen", "generics"))
)

_Element = Any


class CityGMLWriter:
    """Buildings wait in `spool`, because the envelope comes first in the file and is known last."""

    def __init__(self, spool: IO[bytes]) -> None:
        self._spool, self._catalogue = spool, Catalogue()

    def add(self, building: Building) -> None:
        root = _city_model()
        _add_building(_nested(root, _CORE + "cityObjectMember"), building, self._catalogue.enter(building))
        # Serialised within a root that is then cut off, so that namespaces are declared only once.
        text = etree.tostring(root, encoding="utf-8", pretty_print=True)
        self._spool.write(text[text.index(b"\n") + 1 : text.rindex(b"</")])

    def finish(self, file: IO[bytes]) -> None:
        root = _city_model()
        root.set(_XSI + "schemaLocation", _SCHEMAS)
        bounds = _nested(root, _GML + "boundedBy")
        if self._catalogue.extent is None:
            _nested(bounds, _GML + "Null").text = "inapplicable"
        else:
            _add_envelope(bounds, self._catalogue.extent, self._catalogue.crs)
        text = etree.tostring(root, encoding="UTF-8", pretty_print=True, xml_declaration=True)
        end = text.rindex(b"</")
        file.write(text[:end])
        self._spool.seek(0)
        shutil.copyfileobj(self._spool, file)
        file.write(text[end:])


def _city_model() -> _Element:
    return etree.Element(_CORE + "CityModel", nsmap=_NAMESPACES)


def _nested(parent: _Element, *tags: str) -> _Element:
    for tag in tags:
        parent = etree.SubElement(parent, tag)
    return parent


def _coordinates(points: Sequence[Sequence[float]]) -> str:
    return " ".join(f"{value + 0.0:.{GRID_DECIMALS}f}" for point in points for value in point)


def _add_envelope(parent: _Element, extent: Floats, crs: str | None) -> None:
    envelope = etree.SubElement(parent, _GML + "Envelope", srsDimension="3")
    if crs:
        names = [f"crs:EPSG::{code}" for code in epsg_codes(crs)]
        envelope.set("srsName", "urn:ogc:def:" + ",".join(names if len(names) == 1 else ["crs", *names]))
    for tag, corner in zip(("lowerCorner", "upperCorner"), extent.tolist(), strict=True):
        _nested(envelope, _GML + tag).text = _coordinates([corner])


def _add_attributes(parent: _Element, attributes: Mapping[str, Attribute]) -> None:
    for name, value in attributes.items():
        kind = "string" if isinstance(value, str) else "int" if isinstance(value, int) else "double"
        element = etree.SubElement(parent, f"{_GEN}{kind}Attribute", name=writable(name))
        _nested(element, _GEN + "value").text = str(writable(value))


def _add_building(parent: _Element, building: Building, name: str, tag: str = "Building") -> None:
    element = etree.SubElement(parent, _BLDG + tag, {_GML + "id": name})
    _add_attributes(element, building.attributes)
    if building.roof_type:
        etree.SubElement(
            element, _BLDG + "roofType", codeSpace=ROOF_TYPE_CODE_SPACE
        ).text = building.roof_type
    if not building.faces:
        return
    etree.SubElement(element, _BLDG + "measuredHeight", uom="m").text = str(measured_height(building))
    _add_solid(_nested(element, _BLDG + "lod2Solid"), len(building.faces), name)
    # GDAL takes the building's last geometry, and pyogrio fails on a solid and follows no links here. So the
    # polygons stand a second time, as plain surfaces.
    copies = _nested(element, _BLDG + "lod2MultiSurface", _GML + "MultiSurface")
    for index, installation in enumerate(building.installations):
        _add_installation(
            _nested(element, _BLDG + "outerBuildingInstallation"), installation, f"{name}.i{index}"
        )
    for index, face in enumerate(building.faces):
        copies.append(copy := deepcopy(_add_surface(element, face, f"{name}.{index}")))
        copy[0].attrib.clear()
    for index, part in enumerate(building.parts):
        _add_building(
            _nested(element, _BLDG + "consistsOfBuildingPart"), part, f"{name}.p{index}", "BuildingPart"
        )


def _add_installation(parent: _Element, installation: Installation, name: str) -> None:
    element = etree.SubElement(parent, _BLDG + "BuildingInstallation", {_GML + "id": name})
    _add_attributes(element, installation.attributes)
    etree.SubElement(element, _BLDG + "function", codeSpace=FUNCTION_CODE_SPACE).text = installation.function
    _add_solid(_nested(element, _BLDG + "lod2Geometry"), len(installation.faces), name)
    for index, face in enumerate(installation.faces):
        _add_surface(element, face, f"{name}.{index}")


def _add_solid(parent: _Element, faces: int, name: str) -> None:
    shell = _nested(parent, _GML + "Solid", _GML + "exterior", _GML + "CompositeSurface")
    for index in range(faces):
        etree.SubElement(shell, _GML + "surfaceMember", {_XLINK + "href": f"#{name}.{index}"})


def _add_surface(parent: _Element, face: Face, name: str) -> _Element:
    """Returns the member that holds the polygon."""
    surface = _nested(parent, _BLDG + "boundedBy", _BLDG + face.kind)
    surface.set(_GML + "id", f"{name}.surface")
    _add_attributes(surface, face_attributes(face))
    member = _nested(surface, _BLDG + "lod2MultiSurface", _GML + "MultiSurface", _GML + "surfaceMember")
    polygon = etree.SubElement(member, _GML + "Polygon", {_GML + "id": name})
    for index, ring in enumerate(face.rings):
        linear_ring = _nested(polygon, _GML + ("interior" if index else "exterior"), _GML + "LinearRing")
        points = ring.tolist()
        etree.SubElement(linear_ring, _GML + "posList", srsDimension="3").text = _coordinates(
            points + points[:1]
        )
    return member

"""The buildings of a CityGML 1.0, 2.0 or 3.0 file, one at a time."""

from collections.abc import Iterator, Mapping
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np
from lxml import etree

from roofnet.geometry.arrays import Floats
from roofnet.io.citymodels.stored import (
    SURFACES,
    FileFrame,
    StoredBuilding,
    faces_by_geometry,
    reversed_polygon,
    semantic_face,
)
from roofnet.model.building import Attribute, Building
from roofnet.model.face import Face
from roofnet.model.shell import Polygon, Shell

_Element = Any

_HREF = "{http://www.w3.org/1999/xlink}href"
_NUMBERS = {"intattribute": int, "doubleattribute": float, "measureattribute": float}
_POLYGONS = ("Polygon", "Triangle", "PolygonPatch")


def read_citygml(path: Path) -> Iterator[StoredBuilding]:
    """Yield the buildings of a CityGML file as they are parsed."""
    with path.open("rb") as file:
        events = etree.iterparse(
            file, tag="{*}Building", resolve_entities=False, no_network=True, remove_comments=True
        )
        reference, lods = None, ("1.2", "2.2")
        for number, (_, element) in enumerate(events, 1):
            if reference is None:
                reference, lods = _preamble(element)
            yield _stored(element, f"building-{number}", reference, *lods)
            element.clear()
        if _name(events.root) not in ("CityModel", "Building", "FeatureCollection"):
            raise ValueError("not a CityGML file")


def _name(element: _Element) -> str:
    return str(element.tag).rpartition("}")[2]


def _id(element: _Element) -> str | None:
    return next((str(value) for key, value in element.items() if key.endswith("}id")), None)


def _preamble(first: _Element) -> tuple[FileFrame, tuple[str, str]]:
    """Return the file's system, and its LoD1 and LoD2, which only roofnet's settings name exactly."""
    root = first.getroottree().getroot()
    names = root.xpath("*[local-name()='boundedBy']/*/@srsName") or first.xpath("(.//@srsName)[1]")
    extras = {_name(item): item.text or "" for item in root.iterfind("{*}metaDataProperty/{*}*/{*}*")}
    description = root.findtext("{*}description") or ""
    lods = "1.3" if '"1.3"' in description else "1.2", "2.3" if '"2.3"' in description else "2.2"
    return FileFrame.of(str(names[0]) if names else None, extras), lods


def _stored(element: _Element, unnamed: str, reference: FileFrame, lod1: str, lod2: str) -> StoredBuilding:
    by_id = {name: part for part in element.iter("{*}*") if (name := _id(part))}

    def building(feature: _Element) -> Building:
        installations = [
            (
                _attributes(body),
                _surfaces(body, by_id) or _bare_faces(body, by_id, "lod2Geometry", "lod2Solid"),
            )
            for body in feature.iterfind("{*}*/{*}BuildingInstallation")
        ]
        # The copy of a block for GDAL is no LoD2.
        is_copy = feature.find("{*}metaDataProperty/{*}*/attributes") is not None
        detailed = () if is_copy else ("lod2Solid", "lod2MultiSurface")
        floors = _bare_faces(feature, by_id, "lod0FootPrint", "lod0MultiSurface")
        levels = {
            "0": [Face("GroundSurface", face.rings) for face in floors],
            lod1: _bare_faces(feature, by_id, "lod1Solid", "lod1MultiSurface"),
            lod2: _surfaces(feature, by_id) or _bare_faces(feature, by_id, *detailed),
        }
        parts = [building(part) for part in feature.iterfind("{*}*/{*}BuildingPart")]
        return reference.building(_id(feature) or unnamed, _attributes(feature), levels, installations, parts)

    shells = [
        _shell(side, by_id)
        for solid in element.iter("{*}Solid")
        for side in solid.iterchildren("{*}exterior", "{*}interior")
    ]
    stored = StoredBuilding(
        building(element), (element.findtext(".//{*}roofType") or "").strip() or None, shells
    )
    if not (stored.building.faces or stored.building.lower_lods):
        tags = "lod3MultiSurface", "lod3Solid", "lod4MultiSurface", "lod4Solid"
        found: list[_Element] = next(filter(None, (element.findall(f".//{{*}}{tag}") for tag in tags)), [])
        polygons = [polygon for geometry in found for polygon in _gather(geometry, by_id).polygons]
        stored.finer_faces = [*reference.placed(faces_by_geometry(polygons))]
    return stored


def _shell(side: _Element, by_id: Mapping[str, _Element]) -> Shell:
    is_cavity, holder = _name(side) == "interior", _name(side.getparent().getparent())
    shell = _gather(side, by_id, is_reversed=is_cavity)
    shell.is_cavity, shell.lod = is_cavity, holder[3:4] if holder.startswith("lod") else None
    return shell


def _attributes(feature: _Element) -> dict[str, Attribute]:
    """Return the generic attributes of a feature."""
    attributes: dict[str, Attribute] = {}
    for item in (*feature.iterfind("{*}*[@name]"), *feature.iterfind("{*}genericAttribute/{*}*")):
        if (text := item.findtext("{*}value")) is not None:
            attributes[item.get("name") or item.findtext("{*}name") or ""] = _typed(text, _name(item))
    # In roofnet's files it follows from the shape.
    if "roof_shape" not in attributes and (code := (feature.findtext("{*}roofType") or "").strip()):
        attributes["roofType"] = code
    return attributes


def _typed(text: str, kind: str) -> Attribute:
    """Return text as the number that its element claims it to be, or else as text."""
    try:
        number: float = _NUMBERS[kind.lower()](text)
        return number if isfinite(number) else text
    except (KeyError, ValueError, OverflowError):
        return text


def _surfaces(feature: _Element, by_id: Mapping[str, _Element]) -> list[Face]:
    return [
        semantic_face(SURFACES[_name(surface)], rings, _attributes(surface))
        for surface in feature.iterfind("{*}*/{*}*")
        if _name(surface) in SURFACES
        for geometry in surface.iterfind("{*}lod2MultiSurface")
        for rings in _gather(geometry, by_id).polygons
    ]


def _bare_faces(feature: _Element, by_id: Mapping[str, _Element], *tags: str) -> list[Face]:
    """Return the faces of the first of these geometries that the feature has."""
    geometry = next((found for tag in tags for found in feature.iterfind(f"{{*}}{tag}")), None)
    return [] if geometry is None else faces_by_geometry(_gather(geometry, by_id).polygons)


def _gather(root: _Element, by_id: Mapping[str, _Element], *, is_reversed: bool = False) -> Shell:
    """Gather the polygons below an element. Each link is followed once; one that dangles leaves a hole."""
    shell, followed, pending = Shell([]), set(), [(root, is_reversed)]
    while pending:
        element, flip = pending.pop()
        if _name(element) in _POLYGONS:
            rings = [_ring(ring) for ring in element.iter("{*}LinearRing")]
            is_closed = [len(ring) > 0 and bool((ring[0] == ring[-1]).all()) for ring in rings]
            polygon: Polygon = tuple(
                r[:-1] if closed else r for r, closed in zip(rings, is_closed, strict=True)
            )
            shell.has_open_ring |= not all(is_closed)
            shell.polygons.append(reversed_polygon(polygon) if flip else polygon)
        elif (target := element.get(_HREF, "").removeprefix("#")) in by_id and element not in followed:
            followed.add(element)
            pending.append((by_id[target], flip))
        else:
            flip ^= element.get("orientation") == "-"
            pending += [(child, flip) for child in element.iterchildren("{*}*", reversed=True)]
    return shell


def _ring(element: _Element) -> Floats:
    text = " ".join(part.text or "" for part in element.iter("{*}posList", "{*}pos", "{*}coordinates"))
    values = np.array(text.replace(",", " ").split(), float)
    if len(values) % 3 or not np.isfinite(values).all():
        raise ValueError(f"line {element.sourceline}: a ring is not a list of 3D points")
    return values.reshape(-1, 3)

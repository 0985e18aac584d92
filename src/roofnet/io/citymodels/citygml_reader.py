"""The buildings of a CityGML 1.0, 2.0 or 3.0 file, one at a time."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from lxml import etree

from roofnet.arrays import Floats
from roofnet.io.citymodels.stored import (
    SURFACES,
    Polygon,
    Shell,
    StoredBuilding,
    faces_by_geometry,
    reversed_polygon,
)
from roofnet.model.face import Face

_Element = Any

_HREF = "{http://www.w3.org/1999/xlink}href"
_SOURCE_IDS = (
    "{*}stringAttribute[@name='source_id']/{*}value",
    "{*}genericAttribute/{*}StringAttribute[{*}name='source_id']/{*}value",
)
_POLYGONS = ("Polygon", "Triangle", "PolygonPatch")


def read_citygml(path: Path) -> Iterator[StoredBuilding]:
    with path.open("rb") as file:
        events = etree.iterparse(
            file, tag="{*}Building", resolve_entities=False, no_network=True, remove_comments=True
        )
        for number, (_, element) in enumerate(events, 1):
            yield _building(element, f"building-{number}")
            element.clear()
        if _name(events.root) not in ("CityModel", "Building", "FeatureCollection"):
            raise ValueError("not a CityGML file")


def _name(element: _Element) -> str:
    return str(element.tag).rpartition("}")[2]


def _id(element: _Element) -> str | None:
    return next((str(value) for key, value in element.items() if key.endswith("}id")), None)


def _building(element: _Element, unnamed: str) -> StoredBuilding:
    by_id = {name: part for part in element.iter("{*}*") if (name := _id(part))}
    source_id = next(filter(None, map(element.findtext, _SOURCE_IDS)), None) or _id(element) or unnamed
    building = StoredBuilding(source_id, (element.findtext(".//{*}roofType") or "").strip() or None)
    for surface in element.iter(*(f"{{*}}{kind}" for kind in SURFACES)):
        is_installed = next(surface.iterancestors("{*}BuildingInstallation"), None) is not None
        for geometry in surface.iterfind("{*}lod2MultiSurface"):
            faces = [Face(SURFACES[_name(surface)], rings) for rings in _gather(geometry, by_id).polygons]
            (building.installed_faces if is_installed else building.faces).extend(faces)
    if not building.faces:
        geometries = element.findall(".//{*}lod2Solid") or element.findall(".//{*}lod2MultiSurface")
        bare = [_gather(geometry, by_id) for geometry in geometries]
        building.faces = faces_by_geometry([polygon for shell in bare for polygon in shell.polygons])
    for solid in element.iter("{*}Solid"):
        for side in solid.iterchildren("{*}exterior", "{*}interior"):
            building.shells.append(_gather(side, by_id, is_reversed=_name(side) == "interior"))
    return building


def _gather(root: _Element, by_id: Mapping[str, _Element], *, is_reversed: bool = False) -> Shell:
    """The polygons below an element. Links are followed once each; one that dangles leaves a hole."""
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

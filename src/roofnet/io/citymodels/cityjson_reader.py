"""The buildings of a CityJSON or CityJSONSeq file."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.io.citymodels.stored import (
    SURFACES,
    FileFrame,
    StoredBuilding,
    faces_by_geometry,
    reversed_polygon,
    semantic_face,
)
from roofnet.io.files import read_text, text_encoding
from roofnet.model.building import Attribute, Building
from roofnet.model.face import Face
from roofnet.model.shell import Polygon, Shell

_Json = dict[str, Any]

# How many lists lie round a geometry's lists of polygons.
_DEPTHS = {"MultiSurface": 0, "CompositeSurface": 0, "Solid": 1, "MultiSolid": 2, "CompositeSolid": 2}
# The writer derives these from the rest.
_DERIVED = ("measuredHeight", "function")


def read_cityjson(path: Path) -> Iterator[StoredBuilding]:
    """Yield the buildings of a CityJSON document."""
    document = _checked(json.loads(read_text(path)))
    return _buildings(document, document, _reference(document))


def read_cityjson_sequence(path: Path) -> Iterator[StoredBuilding]:
    """Yield the buildings of a CityJSONSeq file, a line at a time."""
    with path.open(encoding=text_encoding(path)) as file:
        header = _checked(json.loads(file.readline()))
        reference = _reference(header)
        for line in filter(str.strip, file):
            yield from _buildings(json.loads(line), header, reference)


def _checked(document: object) -> _Json:
    if not isinstance(document, dict) or document.get("type") != "CityJSON":
        raise ValueError("not a CityJSON file")
    return document


def _reference(header: _Json) -> FileFrame:
    metadata = header.get("metadata") or {}
    return FileFrame.of(metadata.get("referenceSystem"), metadata)


def _buildings(document: _Json, header: _Json, reference: FileFrame) -> Iterator[StoredBuilding]:
    transform = header.get("transform", {"scale": 1, "translate": 0})
    vertices = (
        np.array(document["vertices"], float).reshape(-1, 3) * transform["scale"] + transform["translate"]
    )
    if not np.isfinite(vertices).all():
        raise ValueError("a vertex is not a number")
    objects = document["CityObjects"]
    for name, city_object in objects.items():
        if city_object["type"] == "Building":
            yield _stored(name, objects, vertices, reference)


def _stored(top: str, objects: _Json, vertices: Floats, reference: FileFrame) -> StoredBuilding:
    family = [top]

    def building(name: str) -> Building:
        children = [
            child for child in dict.fromkeys(objects[name].get("children", [])) if child not in family
        ]
        family.extend(children)
        installations = [
            (_attributes(objects[child]), _lod2(_levels(objects[child], vertices)))
            for child in children
            if objects[child]["type"] == "BuildingInstallation"
        ]
        parts = [building(child) for child in children if objects[child]["type"] == "BuildingPart"]
        levels = _levels(objects[name], vertices)
        return reference.building(name, _attributes(objects[name]), levels, installations, parts)

    whole, roof_type = building(top), (objects[top].get("attributes") or {}).get("roofType")
    shells = [shell for member in family for shell in _shells(objects[member], vertices)]
    stored = StoredBuilding(whole, None if roof_type is None else str(roof_type), shells)
    if not (whole.faces or whole.lower_lods):
        geometries = (geometry for member in family for geometry in _geometries(objects[member])[:1])
        stored.finer_faces = [
            *reference.placed([face for item in geometries for face in _faces(item, vertices)])
        ]
    return stored


def _attributes(city_object: _Json) -> dict[str, Attribute]:
    values = city_object.get("attributes") or {}
    is_ours = "source_id" in values or "installation_type" in values
    derived = (*_DERIVED, "roofType") if "roof_shape" in values else _DERIVED
    return _flat(values, derived if is_ours else ())


def _flat(values: _Json, left_out: tuple[str, ...]) -> dict[str, Attribute]:
    """Return the values that are not left out, with lists and objects as JSON text."""
    return {
        name: json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value
        for name, value in values.items()
        if value is not None
        and name not in left_out
        and (not isinstance(value, float) or math.isfinite(value))
    }


def _geometries(city_object: _Json) -> list[_Json]:
    return [geometry for geometry in city_object.get("geometry", []) if geometry["type"] in _DEPTHS]


def _levels(city_object: _Json, vertices: Floats) -> dict[str, list[Face]]:
    """Return an object's faces under roofnet's names for the levels, the finest where several share one."""
    levels = {}
    for geometry in sorted(_geometries(city_object), key=lambda geometry: str(geometry["lod"])):
        lod, faces = str(geometry["lod"]), _faces(geometry, vertices)
        if lod.startswith("0"):
            levels["0"] = [Face("GroundSurface", face.rings) for face in faces]
        elif lod.startswith(("1", "2")):
            levels[lod if lod in ("1.3", "2.3") else f"{lod[0]}.2"] = faces
    return levels


def _lod2(levels: dict[str, list[Face]]) -> list[Face]:
    return levels.get("2.3") or levels.get("2.2", [])


def _shells(city_object: _Json, vertices: Floats) -> Iterator[Shell]:
    for geometry in _geometries(city_object):
        lod = str(geometry["lod"]) if geometry["type"] == "Solid" else None
        for solid in _solids(geometry):
            for index, shell in enumerate(solid):
                polygons = [_polygon(rings, vertices) for rings in shell]
                outward = [*map(reversed_polygon, polygons)] if index else polygons
                yield Shell(outward, is_cavity=index > 0, lod=lod)


def _solids(geometry: _Json) -> list[Any]:
    depth = _DEPTHS[geometry["type"]]
    return [] if depth == 0 else [geometry["boundaries"]] if depth == 1 else list(geometry["boundaries"])


def _polygon(rings: list[list[int]], vertices: Floats) -> Polygon:
    return tuple(vertices[ring] for ring in rings)


def _faces(geometry: _Json, vertices: Floats) -> list[Face]:
    semantics = geometry.get("semantics") or {}
    tagged = [(geometry["boundaries"], semantics.get("values"))]
    for _ in range(_DEPTHS[geometry["type"]] + 1):
        tagged = [(part, tags and tags[index]) for parts, tags in tagged for index, part in enumerate(parts)]
    if not semantics:
        return faces_by_geometry([_polygon(rings, vertices) for rings, _ in tagged])
    surfaces = semantics["surfaces"]
    return [
        semantic_face(kind, _polygon(rings, vertices), _flat(surfaces[tag], ("type", "parent", "children")))
        for rings, tag in tagged
        if tag is not None and (kind := SURFACES.get(surfaces[tag]["type"]))
    ]

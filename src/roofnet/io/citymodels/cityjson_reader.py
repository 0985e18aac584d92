"""The buildings of a CityJSON or CityJSONSeq file."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from roofnet.arrays import Floats
from roofnet.io.citymodels.stored import (
    SURFACES,
    Polygon,
    Shell,
    StoredBuilding,
    faces_by_geometry,
    reversed_polygon,
)
from roofnet.io.files import read_text, text_encoding
from roofnet.model.face import Face

_Json = dict[str, Any]

# How many lists lie round a geometry's lists of polygons.
_DEPTHS = {"MultiSurface": 0, "CompositeSurface": 0, "Solid": 1, "MultiSolid": 2, "CompositeSolid": 2}


def read_cityjson(path: Path) -> Iterator[StoredBuilding]:
    document = _checked(json.loads(read_text(path)))
    return _buildings(document, document)


def read_cityjson_sequence(path: Path) -> Iterator[StoredBuilding]:
    with path.open(encoding=text_encoding(path)) as file:
        header = _checked(json.loads(file.readline()))
        for line in filter(str.strip, file):
            yield from _buildings(json.loads(line), header)


def _checked(document: object) -> _Json:
    if not isinstance(document, dict) or document.get("type") != "CityJSON":
        raise ValueError("not a CityJSON file")
    return document


def _buildings(document: _Json, header: _Json) -> Iterator[StoredBuilding]:
    transform = header.get("transform", {"scale": 1, "translate": 0})
    vertices = (
        np.array(document["vertices"], float).reshape(-1, 3) * transform["scale"] + transform["translate"]
    )
    if not np.isfinite(vertices).all():
        raise ValueError("a vertex is not a number")
    objects = document["CityObjects"]
    for name, city_object in objects.items():
        if city_object["type"] != "Building":
            continue
        attributes = city_object.get("attributes") or {}
        roof_type = str(attributes["roofType"]) if "roofType" in attributes else None
        building = StoredBuilding(str(attributes.get("source_id", name)), roof_type)
        family = [name]
        for member in family:
            family += [child for child in objects[member].get("children", []) if child not in family]
            _add_geometry(building, objects[member], vertices)
        yield building


def _add_geometry(building: StoredBuilding, city_object: _Json, vertices: Floats) -> None:
    geometries = [geometry for geometry in city_object.get("geometry", []) if geometry["type"] in _DEPTHS]
    for geometry in geometries:
        for solid in _solids(geometry):
            for index, shell in enumerate(solid):
                polygons = [_polygon(rings, vertices) for rings in shell]
                building.shells.append(Shell([*map(reversed_polygon, polygons)] if index else polygons))
    if detailed := [geometry for geometry in geometries if str(geometry["lod"]).startswith("2")]:
        faces = _faces(max(detailed, key=lambda geometry: str(geometry["lod"])), vertices)
        is_installed = city_object["type"] == "BuildingInstallation"
        (building.installed_faces if is_installed else building.faces).extend(faces)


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
    kinds = [SURFACES.get(surface["type"]) for surface in semantics["surfaces"]]
    return [
        Face(kind, _polygon(rings, vertices))
        for rings, tag in tagged
        if tag is not None and (kind := kinds[tag])
    ]

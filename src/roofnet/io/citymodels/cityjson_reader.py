"""Parsing the buildings of a CityJSON or CityJSONSeq file."""

import io
import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import IO, Any

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.io.citymodels.lazy_json import LazyJson, plain_file, vertex_array
from roofnet.io.citymodels.levels import LOD_NAME
from roofnet.io.citymodels.parsed import (
    UNREADABLE,
    FileHeader,
    ParsedBuilding,
    ParsedFeature,
    ParsedGeometry,
    ParsedPolygon,
    ParsedSurface,
    add_attribute,
    cause_of,
    checked_corners,
    placed_template,
    reversed_polygon,
    with_area,
)
from roofnet.model.face import Attribute
from roofnet.model.shell import Polygon, Shell
from roofnet.support.text import decoded, encoding_of

_Members = dict[str, Any]
"""The members of a JSON object."""
_Surface = tuple[str | None, dict[str, Attribute]]
"""The type and the attributes of a semantic surface."""

# How many lists lie round the list of polygons in each type of geometry that has polygons.
_DEPTHS = {"MultiSurface": 0, "CompositeSurface": 0, "Solid": 1, "MultiSolid": 2, "CompositeSolid": 2}
# The city objects that are read as installations. Walls and slabs may be solids of their own.
_INSTALLATION_TYPES = ("BuildingInstallation", "BuildingConstructiveElement")
# The city objects that only group others.
_SUBDIVISION_TYPES = ("BuildingStorey", "BuildingUnit")
# The members of a semantic surface that are not its attributes.
_SURFACE_STRUCTURE = ("type", "parent", "children")


def parse_cityjson(open_file: Callable[[], IO[bytes]]) -> Iterator[ParsedBuilding]:
    """Yield the buildings of a CityJSON document."""
    for objects in _whole(open_file):
        yield from objects.buildings()


def parse_cityjson_sequence(open_file: Callable[[], IO[bytes]]) -> Iterator[ParsedBuilding]:
    """Yield the buildings of a CityJSONSeq file, a line at a time."""
    for objects in _sequence(open_file):
        yield from objects.buildings()


def parse_cityjson_scenery(
    open_file: Callable[[], IO[bytes]], *, is_sequence: bool
) -> Iterator[ParsedSurface]:
    """Yield each polygon of a CityJSON or CityJSONSeq file that is terrain or has a texture."""
    for objects in _sequence(open_file) if is_sequence else _whole(open_file):
        yield from objects.scenery()


def _whole(open_file: Callable[[], IO[bytes]]) -> Iterator["_Objects"]:
    """Yield the city objects of a CityJSON document all at once, while the file is open."""
    with open_file() as file, plain_file(file) as plain:
        document = _document(plain, first_line=1)
        yield _Objects(document, _Model(document))


def _sequence(open_file: Callable[[], IO[bytes]]) -> Iterator["_Objects"]:
    """Yield the city objects of each line of a CityJSONSeq file."""
    model = None
    with open_file() as file:
        for number, record in sequence_records(file):
            document = _document(io.BytesIO(record), first_line=number)
            if model is None or _member(document.root, "type", str) == "CityJSON":
                model = _Model(document)
            yield _Objects(document, model)
    if model is None:
        raise ValueError("not a CityJSON file")


def sequence_records(file: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    """Yield the JSON on each line of a sequence that is not blank, after the line's number."""
    for number, line in enumerate(_lines(file), 1):
        # A JSON text sequence may start each record with a separator.
        if record := line.strip().lstrip(b"\x1e"):
            yield number, record


def _lines(file: IO[bytes]) -> Iterator[bytes]:
    """Yield a file's lines, in UTF-8 if the file is in a wider encoding."""
    encoding = encoding_of(file.read(4))
    file.seek(0)
    if encoding == "utf-8-sig":
        return iter(file)
    return iter(io.BytesIO(decoded(file.read()).encode()))


def _document(file: IO[bytes], first_line: int) -> LazyJson:
    """Parse JSON that starts at a line of its file. Raise ValueError, naming the line, if it is broken."""
    try:
        return LazyJson(file)
    except json.JSONDecodeError as error:
        raise ValueError(f"line {first_line + error.lineno - 1}: broken JSON: {error.msg}") from error


def _member(value: Any, key: str, kind: type) -> Any:
    """Return a member of a JSON object if it is of this type, and otherwise an empty value of the type."""
    member = value.get(key) if isinstance(value, dict) else None
    return member if isinstance(member, kind) else kind()


class _Model:
    """What a document, or the first line of a sequence, says of all its city objects."""

    def __init__(self, document: LazyJson) -> None:
        root = document.root
        if _member(root, "type", str) != "CityJSON":
            raise ValueError("not a CityJSON file")
        metadata = _member(root, "metadata", dict)
        texts = {key: value for key, value in metadata.items() if isinstance(value, str)}
        is_by_roofnet = texts.get("generator", "").startswith("roofnet ")
        self.header = FileHeader(texts.get("referenceSystem"), texts, is_by_roofnet)
        transform = _member(root, "transform", dict)
        self.scale = _triple(transform.get("scale", [1, 1, 1]))
        self.translate = _triple(transform.get("translate", [0, 0, 0]))
        self._document = document

    def placed(self, vertices: Floats) -> Floats:
        """Return (n, 3) vertices with the transform applied. Those that cannot be read stay infinite."""
        with np.errstate(all="ignore"):
            return np.where(np.isinf(vertices), np.inf, vertices * self.scale + self.translate)

    @cached_property
    def templates(self) -> tuple[list[_Members], Floats]:
        """Return the geometry templates, and their (n, 3) vertices."""
        section = self._document.unpacked(self._document.root["geometry-templates"])
        return section["templates"], vertex_array(section["vertices-templates"])


def _triple(numbers: Any) -> Floats:
    """Return the scale or the translation of a transform. Raise ValueError unless it is three numbers."""
    triple = vertex_array([numbers])[0]
    if not np.isfinite(triple).all():
        raise ValueError("its transform does not hold three numbers each for scale and translate")
    return np.asarray(triple)


def children_by_id(objects: _Members) -> dict[str, list[str]]:
    """Return the ids of the children of each of some city objects, as far as they are among those."""
    children = {}
    for name, city_object in objects.items():
        listed = _member(city_object, "children", list)
        children[name] = [child for child in map(str, listed) if child in objects]
    # Either of `children` and `parents` may be missing. The ids give the order that the keys must not.
    listed_pairs = {(name, child) for name, own in children.items() for child in own}
    for name in sorted(objects):
        for parent in map(str, _member(objects[name], "parents", list)):
            if parent in objects and (parent, name) not in listed_pairs:
                children[parent].append(name)
    return children


class _Objects:
    """The city objects of a document or of one line of a sequence, with their vertices."""

    def __init__(self, document: LazyJson, model: _Model) -> None:
        self.model = model
        self._document = document
        self._by_id = _member(document.root, "CityObjects", dict)
        self._children = children_by_id(self._by_id)

    @cached_property
    def vertices(self) -> Floats:
        """Return the (n, 3) vertices in the file's coordinate system."""
        return self._document.vertices(self._document.root.get("vertices", []), self.model.placed)

    def type_of(self, name: str) -> str:
        """Return the type of a city object, such as "Building"."""
        return str(_member(self._by_id[name], "type", str))

    def children_of(self, name: str) -> list[str]:
        """Return the ids of a city object's children."""
        return self._children[name]

    def unpacked(self, name: str) -> Any:
        """Return a city object whole."""
        return self._document.unpacked(self._by_id[name])

    def buildings(self) -> Iterator[ParsedBuilding]:
        """Yield each building, and then, as buildings, any parts whose own building is missing."""
        parsed: set[str] = set()
        buildings = [name for name in self._by_id if self.type_of(name) == "Building"]
        parts = [name for name in self._by_id if self.type_of(name) == "BuildingPart"]
        # A part of a part goes last, so that its owner takes it.
        owned = {child for name in parts for child in self._children[name]}
        for name in (*buildings, *sorted(parts, key=owned.__contains__)):
            if name not in parsed:
                parser = _BuildingParser(self, self.vertices)
                yield parser.parse(name)
                parsed |= parser.visited

    def scenery(self) -> Iterator[ParsedSurface]:
        """Yield each polygon that is terrain or has a texture. What cannot be read is passed over."""
        appearance = _member(self._document.root, "appearance", dict)
        images = [_member(texture, "image", str) for texture in _member(appearance, "textures", list)]
        places = self._document.vertices(appearance.get("vertices-texture", []))[:, :2]
        default_theme = _member(appearance, "default-theme-texture", str)
        for name, city_object in self._by_id.items():
            is_terrain = self.type_of(name) == "TINRelief"
            for geometry in _member(city_object, "geometry", list):
                themes = _member(geometry, "texture", dict)
                if not (is_terrain or themes):
                    continue
                theme = themes.get(default_theme, next(iter(themes.values()), {}))
                with suppress(*UNREADABLE):
                    polygons = [self._document.unpacked([geometry["boundaries"], theme.get("values")])]
                    for _ in range(_DEPTHS[geometry["type"]] + 1):
                        polygons = [pair for outer in polygons for pair in _with_values(*outer)]
                    for indices, values in polygons:
                        surface = ParsedSurface(
                            tuple(_ring(row, self.vertices) for row in indices), is_terrain
                        )
                        yield _with_texture(surface, values, images, places)


def _with_texture(
    surface: ParsedSurface, values: Any, images: Sequence[str], places: Floats
) -> ParsedSurface:
    """Return a surface with the texture that its values give, or as it is if they give none."""
    try:
        coordinates = places[[row for ring in values for row in ring[1:]]]
        return surface._replace(image=images[values[0][0]], coordinates=coordinates)
    except UNREADABLE:
        return surface


class _BuildingParser:
    """The parser of one building, with its parts and installations."""

    def __init__(self, objects: _Objects, vertices: Floats) -> None:
        self._objects = objects
        self._vertices = vertices
        self._shells: list[Shell] = []
        self._faults: list[str] = []
        self.visited: set[str] = set()
        """The ids of the city objects that belong to the building."""

    def parse(self, name: str) -> ParsedBuilding:
        """Parse the building with this id."""
        header = self._objects.model.header
        self.visited.add(name)
        try:
            return ParsedBuilding(header, self._feature(name), self._shells, self._faults)
        except RecursionError:
            return ParsedBuilding(header, ParsedFeature(name), [], ["its objects are nested too deeply"])

    def _feature(self, name: str) -> ParsedFeature:
        """Parse a building, part or installation, leaving out any geometry that cannot be read."""
        feature = ParsedFeature(name)
        try:
            city_object = self._objects.unpacked(name)
        except json.JSONDecodeError as error:
            raise ValueError(f"{name}: broken JSON: {error.msg}") from error
        feature.attributes = _attributes(city_object)
        for geometry in _member(city_object, "geometry", list):
            try:
                feature.geometries += self._geometries(geometry)
            except UNREADABLE as error:
                self._faults.append(f"a geometry of {name}: {cause_of(error)}")
        feature.geometries.sort(key=lambda geometry: not _has_semantics(geometry))
        for child in self._members(name):
            is_part = self._objects.type_of(child) == "BuildingPart"
            (feature.parts if is_part else feature.installations).append(self._feature(child))
        return feature

    def _members(self, name: str) -> Iterator[str]:
        """Yield the ids of an object's parts and installations that were not met before, through storeys."""
        for child in self._objects.children_of(name):
            kind = self._objects.type_of(child)
            if child in self.visited or kind not in (
                "BuildingPart",
                *_INSTALLATION_TYPES,
                *_SUBDIVISION_TYPES,
            ):
                continue
            self.visited.add(child)
            if kind in _SUBDIVISION_TYPES:
                yield from self._members(child)
            else:
                yield child

    def _geometries(self, geometry: _Members) -> list[ParsedGeometry]:
        """Return a geometry as a list of one, or of none if it is points or lines. Keep its shells too."""
        vertices = self._vertices
        if geometry["type"] == "GeometryInstance":
            templates, template_vertices = self._objects.model.templates
            matrix = np.array(geometry["transformationMatrix"], float).reshape(4, 4)
            vertices = placed_template(template_vertices, matrix, vertices[geometry["boundaries"][0]])
            geometry = templates[geometry["template"]]
        if geometry["type"] not in _DEPTHS:
            return []
        lod = str(geometry.get("lod", "2")).strip()
        if not LOD_NAME.fullmatch(lod):
            lod = "2"
        depth = _DEPTHS[geometry["type"]]
        semantics = _member(geometry, "semantics", dict)
        surfaces = [_surface(surface) for surface in _member(semantics, "surfaces", list)]

        # Every geometry is made a list of solids, each a list of shells, each a list of polygons.
        solids = geometry["boundaries"]
        values = semantics.get("values")
        for _ in range(2 - depth):
            solids = [solids]
            values = [values]
        polygons = []
        shells = []
        for solid, solid_values in _with_values(solids, values):
            for number, (boundaries, shell_values) in enumerate(_with_values(solid, solid_values)):
                found = list(self._polygons(boundaries, shell_values, surfaces, vertices))
                is_cavity = number > 0
                outward = [reversed_polygon(item.rings) if is_cavity else item.rings for item in found]
                shells.append(Shell(outward, is_cavity=is_cavity, lod=lod if depth == 1 else None))
                polygons += found
        if depth > 0:
            self._shells += shells
        is_solid = depth > 0 and len(shells) == 1
        return [ParsedGeometry(lod, with_area(polygons, self._faults), is_solid)]

    def _polygons(
        self, boundaries: Any, values: Any, surfaces: Sequence[_Surface], vertices: Floats
    ) -> Iterator[ParsedPolygon]:
        """Yield the readable polygons of a shell. `values` holds the number of each one's surface."""
        for indices, value in _with_values(boundaries, values):
            rings = self._rings(indices, vertices)
            if rings is None:
                continue
            if isinstance(value, int) and 0 <= value < len(surfaces):
                yield ParsedPolygon(rings, *surfaces[value])
            else:
                yield ParsedPolygon(rings)

    def _rings(self, indices: Any, vertices: Floats) -> Polygon | None:
        """Return the rings for a polygon's lists of vertex numbers, or None if they are unreadable."""
        try:
            if not indices:
                raise IndexError
            rings = tuple(_ring(numbers, vertices) for numbers in indices)
        except (IndexError, OverflowError, TypeError):
            self._faults.append("a polygon is not a list of rings of the file's vertices")
            return None
        except ValueError as error:
            self._faults.append(str(error))
            return None
        return rings


def _ring(numbers: Any, vertices: Floats) -> Floats:
    """Return the (n, 3) corners that a list of vertex numbers stands for.

    Raise IndexError or TypeError if it is no such list, and ValueError if a corner is nowhere on Earth.
    """
    if not isinstance(numbers, list) or min(numbers, default=0) < 0:
        raise IndexError
    corners = vertices.take(np.array(numbers, np.intp), axis=0)
    checked_corners(np.where(np.isnan(corners), 0, corners))
    return corners


def _with_values(boundaries: Any, values: Any) -> Iterator[tuple[Any, Any]]:
    """Pair each item of a list of boundaries with its semantic values, which may be missing at any depth."""
    if not isinstance(boundaries, list):
        raise TypeError("its boundaries are not nested as its type needs")
    for index, item in enumerate(boundaries):
        has_value = isinstance(values, list) and index < len(values)
        yield item, values[index] if has_value else None


def _has_semantics(geometry: ParsedGeometry) -> bool:
    """Tell whether any polygon of a geometry has a type of surface."""
    return any(polygon.surface_type is not None for polygon in geometry.polygons)


def _surface(surface: Any) -> _Surface:
    """Return the type and the attributes of a semantic surface."""
    if not isinstance(surface, dict):
        return None, {}
    surface_type = surface.get("type")
    attributes = _flat({key: value for key, value in surface.items() if key not in _SURFACE_STRUCTURE})
    return (surface_type if isinstance(surface_type, str) else None), attributes


def _attributes(city_object: _Members) -> dict[str, Attribute]:
    """Return a city object's attributes, and the fields of its addresses as `address.<field>`."""
    attributes = _flat(_member(city_object, "attributes", dict))
    # Version 1.0 has one address, and later ones have a list.
    for address in (_member(city_object, "address", dict), *_member(city_object, "address", list)):
        if isinstance(address, dict):
            fields = {key: value for key, value in address.items() if key != "location"}
            for key, value in _flat(fields).items():
                add_attribute(attributes, f"address.{key}", value)
    return attributes


def _flat(values: Mapping[str, Any]) -> dict[str, Attribute]:
    """Return values as attributes: lists and objects become JSON text, and null and nan are left out."""
    attributes: dict[str, Attribute] = {}
    for name, value in values.items():
        if isinstance(value, list | dict):
            attributes[name] = json.dumps(value, ensure_ascii=False, sort_keys=True)
        elif isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)):
            attributes[name] = value
    return attributes

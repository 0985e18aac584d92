"""Wavefront OBJ: parsing a file's buildings, and writing the faces of one."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import IO, NamedTuple, get_args

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.io.citymodels.lazy_json import vertex_array
from roofnet.io.citymodels.parsed import (
    UNREADABLE,
    FileHeader,
    ParsedBuilding,
    ParsedFeature,
    ParsedGeometry,
    ParsedPolygon,
    ParsedSurface,
    checked_corners,
    with_area,
)
from roofnet.io.citymodels.stored import faces_by_geometry
from roofnet.io.files import atomic
from roofnet.model.face import Face, Surface
from roofnet.model.shell import Shell
from roofnet.support.text import decoded

# The start of a name that marks the terrain.
_TERRAIN_NAME = re.compile(r"(?i)(tinrelief|relief|terrain)(?![a-z])")


class _FaceLine(NamedTuple):
    """A face of the file, with the object, group and material that were named last before it."""

    corners: list[str]
    vertex_count: int
    """The number of vertices before it, from which a negative number counts back."""
    object_name: str
    group: str
    material: str


def parse_obj(
    open_file: Callable[[], IO[bytes]], *, is_one_building: bool = False
) -> Iterator[ParsedBuilding]:
    """Yield each object of an OBJ file as a building, or the whole file as one that has no name.

    A file without faces is a wireframe. A material that is named as a kind of surface gives the semantics.
    """
    with open_file() as file:
        text = decoded(file.read())
    vertices, face_lines = _statements(text)
    header = _header(text)
    face_lines = [line for line in face_lines if not _is_terrain(line, header)]
    if not face_lines:
        wireframe = checked_corners(vertices) if len(vertices) else None
        yield ParsedBuilding(header, ParsedFeature(None), wireframe=wireframe)
        return
    by_object = _split(face_lines, lambda line: line.object_name)
    if not is_one_building and (len(by_object) > 1 or header.is_by_roofnet):
        for number, (name, lines) in enumerate(by_object.items(), 1):
            yield _building(header, name if name else f"building-{number}", lines, vertices)
        return
    # Groups are buildings in some files, and kinds of surface in others.
    by_group = _split(face_lines, lambda line: line.group)
    if not is_one_building and len(by_group) > 1:
        groups = [_building(header, name, lines, vertices) for name, lines in by_group.items()]
        if all(map(_has_roof_and_wall, groups)):
            yield from groups
            return
    yield _building(header, None, face_lines, vertices)


def parse_obj_scenery(
    open_file: Callable[[], IO[bytes]], read_beside: Callable[[str], bytes]
) -> Iterator[ParsedSurface]:
    """Yield each face that is terrain or has a texture. `read_beside` reads a file that the model names."""
    with open_file() as file:
        text = decoded(file.read())
    vertices, face_lines = _statements(text)
    header = _header(text)
    places = vertex_array([row.split()[:2] for row in re.findall(r"(?m)^\s*vt\s(.*)", text)])[:, :2]
    images: dict[str, str] = {}
    for library in re.findall(r"(?m)^\s*mtllib\s+(.*\S)", text):
        images |= _images_in(decoded(read_beside(library)))
    for line in face_lines:
        with suppress(*UNREADABLE):
            surface = ParsedSurface((_ring(line, vertices),), _is_terrain(line, header))
            if line.material in images and all(re.match(r"[^/]*/\d", corner) for corner in line.corners):
                rows = [int(corner.split("/")[1]) - 1 for corner in line.corners]
                surface = surface._replace(image=images[line.material], coordinates=places[rows])
            yield surface


def _images_in(library: str) -> dict[str, str]:
    """Return the address of the image of each material that has one, from the text of a materials file."""
    images = {}
    material = ""
    for line in library.split("\n"):
        match line.split():
            case ["newmtl", *words]:
                material = " ".join(words)
            case ["map_Kd", first, *others]:
                # Options come before the name, which may hold spaces if there are none.
                images[material] = (
                    others[-1] if others and first.startswith("-") else " ".join([first, *others])
                )
    return images


def _is_terrain(line: _FaceLine, header: FileHeader) -> bool:
    """Tell whether a face is terrain, by its material, or in another program's file by any of its names."""
    names = [line.material] if header.is_by_roofnet else [line.material, line.object_name, line.group]
    return any(map(_TERRAIN_NAME.match, names))


def _statements(text: str) -> tuple[Floats, list[_FaceLine]]:
    """Return a file's (n, 3) vertices, of which unreadable ones are infinite, and its faces."""
    vertices = []
    face_lines = []
    names = {"o": "", "g": "", "usemtl": ""}
    for line in text.replace("\\\n", " ").split("\n"):
        match line.partition("#")[0].split():
            case ["v", *numbers]:
                vertices.append(numbers[:3] if len(numbers) >= 3 else [])
            case ["f", *corners]:
                face_lines.append(_FaceLine(corners, len(vertices), names["o"], names["g"], names["usemtl"]))
            case [keyword, *words] if keyword in names:
                names[keyword] = " ".join(words)
    return vertex_array(vertices), face_lines


def _header(text: str) -> FileHeader:
    """Return the system and the units that roofnet's writer notes in comments."""
    if not text.startswith("# roofnet "):
        return FileHeader()
    comments = dict(re.findall(r"^# (\w+): (.*)$", text.partition("\nmtllib")[0], re.MULTILINE))
    system_name = comments.get("CRS")
    return FileHeader(None if system_name == "not named" else system_name, comments, is_by_roofnet=True)


def _split(lines: Sequence[_FaceLine], key: Callable[[_FaceLine], str]) -> dict[str, list[_FaceLine]]:
    """Return faces by a name that they carry, in the order in which the names first come."""
    by_name = defaultdict(list)
    for line in lines:
        by_name[key(line)].append(line)
    return by_name


def _building(
    header: FileHeader, name: str | None, lines: Sequence[_FaceLine], vertices: Floats
) -> ParsedBuilding:
    """Return some faces as a building, leaving out those that cannot be read."""
    polygons = []
    faults = []
    for line in lines:
        try:
            ring = _ring(line, vertices)
        except (IndexError, OverflowError, ValueError):
            faults.append("a face has a corner that is no readable vertex")
            continue
        # A material with a texture has a number after its kind.
        kind = line.material.partition(".")[0]
        surface_type = kind if kind in get_args(Surface) else None
        polygons.append(ParsedPolygon((ring,), surface_type))
    shell = Shell([polygon.rings for polygon in polygons])
    polygons = with_area(polygons, faults)
    geometry = ParsedGeometry("2", polygons, _are_one_solid(polygons))
    return ParsedBuilding(header, ParsedFeature(name, geometries=[geometry]), [shell], faults)


def _are_one_solid(polygons: Sequence[ParsedPolygon]) -> bool:
    """Tell whether faces hang together and meet one other face at each edge, which OBJ does not declare."""
    face_of_edge: dict[tuple[object, object], int] = {}
    edges_of_face = []
    for number, polygon in enumerate(polygons):
        corners = list(map(tuple, polygon.rings[0].tolist()))
        edges_of_face.append(list(pairwise([*corners, corners[0]])))
        face_of_edge |= dict.fromkeys(edges_of_face[-1], number)
    if not polygons or len(face_of_edge) < sum(map(len, edges_of_face)):
        return False
    reached = {0}
    pending = [0]
    while pending:
        for start, end in edges_of_face[pending.pop()]:
            neighbour = face_of_edge.get((end, start))
            if neighbour is None:
                return False
            if neighbour not in reached:
                reached.add(neighbour)
                pending.append(neighbour)
    return len(reached) == len(polygons)


def _ring(line: _FaceLine, vertices: Floats) -> Floats:
    """Return the (n, 3) corners of a face. Vertices are numbered from 1, or back from the latest."""
    numbers = [int(corner.partition("/")[0]) for corner in line.corners]
    rows = [number - 1 if number >= 0 else line.vertex_count + number for number in numbers]
    if min(rows, default=0) < 0:
        raise IndexError
    return checked_corners(vertices.take(np.array(rows, np.intp), axis=0))


def _has_roof_and_wall(building: ParsedBuilding) -> bool:
    """Tell whether some faces can be a building by themselves."""
    faces = faces_by_geometry([polygon.rings for polygon in building.feature.all_polygons()])
    return {"RoofSurface", "WallSurface"} <= {face.kind for face in faces}


def write_obj(faces: Sequence[Face], path: Path) -> None:
    """Write the outer rings of the faces as the polygons of an OBJ file."""
    lines = []
    first = 1
    for face in faces:
        ring = face.rings[0]
        lines += [f"v {x:.4f} {y:.4f} {z:.4f}" for x, y, z in ring]
        lines.append("f " + " ".join(map(str, range(first, first + len(ring)))))
        first += len(ring)
    with atomic(path) as file:
        file.write("\n".join([*lines, ""]).encode())

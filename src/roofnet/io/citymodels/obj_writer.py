"""Writing Wavefront OBJ: an object for each building, and a material for each kind of surface."""

import re
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import IO

from roofnet.geometry.arrays import Floats
from roofnet.io.citymodels.catalogue import Catalogue
from roofnet.io.citymodels.images import TEXTURE_DECIMALS
from roofnet.io.files import atomic
from roofnet.model.building import Building
from roofnet.model.meshes import COLOURS, TERRAIN, TERRAIN_COLOUR, SurfaceMesh, terrain_mesh
from roofnet.model.terrain import TerrainPatch

_COORDINATE_FORMAT = f"vt %.{TEXTURE_DECIMALS}f %.{TEXTURE_DECIMALS}f"


def materials_file(path: Path) -> Path:
    """Return the path of the materials file that goes with an OBJ file.

    Its name has no space and no `#`, because `mtllib` parts names by spaces and `#` starts a comment.
    """
    return path.with_name(re.sub(r"[\s#]", "_", path.stem) + ".mtl")


class _NumberedLines:
    """The lines of one kind, which OBJ numbers from 1 through the whole file. An object has each once."""

    def __init__(self) -> None:
        self._first = 1
        self._numbers: dict[str, str] = {}

    def number(self, form: str, rows: Floats) -> list[str]:
        """Put each row into the form of a line, and return those lines' numbers as text."""
        numbers = self._numbers
        return [
            numbers.setdefault(form % tuple(row), str(self._first + len(numbers))) for row in rows.tolist()
        ]

    def take(self) -> list[str]:
        """Return the lines of the present object, and begin the next."""
        lines = list(self._numbers)
        self._first += len(lines)
        self._numbers.clear()
        return lines


class ObjWriter:
    """The writer of OBJ. Buildings wait in `spool`, because the header names their system."""

    def __init__(self, spool: IO[bytes], catalogue: Catalogue) -> None:
        self._spool = spool
        self._catalogue = catalogue
        self._vertices = _NumberedLines()
        self._coordinates = _NumberedLines()
        self._images: dict[str, str] = {}

    def add(self, building: Building) -> None:
        """Append a building to the spool as one object, unless it has no geometry.

        It is cut into triangles, since OBJ has no holes and many readers spoil a face that is not convex.
        """
        name = self._catalogue.enter(building)
        if meshes := self._catalogue.meshes(building):
            self._add_object(name, meshes)

    def add_terrain(self, patch: TerrainPatch) -> None:
        """Append a patch of terrain to the spool as one object."""
        self._add_object(self._catalogue.enter_terrain(patch), [terrain_mesh(patch)])

    def _add_object(self, name: str, meshes: Sequence[SurfaceMesh]) -> None:
        """Append meshes to the spool as one object, with each vertex and texture coordinate once."""
        vertex_format = "v %.{}f %.{}f %.{}f".format(*self._catalogue.decimals)
        face_lines = []
        for mesh in meshes:
            corners = self._vertices.number(vertex_format, mesh.corners.reshape(-1, 3))
            if mesh.texture:
                coordinates = self._coordinates.number(_COORDINATE_FORMAT, mesh.texture.coordinates)
                corners = list(map("{}/{}".format, corners, coordinates))
            face_lines.append(f"usemtl {self._material_of(mesh)}")
            face_lines += map("f {} {} {}".format, corners[::3], corners[1::3], corners[2::3])
        lines = [f"o {name}", *self._vertices.take(), *self._coordinates.take(), *face_lines, ""]
        self._spool.write("\n".join(lines).encode())

    def _material_of(self, mesh: SurfaceMesh) -> str:
        """Return the name of a mesh's material, which is its kind, and after a dot any atlas's number."""
        if not mesh.texture:
            return mesh.kind
        number = self._catalogue.images.number_of(mesh.texture.atlas)
        name = f"{mesh.kind}.{number + 1}"
        self._images[name] = self._catalogue.images.address(number)
        return name

    def finish(self, path: Path) -> None:
        """Write the spooled buildings to `path`, and the materials beside it."""
        materials = materials_file(path)
        colours = {**COLOURS, TERRAIN: TERRAIN_COLOUR} if self._catalogue.has_terrain else COLOURS
        with atomic(materials) as file:
            for kind, (red, green, blue) in colours.items():
                file.write(f"newmtl {kind}\nKd {red} {green} {blue}\n".encode())
            for name, address in self._images.items():
                file.write(f"newmtl {name}\nKd 1 1 1\nmap_Kd {address}\n".encode())
        crs = self._catalogue.crs if self._catalogue.crs else "not named"
        header = f"# {self._catalogue.provenance}\n# CRS: {crs}\n"
        units = self._catalogue.extras(most_codes=2).get("metresToUnit")
        if units is not None:
            header += f"# metresToUnit: {units}\n"
        header += f"mtllib {materials.name}\n"
        with atomic(path) as file:
            file.write(header.encode(errors="replace"))
            self._spool.seek(0)
            shutil.copyfileobj(self._spool, file)

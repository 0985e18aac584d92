"""Writing Wavefront OBJ: an object for each building, and a material for each kind of surface."""

import re
import shutil
from pathlib import Path
from typing import IO

from roofnet.io.citymodels.catalogue import Catalogue
from roofnet.io.files import atomic
from roofnet.model.building import Building
from roofnet.model.meshes import COLOURS


def materials_file(path: Path) -> Path:
    """Return the path of the materials file that goes with an OBJ file.

    Its name has no space and no `#`, because `mtllib` parts names by spaces and `#` starts a comment.
    """
    return path.with_name(re.sub(r"[\s#]", "_", path.stem) + ".mtl")


class ObjWriter:
    """The writer of OBJ. Buildings wait in `spool`, because the header names their system."""

    def __init__(self, spool: IO[bytes], catalogue: Catalogue) -> None:
        self._spool = spool
        self._catalogue = catalogue
        self._vertex_count = 0

    def add(self, building: Building) -> None:
        """Append a building to the spool as one object, unless it has no geometry.

        It is cut into triangles, since OBJ has no holes and many readers spoil a face that is not convex.
        """
        name = self._catalogue.enter(building)
        by_kind = self._catalogue.triangles(building)
        if not by_kind:
            return
        vertex_format = "v %.{}f %.{}f %.{}f".format(*self._catalogue.decimals)
        vertex_numbers: dict[str, int] = {}
        face_lines = []
        for kind, triangles in by_kind.items():
            face_lines.append(f"usemtl {kind}")
            for triangle in triangles.tolist():
                face_line = "f"
                for corner in triangle:
                    vertex_line = vertex_format % tuple(corner)
                    next_number = self._vertex_count + len(vertex_numbers) + 1
                    face_line += f" {vertex_numbers.setdefault(vertex_line, next_number)}"
                face_lines.append(face_line)
        self._vertex_count += len(vertex_numbers)
        self._spool.write("\n".join([f"o {name}", *vertex_numbers, *face_lines, ""]).encode())

    def finish(self, path: Path) -> None:
        """Write the spooled buildings to `path`, and the materials beside it."""
        materials = materials_file(path)
        with atomic(materials) as file:
            for kind, (red, green, blue) in COLOURS.items():
                file.write(f"newmtl {kind}\nKd {red} {green} {blue}\n".encode())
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

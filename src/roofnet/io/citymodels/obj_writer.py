"""Wavefront OBJ: an object for each building, and a material for each kind of surface."""

import re
import shutil
from pathlib import Path
from typing import IO

from roofnet.io.citymodels.catalogue import Catalogue, shown_faces
from roofnet.io.files import atomic
from roofnet.model.building import GRID_DECIMALS, Building
from roofnet.model.meshes import COLOURS, triangles_of


def materials_file(path: Path) -> Path:
    """`mtllib` takes a list of names parted by spaces, and `#` starts a comment."""
    return path.with_name(re.sub(r"[\s#]", "_", path.stem) + ".mtl")


class ObjWriter:
    def __init__(self, spool: IO[bytes], catalogue: Catalogue) -> None:
        self._spool, self._catalogue, self._vertices = spool, catalogue, 0

    def add(self, building: Building) -> None:
        name = self._catalogue.enter(building)
        if not building._finest_faces:
            return
        numbers: dict[str, int] = {}
        faces = []
        # Triangles, since OBJ has no holes and many readers spoil a face that is not convex.
        for kind, corners in triangles_of(shown_faces(building, self._catalogue.lods)).items():
            faces.append(f"usemtl {kind}")
            for triangle in corners.tolist():
                texts = (
                    "v " + " ".join(f"{value:.{GRID_DECIMALS}f}" for value in corner) for corner in triangle
                )
                faces.append(
                    "f "
                    + " ".join(
                        str(numbers.setdefault(text, self._vertices + len(numbers) + 1)) for text in texts
                    )
                )
        self._vertices += len(numbers)
        self._spool.write("\n".join([f"o {name}", *numbers, *faces, ""]).encode())

    def finish(self, path: Path) -> None:
        materials = materials_file(path)
        with atomic(materials) as file:
            file.write(
                "".join(
                    "newmtl {}\nKd {} {} {}\n".format(kind, *colour) for kind, colour in COLOURS.items()
                ).encode()
            )
        with atomic(path) as file:
            crs = self._catalogue.crs or "not named"
            file.write(
                f"# {self._catalogue.provenance}\n# CRS: {crs}\nmtllib {materials.name}\n".encode(
                    errors="replace"
                )
            )
            self._spool.seek(0)
            shutil.copyfileobj(self._spool, file)

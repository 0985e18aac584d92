"""One building to a Wavefront OBJ file."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.io.citymodels.stored import FileFrame, StoredBuilding, faces_by_geometry
from roofnet.io.files import atomic, text_encoding
from roofnet.model.face import Face
from roofnet.model.shell import Polygon, Shell


def read_obj(path: Path) -> Iterator[StoredBuilding]:
    """Yield the file as one building, which is a wireframe if it has no faces."""
    vertices: list[list[float]] = []
    polygons: list[Polygon] = []
    for line in path.read_text(text_encoding(path), errors="replace").splitlines():
        match line.partition("#")[0].split():
            case ["v", x, y, z, *_]:
                vertices.append([float(x), float(y), float(z)])
            case ["f", *corners]:
                numbers = [int(corner.partition("/")[0]) for corner in corners]
                polygons.append((_finite([vertices[n - 1 if n > 0 else n] for n in numbers]),))
    building = FileFrame().building(path.stem, {}, {"2.2": faces_by_geometry(polygons)})
    if polygons:
        yield StoredBuilding(building, shells=[Shell(polygons)])
    else:
        yield StoredBuilding(building, wireframe=_finite(vertices) if vertices else None)


def _finite(points: list[list[float]]) -> Floats:
    """Return points as an (n, 3) array. Raise ValueError if one is not finite."""
    ring = np.array(points).reshape(-1, 3)
    if not np.isfinite(ring).all():
        raise ValueError("a vertex is not a number")
    return ring


def write_obj(faces: Sequence[Face], path: Path) -> None:
    """Write the outer rings of the faces as the polygons of an OBJ file."""
    lines = []
    for face in faces:
        ring = face.rings[0]
        lines += [f"v {x:.4f} {y:.4f} {z:.4f}" for x, y, z in ring]
        first = sum(line.startswith("v") for line in lines) - len(ring) + 1
        lines.append("f " + " ".join(map(str, range(first, first + len(ring)))))
    with atomic(path) as file:
        file.write("\n".join([*lines, ""]).encode())

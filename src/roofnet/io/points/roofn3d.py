"""RoofN3D's table of buildings, `roofn3d_buildings.csv`, a row at a time."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from roofnet.geometry.arrays import Floats
from roofnet.io.crs import AS_DECLARED, Declared, Georeference
from roofnet.io.datasets.labels import shape_named
from roofnet.io.files import reading, text_encoding
from roofnet.model.cloud import Scan

_CRS = "EPSG:26918"
_MAX_CELL = 2**31 - 1


@dataclass(frozen=True)
class Row:
    """One building. Its geometry stays text until asked for, so that a bad row fails alone."""

    source_id: str
    origin: str
    label: str
    points: str
    brep: str

    def read(self, wanted: Georeference = AS_DECLARED) -> Scan:
        with reading(self.origin):
            if not re.fullmatch(r"(?is)\s*MULTIPOINT\s*Z?\s*\(.*\)\s*", self.points):
                raise ValueError("its points are not a whole MULTIPOINT Z")
            cells = re.sub(r"[()]", "", self.points[self.points.index("(") :]).split(",")
            points, frame = np.loadtxt(cells, usecols=(0, 1, 2), ndmin=2), wanted.frame(Declared(_CRS))
            return Scan(
                self.source_id, frame.convert(points), frame.name, units=frame.units, warning=frame.warning
            )

    def shape(self) -> str:
        with reading(self.origin):
            return shape_named(self.label)

    def polygons(self) -> list[tuple[Floats, ...]]:
        """The rings of roof, wall and floor faces, which RoofN3D does not tell apart."""
        with reading(self.origin):
            parts = shapely.get_parts(shapely.from_wkt(self.brep))
            return [
                tuple(shapely.get_coordinates(ring, include_z=True)[:-1] for ring in shapely.get_rings(part))
                for part in parts
            ]


def is_roofn3d_table(path: Path) -> bool:
    if path.suffix.lower() != ".csv":
        return False
    try:
        with path.open(encoding=text_encoding(path), errors="replace") as file:
            names = file.readline(1000).replace('"', "").strip().lower().split(",")
    except OSError:
        return False  # The reader of plain point files will name the cause.
    return {"id", "class", "points"} <= set(names)


def read_rows(path: Path) -> Iterator[Row]:
    csv.field_size_limit(_MAX_CELL)
    with reading(path), path.open(encoding=text_encoding(path), errors="replace") as file:
        names = next(csv.reader([file.readline().lower()]))
        # A row is a line. Parsing each alone keeps an unclosed quote from swallowing the next.
        for number, line in enumerate(file, 2):
            if line.strip():
                row = dict(zip(names, next(csv.reader([line.rstrip("\n")])), strict=False))
                label, points, brep = (row.get(name, "") for name in ("class", "points", "brep"))
                yield Row(row.get("id") or f"line-{number}", f"{path}, line {number}", label, points, brep)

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

# The system of the whole data set, which its table does not name.
_CRS = "EPSG:26918"
# The most characters in a cell. One cell holds all the points of a building.
_LONGEST_CELL = 2**31 - 1


@dataclass(frozen=True)
class Row:
    """One building. Its geometry stays text until asked for, so that a bad row fails alone."""

    source_id: str
    origin: str
    """The file and the line, by which a message names this row."""
    label: str
    """The roof's shape, in RoofN3D's words."""
    points: str
    """The points, as the WKT of a MULTIPOINT Z."""
    brep: str
    """The faces of the reference model, as WKT."""

    def read(self, wanted: Georeference = AS_DECLARED) -> Scan:
        """Return the building's points."""
        with reading(self.origin):
            if not re.fullmatch(r"(?is)\s*MULTIPOINT\s*Z?\s*\(.*\)\s*", self.points):
                raise ValueError("its points are not a whole MULTIPOINT Z")
            bracketed = self.points[self.points.index("(") :]
            triples = re.sub(r"[()]", "", bracketed).split(",")
            points = np.loadtxt(triples, usecols=(0, 1, 2), ndmin=2)
            frame = wanted.frame(Declared(_CRS))
            return Scan(
                self.source_id, frame.convert(points), frame.name, units=frame.units, warning=frame.warning
            )

    def shape(self) -> str:
        """Return roofnet's name for the roof's shape."""
        with reading(self.origin):
            return shape_named(self.label)

    def polygons(self) -> list[tuple[Floats, ...]]:
        """Return the open rings of each roof, wall and floor face, which RoofN3D does not tell apart."""
        with reading(self.origin):
            parts = shapely.get_parts(shapely.from_wkt(self.brep))
            return [
                tuple(shapely.get_coordinates(ring, include_z=True)[:-1] for ring in shapely.get_rings(part))
                for part in parts
            ]


def is_roofn3d_table(path: Path) -> bool:
    """Tell whether a file is a CSV with RoofN3D's columns `id`, `class` and `points`."""
    if path.suffix.lower() != ".csv":
        return False
    try:
        with path.open(encoding=text_encoding(path), errors="replace") as file:
            header = file.readline(1000)
    except OSError:
        return False  # The reader of plain point files will name the cause.
    names = header.replace('"', "").strip().lower().split(",")
    return {"id", "class", "points"} <= set(names)


def read_rows(path: Path) -> Iterator[Row]:
    """Yield the table's buildings. One without an id is named after its line."""
    csv.field_size_limit(_LONGEST_CELL)
    with reading(path), path.open(encoding=text_encoding(path), errors="replace") as file:
        names = next(csv.reader([file.readline().lower()]))
        # A row is a line. Parsing each alone keeps an unclosed quote from swallowing the next.
        for number, line in enumerate(file, 2):
            if not line.strip():
                continue
            cells = next(csv.reader([line.rstrip("\n")]))
            row = dict(zip(names, cells, strict=False))
            yield Row(
                source_id=row["id"] if row.get("id") else f"line-{number}",
                origin=f"{path}, line {number}",
                label=row.get("class", ""),
                points=row.get("points", ""),
                brep=row.get("brep", ""),
            )

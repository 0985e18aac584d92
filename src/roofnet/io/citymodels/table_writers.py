"""Buildings as rows: a CSV table, and a GeoPackage with outlines and 3D roof faces."""

import csv
import io
import json
import warnings
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import IO, Any

import numpy as np
import shapely

from roofnet.errors import OutputError
from roofnet.io.citymodels.catalogue import Catalogue, face_attributes, flat_attributes, writable
from roofnet.io.datasets.scores import as_text_cell
from roofnet.io.files import atomic, atomic_path, plain_path
from roofnet.model.building import Attribute, Building

_ROWS_AT_ONCE = 5000
_FACE_COLUMNS: dict[str, type] = {
    "building": str,
    "source_id": str,
    "installation_type": str,
    "slope": float,
    "azimuth": float,
    "area": float,
    "slope_error": float,
    "azimuth_error": float,
}


def table_row(building: Building, name: str) -> dict[str, Attribute]:
    return {"building": name, **flat_attributes(building), "installations": len(building.installations)}


class _Rows:
    """Rows wait in `spool` as JSON, because the columns are known last."""

    def __init__(self, spool: IO[bytes], catalogue: Catalogue) -> None:
        self._spool, self._catalogue = spool, catalogue
        self._columns: dict[str, type] = {"building": str}

    def _keep(self, building: Building, name: str, *more: object) -> None:
        row = table_row(building, name)
        for column, value in row.items():
            kinds = {self._columns.get(column, type(value)), type(value)}
            self._columns[column] = next((kind for kind in (str, float, int, bool) if kind in kinds), int)
        self._spool.write(json.dumps([row, *more]).encode() + b"\n")

    def _kept(self) -> Iterator[list[Any]]:
        self._spool.seek(0)
        return map(json.loads, self._spool)


class CsvWriter(_Rows):
    def add(self, building: Building) -> None:
        self._keep(building, self._catalogue.enter(building))

    def finish(self, path: Path) -> None:
        made = {
            "crs": self._catalogue.crs or "",
            "roofnet_version": self._catalogue.version,
            "roofnet_settings": self._catalogue.settings,
        }
        with atomic(path) as file:
            # The mark tells spreadsheets that it is UTF-8.
            text = io.TextIOWrapper(file, "utf-8-sig", newline="")
            writer = csv.writer(text)
            writer.writerow(map(as_text_cell, [*self._columns, *made]))
            for (row,) in self._kept():
                cells = [*(row.get(column, "") for column in self._columns), *made.values()]
                writer.writerow(as_text_cell(cell) if isinstance(cell, str) else cell for cell in cells)
            text.detach()


class GeoPackageWriter(_Rows):
    def add(self, building: Building) -> None:
        name, roofs = self._catalogue.enter(building), []
        for part in (building, *building.parts):
            for kind, faces in (
                (None, part.faces),
                *((body.kind, body.faces) for body in part.installations),
            ):
                row = {"building": name, "source_id": writable(building.source_id), "installation_type": kind}
                roofs += [
                    ({**row, **face_attributes(face)}, shapely.Polygon(face.rings[0], face.rings[1:]).wkb_hex)
                    for face in faces
                    if face.kind == "RoofSurface"
                ]
        outline = (
            shapely.MultiPolygon(shapely.get_parts(building.footprint).tolist()).wkb_hex
            if building._finest_faces
            else None
        )
        self._keep(building, name, outline, roofs)

    def finish(self, path: Path) -> None:
        with atomic_path(path) as partial:
            outlines = ((row, outline) for row, outline, _ in self._kept())
            self._write(partial, path, "buildings", "MultiPolygon", self._columns, outlines)
            roofs = (roof for _, _, faces in self._kept() for roof in faces)
            self._write(partial, path, "roof_faces", "Polygon Z", _FACE_COLUMNS, roofs)

    def _write(
        self,
        partial: Path,
        path: Path,
        layer: str,
        kind: str,
        columns: Mapping[str, type],
        rows: Iterator[Any],
    ) -> None:
        import pyogrio

        # SQLite ignores case, so names that differ only in that get a number.
        lowered = [name.lower() for name in columns]
        names = [
            name + (f"_{index}" if lowered.index(name.lower()) < index else "")
            for index, name in enumerate(columns)
        ]
        is_started = False
        while (batch := list(islice(rows, _ROWS_AT_ONCE))) or not is_started:
            cells = [[row.get(column) for row, _ in batch] for column in columns]
            try:
                with warnings.catch_warnings(action="ignore"), plain_path(partial) as plain:
                    pyogrio.raw.write(
                        plain,
                        np.array([shape and bytes.fromhex(shape) for _, shape in batch], object),
                        [_column(column, of) for column, of in zip(cells, columns.values(), strict=True)],
                        names,
                        field_mask=[np.array([cell is None for cell in column], bool) for column in cells],
                        layer=layer,
                        driver="GPKG",
                        geometry_type=kind,
                        crs=self._catalogue.crs,
                        append=is_started,
                        dataset_metadata={"GENERATOR": self._catalogue.provenance},
                    )
            except RuntimeError as error:
                raise OutputError(f"{path}: cannot be written ({error})") from error
            is_started = True


def _column(cells: list[Attribute | None], kind: type) -> Any:
    if kind is str:
        return np.array([None if cell is None else str(cell) for cell in cells], object)
    return np.array([cell or 0 for cell in cells], kind)

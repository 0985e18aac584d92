"""Buildings as rows: a CSV table, and a GeoPackage with outlines and 3D roof faces."""

import csv
import io
import json
import warnings
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import IO, Any

import numpy as np
import shapely

from roofnet.errors import OutputError
from roofnet.io.citymodels.catalogue import (
    Catalogue,
    column_type,
    face_attributes,
    flat_attributes,
    widen_columns,
    writable,
)
from roofnet.io.files import atomic, atomic_path, plain_path
from roofnet.io.systems import epsg_codes, parse
from roofnet.model.building import Attribute, Building
from roofnet.model.terrain import TerrainPatch
from roofnet.support.text import as_text_cell

# The number of rows that are handed to GDAL in one call.
_ROWS_AT_ONCE = 5000
# The columns that the writers, GDAL and geopandas fill themselves.
_OWN_COLUMNS = ("building", "installations", "crs", "roofnet_version", "roofnet_settings", "geometry")
# The columns of the layer of roof faces, and their types.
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
    """Return a building's row: its id `name`, its attributes, and the number of its installations.

    An attribute that is named as one of the table's own columns gets `_2` after its name.
    """
    row: dict[str, Attribute] = {"building": name}
    for key, value in flat_attributes(building).items():
        row[f"{key}_2" if key in _OWN_COLUMNS else key] = value
    row["installations"] = len(building.installations)
    return row


class _TableWriter:
    """The base of both writers. Rows wait in `spool` as JSON, because the columns are known last."""

    def __init__(self, spool: IO[bytes], catalogue: Catalogue) -> None:
        self._spool = spool
        self._catalogue = catalogue
        self._columns: dict[str, type] = {"building": str}

    def add_terrain(self, patch: TerrainPatch) -> None:
        """Pass over a patch of terrain, since a table has a row for each building only."""

    def _spool_row(self, building: Building, name: str, *geometries: object) -> None:
        """Append a building's row and any geometries to the spool, and widen the columns to hold the row."""
        row = table_row(building, name)
        widen_columns(self._columns, row)
        self._spool.write(json.dumps([row, *geometries]).encode() + b"\n")

    def _spooled_rows(self) -> Iterator[list[Any]]:
        """Read the spool from its start. Each item holds a row, and then its geometries."""
        self._spool.seek(0)
        return map(json.loads, self._spool)


class CsvWriter(_TableWriter):
    """The writer of a CSV table, with a row for each building and no geometry."""

    def add(self, building: Building) -> None:
        """Append a building's row to the spool."""
        self._spool_row(building, self._catalogue.enter(building))

    def finish(self, path: Path) -> None:
        """Write the table to `path`. Each row ends with the system, roofnet's version and the settings."""
        provenance = {
            "crs": "" if self._catalogue.crs is None else self._catalogue.crs,
            "roofnet_version": self._catalogue.version,
            "roofnet_settings": self._catalogue.settings,
        }
        with atomic(path) as file:
            # The mark tells spreadsheets that it is UTF-8.
            text = io.TextIOWrapper(file, "utf-8-sig", newline="")
            writer = csv.writer(text)
            writer.writerow(map(as_text_cell, [*self._columns, *provenance]))
            for (row,) in self._spooled_rows():
                cells = [*(row.get(column, "") for column in self._columns), *provenance.values()]
                writer.writerow(as_text_cell(cell) if isinstance(cell, str) else cell for cell in cells)
            text.detach()


class GeoPackageWriter(_TableWriter):
    """The writer of a GeoPackage, with a layer of footprints and a layer of 3D roof faces."""

    def add(self, building: Building) -> None:
        """Append a building's row, footprint and roof faces to the spool, with geometry as WKB in hex."""
        name = self._catalogue.enter(building)
        footprint = None
        if building._all_faces:
            footprint = shapely.MultiPolygon(shapely.get_parts(building.footprint).tolist()).wkb_hex
        self._spool_row(building, name, footprint, list(_roof_rows(building, name)))

    def finish(self, path: Path) -> None:
        """Write both layers to `path`. Raise OutputError if GDAL cannot."""
        with atomic_path(path) as partial:
            try:
                footprints = ((row, footprint) for row, footprint, _ in self._spooled_rows())
                self._write_layer(partial, "buildings", "MultiPolygon", self._columns, footprints)
                roofs = (roof for _, _, faces in self._spooled_rows() for roof in faces)
                self._write_layer(partial, "roof_faces", "Polygon Z", _FACE_COLUMNS, roofs)
            except RuntimeError as error:
                raise OutputError(f"{path}: cannot be written ({error})") from error

    def _write_layer(
        self, path: Path, layer: str, geometry_type: str, columns: Mapping[str, type], rows: Iterator[Any]
    ) -> None:
        """Write a layer in batches, even if it is empty. Each of `rows` is a row and its WKB in hex."""
        import pyogrio

        crs = _layer_system(self._catalogue.crs)
        metadata = {"GENERATOR": self._catalogue.provenance}
        if crs != self._catalogue.crs:
            metadata["CRS"] = str(self._catalogue.crs)
        is_started = False
        while True:
            batch = list(islice(rows, _ROWS_AT_ONCE))
            if is_started and not batch:
                return
            shapes = [None if shape is None else bytes.fromhex(shape) for _, shape in batch]
            cells = [[row.get(column) for row, _ in batch] for column in columns]
            fields = [_field(column, kind) for column, kind in zip(cells, columns.values(), strict=True)]
            is_missing = [np.array([cell is None for cell in column], bool) for column in cells]
            with warnings.catch_warnings(action="ignore"), plain_path(path) as plain:
                pyogrio.raw.write(
                    plain,
                    np.array(shapes, object),
                    fields,
                    _field_names(columns),
                    field_mask=is_missing,
                    layer=layer,
                    driver="GPKG",
                    geometry_type=geometry_type,
                    crs=crs,
                    append=is_started,
                    dataset_metadata=metadata,
                )
            is_started = True


def _roof_rows(building: Building, name: str) -> Iterator[tuple[dict[str, Attribute | None], str]]:
    """Yield the row and the WKB in hex of each roof face of a building, its parts and its installations."""
    owner = {"building": name, "source_id": writable(building.source_id)}
    for part in (building, *building.parts):
        installed = [(installation.kind, installation.faces) for installation in part.installations]
        for installation_type, faces in [(None, part._finest_faces), *installed]:
            for face in faces:
                if face.kind == "RoofSurface":
                    # Another program's face may have text under the name of one of the measures.
                    measures = {
                        key: value
                        for key, value in face_attributes(face).items()
                        if column_type(value) is not str
                    }
                    row = {**measures, **owner, "installation_type": installation_type}
                    yield row, shapely.Polygon(face.rings[0], face.rings[1:]).wkb_hex


def _field_names(columns: Iterable[str]) -> list[str]:
    """Return the columns' names, with a number after each that is taken already.

    SQLite ignores case, and a GeoPackage has the columns `fid` and `geom` of its own.
    """
    names = []
    taken = {"", "fid", "geom"}
    for index, column in enumerate(columns):
        name = column
        while name.lower() in taken:
            name += f"_{index}"
        names.append(name)
        taken.add(name.lower())
    return names


def _layer_system(crs: str | None) -> str | None:
    """Return a system as a GeoPackage can name it to QGIS and PostGIS, which is by one EPSG code.

    Of a pair of codes that the registry has no single code for, that of the plan is kept.
    """
    if crs is None or len(epsg_codes(crs)) < 2:
        return crs
    single_code = parse(crs).to_epsg()
    return f"EPSG:{epsg_codes(crs)[0] if single_code is None else single_code}"


def _field(cells: list[Attribute | None], kind: type) -> Any:
    """Return a column's cells as an array of its type. A missing number becomes 0, which a mask hides."""
    if kind is str:
        return np.array([None if cell is None else str(cell) for cell in cells], object)
    return np.array([0 if cell is None else cell for cell in cells], kind)

"""Footprints from any vector file that GDAL reads, in the points' coordinate system."""

import json
import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.errors import InputError
from roofnet.io.files import read_text, reading
from roofnet.io.systems import plan_transformer
from roofnet.model.building import Attribute
from roofnet.model.cloud import Scan

_ID_FIELDS = ("id", "source_id", "gml_id", "identificatie", "name")
_PROBES = 500
_LARGE = 100_000
# A footprint belongs to a cloud if it holds this share of its points.
_LEAST_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Footprint:
    source_id: str
    geometry: BaseGeometry
    attributes: Mapping[str, Attribute] = field(default_factory=dict)


@dataclass(frozen=True)
class FootprintFile:
    """Small enough to send to a worker, which reads the file once."""

    path: Path
    id_field: str | None = None
    layer: str | None = None

    def check(self) -> None:
        with reading(self.path):
            self.path.stat()
            info = _info(self)
            _ids({name: [] for name in [*info["fields"].tolist(), info["fid_column"]] if name}, self.id_field)

    def load(self, crs: str | None = None, near: tuple[float, ...] | None = None) -> "Footprints":
        """Without a `crs`, they stay in the file's own. Of a large file, only those `near` a box are read."""
        with reading(self.path):
            return _load(self, crs, near, self.path.stat().st_mtime_ns)


@dataclass(frozen=True, eq=False)
class Footprints:
    path: Path
    all: list[Footprint]
    crs: str | None
    """The name of the file's own system."""
    is_geographic: bool
    """Whether they are still in degrees."""

    @cached_property
    def tree(self) -> shapely.STRtree:
        return shapely.STRtree([footprint.geometry for footprint in self.all])

    def describe(self) -> str:
        bounds = ", ".join(f"{value:.7g}" for value in shapely.total_bounds(self.tree.geometries))
        return f"{self.path} covers {bounds} (its own system: {self.crs or 'not named'})"

    def of(self, scan: Scan) -> Footprint | None:
        """Among those with points in them: the one with the scan's id, or else the one with the most."""
        if self.is_geographic:
            raise InputError(f"{self.path}: is in degrees, and the points name no system; give it with --crs")
        points = scan.points[np.isfinite(scan.points).all(axis=1)]
        # The ground round a house has no say.
        is_raised = (
            points[:, 2] > np.quantile(points[:, 2], 0.05) + 2 / scan.units.up
            if len(points)
            else np.zeros(0, bool)
        )
        points = points[is_raised] if np.count_nonzero(is_raised) > 0.05 * len(points) else points
        points = points[:: len(points) // _PROBES + 1, :2]
        counts = np.bincount(self.tree.query(shapely.points(points), "intersects")[1], minlength=1)
        named = [index for index in np.flatnonzero(counts) if self.all[index].source_id == scan.source_id]
        if named or counts.max() > _LEAST_SHARE * len(points):
            return self.all[max(named, key=counts.__getitem__) if named else counts.argmax()]
        return None


def _source(path: Path) -> Path | bytes:
    """GDAL reads GeoJSON only as UTF-8."""
    is_small_text = path.suffix.lower() in (".geojson", ".json") and path.stat().st_size < 2**28
    return read_text(path).encode() if is_small_text else path


def _info(file: FootprintFile) -> dict[str, Any]:
    import pyogrio

    source = _source(file.path)
    try:
        with warnings.catch_warnings(action="ignore"):
            layers = [name for name, kind in pyogrio.list_layers(source) if kind]
            if file.layer not in layers and (file.layer or len(layers) != 1):
                raise ValueError(
                    f"choose one of its layers with --layer: {', '.join(layers) or 'it has none'}"
                )
            # A layer that is read from memory has a new name each time.
            return dict(
                pyogrio.read_info(source, layer=file.layer or (layers[0] if source is file.path else None))
            )
    except pyogrio.errors.DataSourceError as error:
        raise ValueError("is damaged, or is no vector file that GDAL reads") from error


@lru_cache(4)
def _load(file: FootprintFile, crs: str | None, near: tuple[float, ...] | None, _modified: int) -> Footprints:
    import pyogrio
    import pyproj

    info = _info(file)
    if near and crs and info["crs"]:
        near = plan_transformer(crs, info["crs"]).transform_bounds(*near)
    layer = file.layer or (None if info["driver"] == "GeoJSON" else info["layer_name"])
    read = partial(pyogrio.raw.read, _source(file.path), layer=layer)
    with warnings.catch_warnings(action="ignore"):
        meta, numbers, shapes, columns = read(
            bbox=near if info["features"] > _LARGE and info["driver"] != "GeoJSON" else None,
            return_fids=True,
            datetime_as_string=True,
        )
    geometries = shapely.force_2d(shapely.from_wkb(shapes, on_invalid="fix"))
    if not (shapely.get_dimensions(geometries) == 2).any():
        raise ValueError("holds no polygon" + (" near the points" if info["features"] > _LARGE else ""))
    declared = pyproj.CRS(meta["crs"]) if meta["crs"] else None
    # GeoJSON counts as degrees by its standard, but people fill it with metres.
    if declared and declared.is_geographic and np.abs(shapely.total_bounds(geometries)).max() > 360:
        declared = None
    if declared and crs:
        geometries = shapely.transform(
            geometries, plan_transformer(declared.to_wkt(), crs).transform, interleaved=False
        )
    table = {
        name: _as_declared(column, kind, numbers, partial(read, columns=[name], read_geometry=False))
        for name, kind, column in zip(meta["fields"].tolist(), meta["dtypes"], columns, strict=True)
    }
    keys = {info["fid_column"]: numbers.tolist()} if info["fid_column"] else {}
    ids = _ids(keys | table, file.id_field) or numbers.tolist()
    footprints = [
        Footprint(_as_id(ids[row], numbers[row]), geometry or shapely.Polygon(), _attributes(table, row))
        for row, geometry in enumerate(geometries)
    ]
    return Footprints(
        file.path,
        footprints,
        declared.name if declared else None,
        bool(declared and declared.is_geographic and not crs),
    )


def _as_declared(column: Any, kind: str, numbers: Any, read: Callable[..., Any]) -> list[Any]:
    """One null turns a whole column of integers or booleans into floats."""
    if column.dtype.kind != "f" or not kind.startswith(("int", "bool")):
        return list(column.tolist())
    is_set, values = ~np.isnan(column), np.full(len(column), None)
    is_exact = np.abs(column[is_set]).max(initial=0) < 2**53
    values[is_set] = (column[is_set].astype(kind) if is_exact else read(fids=numbers[is_set])[3][0]).tolist()
    return list(values)


def _ids(table: Mapping[str, list[Any]], id_field: str | None) -> list[Any] | None:
    by_name = {name.lower(): column for name, column in table.items()}
    if id_field and id_field.lower() not in by_name:
        raise ValueError(f"has no field {id_field!r}; its fields are {', '.join(table) or 'none'}")
    return next(
        (by_name[name] for name in ([id_field.lower()] if id_field else _ID_FIELDS) if name in by_name), None
    )


def _as_id(value: object, number: int) -> str:
    if isinstance(value, float):
        value = None if math.isnan(value) else int(value) if value.is_integer() else value
    return str(number if value is None else value)


def _attributes(table: Mapping[str, list[Any]], row: int) -> dict[str, Attribute]:
    values = {name: column[row] for name, column in table.items()}
    return {
        name: value if type(value) in (int, float, str) else _as_text(value)
        for name, value in values.items()
        if value is not None and not (isinstance(value, float) and not math.isfinite(value))
    }


def _as_text(value: object) -> str:
    """A list becomes JSON, as GDAL gives a nested object."""
    return json.dumps(value.tolist(), ensure_ascii=False) if isinstance(value, np.ndarray) else str(value)

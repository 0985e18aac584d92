"""Footprints from any vector file that GDAL reads, in the points' coordinate system."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.errors import InputError
from roofnet.io.files import reading
from roofnet.io.systems import CRS, known, plan_transformer
from roofnet.io.vectors.layers import Layer, open_layer
from roofnet.model.building import Attribute
from roofnet.model.cloud import Scan

_ID_FIELDS = ("id", "source_id", "gml_id", "identificatie", "name")
_PROBES = 500
_LARGE = 100_000
# A footprint belongs to a cloud if it holds this share of its points.
_LEAST_SHARE = 0.2
_LINES = shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING


@dataclass(frozen=True, eq=False)
class Footprint:
    source_id: str
    geometry: BaseGeometry
    attributes: Mapping[str, Attribute] = field(default_factory=dict)
    parts: tuple["Footprint", ...] = ()
    """If it has building parts: what they leave of it, and then they."""

    def value_of(self, name: str) -> Attribute | None:
        return next((value for key, value in self.attributes.items() if key.lower() == name.lower()), None)


@dataclass(frozen=True)
class FootprintFile:
    """Small enough to send to a worker, which reads the file once."""

    path: Path
    id_field: str | None = None
    layer: str | None = None
    encoding: str | None = None

    def check(self, *fields: str | None) -> str | None:
        """That it has its ids and these fields. Returns a warning, if it earns one."""
        with reading(self.path), self._open() as layer:
            names = [*layer.fields, layer.info["fid_column"]]
            for wanted in (self.id_field, *fields):
                _ids({name: [] for name in names if name}, wanted)
            return layer.warning and f"{self.path}: {layer.warning}"

    def _open(self) -> AbstractContextManager[Layer]:
        self.path.stat()
        return open_layer(self.path, self.layer, self.encoding)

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


@lru_cache(4)
def _load(file: FootprintFile, crs: str | None, near: tuple[float, ...] | None, _modified: int) -> Footprints:
    with file._open() as layer:
        info, declared = layer.info, _system(layer.info["crs"])
        is_large = info["features"] > _LARGE and info["driver"] != "GeoJSON"
        if near and crs and declared:
            near = plan_transformer(crs, info["crs"]).transform_bounds(*near)
        numbers, shapes, table = layer.features(near if is_large else None)
    geometries = _closed_lines_as_areas(shapely.force_2d(shapely.from_wkb(shapes, on_invalid="fix")))
    if not (is_area := shapely.get_dimensions(geometries) == 2).any():
        raise ValueError("holds no polygon or closed line" + (" near the points" if is_large else ""))
    # GeoJSON counts as degrees by its standard, but people fill it with metres.
    if declared and declared.is_geographic and np.abs(shapely.total_bounds(geometries)).max() > 360:
        declared = None
    if declared and crs:
        geometries = shapely.transform(
            geometries, plan_transformer(info["crs"], crs).transform, interleaved=False
        )
    keys = {info["fid_column"]: numbers.tolist()} if info["fid_column"] else {}
    ids = _ids(keys | table, file.id_field) or numbers.tolist()
    footprints = [
        Footprint(
            _as_id(ids[row], numbers[row]),
            geometry or shapely.Polygon(),
            {name: value for name, column in table.items() if (value := column[row]) is not None},
        )
        for row, geometry in enumerate(geometries)
        # A drawing also holds labels and roads.
        if is_area[row] or info["driver"] != "DXF"
    ]
    is_geographic = bool(declared and declared.is_geographic and not crs)
    return Footprints(file.path, footprints, declared.name if declared else None, is_geographic)


def _system(definition: str | None) -> CRS | None:
    """A GeoPackage says that it has none by naming an "undefined" one."""
    crs = known(definition)
    return None if not crs or crs.is_engineering or crs.name.lower().startswith("undefined") else crs


def _closed_lines_as_areas(geometries: Any) -> Any:
    """CAD programs draw outlines so."""
    rows = np.flatnonzero(np.isin(shapely.get_type_id(geometries), _LINES))
    for row, area in zip(rows, shapely.build_area(shapely.node(geometries[rows])), strict=True):
        geometries[row] = geometries[row] if area.is_empty else area
    return geometries


def _ids(table: Mapping[str, list[Any]], id_field: str | None) -> list[Any] | None:
    by_name = {name.lower(): column for name, column in table.items()}
    if id_field and id_field.lower() not in by_name:
        raise ValueError(f"has no field {id_field!r}; its fields are {', '.join(table) or 'none'}")
    return next(
        (by_name[name] for name in ([id_field.lower()] if id_field else _ID_FIELDS) if name in by_name), None
    )


def _as_id(value: object, number: int) -> str:
    if isinstance(value, float):
        value = int(value) if value.is_integer() else value
    return str(number if value is None else value)

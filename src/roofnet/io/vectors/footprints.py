"""Footprints from any vector file that GDAL reads, in the points' coordinate system."""

from collections.abc import Collection, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.errors import InputError
from roofnet.geometry.arrays import Floats
from roofnet.io.files import reading
from roofnet.io.systems import CRS, known, plan_transformer
from roofnet.io.vectors.layers import Layer, LayerColumns, open_layer
from roofnet.model.building import Attribute
from roofnet.model.cloud import Scan

# The fields that are taken for ids if the user names none. The first that a file has counts.
_ID_FIELDS = ("id", "source_id", "gml_id", "identificatie", "name")
# The number of a scan's points by which its footprint is looked up.
_LOOKUP_POINTS = 500
# Of a file with more features than this, only those near the points are read.
_MOST_READ_WHOLE = 100_000
# A footprint belongs to a cloud if it holds this share of its points.
_LEAST_SHARE_INSIDE = 0.2
# The kinds of geometry that become areas if they are closed.
_LINES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)


@dataclass(frozen=True, eq=False)
class Footprint:
    """A building's plan as a vector file gives it, with the feature's fields."""

    source_id: str
    geometry: BaseGeometry
    attributes: Mapping[str, Attribute] = field(default_factory=dict)
    parts: tuple["Footprint", ...] = ()
    """What its building parts leave of it, followed by those parts. It is empty if there are none."""

    def value_of(self, name: str) -> Attribute | None:
        """Return the value of a field, whose name may be in any case, or None if it has none."""
        return next((value for key, value in self.attributes.items() if key.lower() == name.lower()), None)


@dataclass(frozen=True)
class FootprintFile:
    """A vector file, and how to read it. It is small enough to send to a worker, which reads it once."""

    path: Path
    id_field: str | None = None
    layer: str | None = None
    encoding: str | None = None

    def check(self, *fields: str | None) -> str | None:
        """Raise `InputError` unless the file opens and has its ids and these fields. Return any warning."""
        with reading(self.path), self._open() as layer:
            names = [name for name in (*layer.fields, layer.info["fid_column"]) if name]
            for wanted in (self.id_field, *fields):
                if wanted:
                    _check_field(names, wanted)
            return f"{self.path}: {layer.warning}" if layer.warning else None

    def _open(self) -> AbstractContextManager[Layer]:
        """Open the layer that holds the footprints."""
        # The system names the cause of a missing file better than GDAL does.
        self.path.stat()
        return open_layer(self.path, self.layer, self.encoding)

    def load(self, crs: str | None = None, near: tuple[float, ...] | None = None) -> "Footprints":
        """Return the footprints in the system `crs`, or without one in the file's own.

        Of a large file, only those that reach the box `near`, which is in that same system, are read.
        """
        with reading(self.path):
            return _load(self, crs, near, self.path.stat().st_mtime_ns)


@dataclass(frozen=True, eq=False)
class Footprints:
    """The footprints that were read from a file, with an index by place."""

    path: Path
    all: list[Footprint]
    crs: str | None
    """The name of the file's own system."""
    is_geographic: bool
    """Whether they are still in degrees."""

    @cached_property
    def tree(self) -> shapely.STRtree:
        """Return the spatial index, whose results are positions in `all`."""
        return shapely.STRtree([footprint.geometry for footprint in self.all])

    def describe(self) -> str:
        """Return the file's extent and system in words, for a message on why it misses the points."""
        bounds = ", ".join(f"{value:.7g}" for value in shapely.total_bounds(self.tree.geometries))
        system = self.crs if self.crs else "not named"
        return f"{self.path} covers {bounds} (its own system: {system})"

    def of(self, scan: Scan) -> Footprint | None:
        """Find a cut building's footprint among those that hold any of its raised points.

        It is the one with the scan's id, or else the one with the most, unless that has too small a share.
        """
        if self.is_geographic:
            raise InputError(f"{self.path}: is in degrees, and the points name no system; give it with --crs")
        points = _raised_points(scan)
        plan = points[:: len(points) // _LOOKUP_POINTS + 1, :2]
        _, rows = self.tree.query(shapely.points(plan), "intersects")
        counts = np.bincount(rows, minlength=1)
        named = [row for row in np.flatnonzero(counts) if self.all[row].source_id == scan.source_id]
        if named:
            return self.all[max(named, key=counts.__getitem__)]
        if counts.max() > _LEAST_SHARE_INSIDE * len(plan):
            return self.all[counts.argmax()]
        return None


def _raised_points(scan: Scan) -> Floats:
    """Return a scan's points without the ground round the house, or all of them if hardly any are raised."""
    points: Floats = scan.points[np.isfinite(scan.points).all(axis=1)]
    if not len(points):
        return points
    heights = points[:, 2]
    is_raised = heights > np.quantile(heights, 0.05) + 2 / scan.units.up
    return points[is_raised] if np.count_nonzero(is_raised) > 0.05 * len(points) else points


@lru_cache(4)
def _load(file: FootprintFile, crs: str | None, near: tuple[float, ...] | None, _modified: int) -> Footprints:
    """Read what `FootprintFile.load` returns. The time of the file's last change is a key to the cache."""
    with file._open() as layer:
        info = layer.info
        declared = _declared_system(info["crs"])
        # GDAL parses the whole of a GeoJSON file for any box.
        is_large = info["features"] > _MOST_READ_WHOLE and info["driver"] != "GeoJSON"
        if near and crs and declared:
            near = plan_transformer(crs, info["crs"]).transform_bounds(*near)
        features = layer.features(near if is_large else None)

    geometries = shapely.force_2d(shapely.from_wkb(features.shapes, on_invalid="fix"))
    geometries = _closed_lines_as_areas(geometries)
    is_area = shapely.get_dimensions(geometries) == 2
    if not is_area.any():
        raise ValueError("holds no polygon or closed line" + (" near the points" if is_large else ""))
    # GeoJSON counts as degrees by its standard, but people fill it with metres.
    if declared and declared.is_geographic and np.abs(shapely.total_bounds(geometries)).max() > 360:
        declared = None
    if declared and crs:
        transformer = plan_transformer(info["crs"], crs)
        geometries = shapely.transform(geometries, transformer.transform, interleaved=False)

    ids = _ids_of(features, info["fid_column"], file.id_field)
    footprints = []
    for row, geometry in enumerate(geometries):
        # A drawing also holds labels and roads.
        if info["driver"] == "DXF" and not is_area[row]:
            continue
        attributes = {
            name: value for name, cells in features.table.items() if (value := cells[row]) is not None
        }
        footprints.append(Footprint(ids[row], geometry if geometry else shapely.Polygon(), attributes))
    is_geographic = bool(declared and declared.is_geographic and not crs)
    return Footprints(file.path, footprints, declared.name if declared else None, is_geographic)


def _declared_system(definition: str | None) -> CRS | None:
    """Return a layer's system, or None. A GeoPackage says that it has none by naming an "undefined" one."""
    crs = known(definition)
    if not crs or crs.is_engineering or crs.name.lower().startswith("undefined"):
        return None
    return crs


def _closed_lines_as_areas(geometries: Any) -> Any:
    """Replace, in place, each line in an array by the area that it encloses. CAD programs draw plans so."""
    rows = np.flatnonzero(np.isin(shapely.get_type_id(geometries), _LINES))
    areas = shapely.build_area(shapely.node(geometries[rows]))
    for row, area in zip(rows, areas, strict=True):
        if not area.is_empty:
            geometries[row] = area
    return geometries


def _check_field(names: Collection[str], wanted: str) -> None:
    """Raise ValueError unless `wanted` is among the names of a layer's fields, in any case."""
    if wanted.lower() not in map(str.lower, names):
        listed = ", ".join(dict.fromkeys(names)) if names else "none"
        raise ValueError(f"has no field {wanted!r}; its fields are {listed}")


def _ids_of(features: LayerColumns, number_field: str, id_field: str | None) -> list[str]:
    """Return each feature's id: its value in `id_field`, or in a usual field for ids, or else its number.

    `number_field` is the name under which the layer keeps its features' numbers, or an empty text.
    """
    numbers = features.numbers.tolist()
    table = {number_field: numbers} | features.table if number_field else features.table
    if id_field:
        _check_field(table, id_field)
    columns = {name.lower(): column for name, column in table.items()}
    names = [id_field.lower()] if id_field else _ID_FIELDS
    values = next((columns[name] for name in names if name in columns), numbers)
    return [_as_id(value, number) for value, number in zip(values, numbers, strict=True)]


def _as_id(value: object, number: int) -> str:
    """Return a field's value as an id, without a ".0" at its end, or the feature's number if it is null."""
    if value is None:
        return str(number)
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value)

"""Coordinate systems and units. A system is named "EPSG:28992", or "EPSG:26918+5703" with its heights."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from roofnet.arrays import Floats
from roofnet.errors import InputError
from roofnet.model.units import METRES_IN, UnitName, Units


@dataclass(frozen=True)
class Declared:
    """What a file says of its coordinates: anything that pyproj reads, and metres to the unit."""

    definition: str | None = None
    across: float | None = None
    up: float | None = None


@dataclass(frozen=True)
class Frame:
    """The system that a file's points come out in."""

    name: str | None
    units: Units
    reprojection: tuple[str, str, float] | None = None
    """From which system to which, and the factor for heights."""

    def convert(self, points: Floats) -> Floats:
        if not self.reprojection:
            return points
        source, target, factor = self.reprojection
        x, y = plan_transformer(source, target).transform(points[:, 0], points[:, 1])
        return np.column_stack([x, y, points[:, 2] * factor])


@dataclass(frozen=True)
class Georeference:
    """What the user says of the points' coordinates, which overrides what the files say."""

    crs: str | None = None
    units: UnitName | None = None
    to_crs: str | None = None

    def check(self) -> None:
        for flag, definition in (("--crs", self.crs), ("--to-crs", self.to_crs)):
            try:
                if definition:
                    _frame(Georeference(definition) if flag == "--to-crs" else self, Declared())
            except ValueError as error:
                raise InputError(f"{flag}: {error}") from error

    def frame(self, declared: Declared) -> Frame:
        """Raises ValueError for coordinates that would give a building of the wrong size without a sign."""
        return _frame(self, declared)


AS_DECLARED = Georeference()


@cache
def _frame(wanted: Georeference, declared: Declared) -> Frame:
    declared = Declared(wanted.crs) if wanted.crs else declared
    crs = _parsed(declared.definition) if declared.definition else None
    axes = [axis.unit_conversion_factor for axis in crs.axis_info] if crs else []
    is_map = crs is None or not (crs.is_geographic or crs.is_geocentric or "Pseudo-Mercator" in crs.name)
    axis_unit = axes[0] if axes and is_map else None
    across = METRES_IN[wanted.units] if wanted.units else declared.across or axis_unit or 1.0
    up = across if wanted.units else (axes[2] if len(axes) > 2 else declared.up) or across
    if crs and axis_unit and abs(axis_unit / across - 1) > 1e-5:
        if wanted.crs:
            raise ValueError(f"{crs.name} is in {crs.axis_info[0].unit_name}, which contradicts --units")
        crs = _in_feet(crs, across)
    if wanted.to_crs:
        if not crs or crs.is_geocentric:
            raise ValueError("it has no system that can be reprojected; name one with --crs")
        target = _frame(Georeference(wanted.to_crs), Declared())
        return Frame(target.name, target.units, (crs.to_wkt(), wanted.to_crs, up / target.units.up))
    if crs and not is_map:
        raise ValueError(f"{crs.name} is not in true metres or feet; name a map projection with --to-crs")
    return Frame(_epsg_name(crs) if crs else None, Units(across, up))


def _parsed(definition: str) -> Any:
    import pyproj

    try:
        crs = pyproj.CRS(definition)
    except pyproj.exceptions.CRSError as error:
        raise ValueError(f"{definition[:60]!r} is no known coordinate system; name one with --crs") from error
    return crs.source_crs if crs.is_bound else crs


def _in_feet(crs: Any, across: float) -> Any:
    """Files in feet often give the code of the same projection in metres. None if it has no such twin."""
    try:
        twin = _parsed(f"{crs.name} ({'ft' if across == METRES_IN['ft'] else 'ftUS'})")
    except ValueError:
        return None
    return (
        twin
        if twin.name.startswith(crs.name) and abs(twin.axis_info[0].unit_conversion_factor - across) < 1e-8
        else None
    )


def _epsg_name(crs: Any) -> str | None:
    if code := crs.to_epsg():
        return f"EPSG:{code}"
    parts = [part.source_crs if part.is_bound else part for part in crs.sub_crs_list]
    codes = [part.to_epsg() for part in parts]
    return "EPSG:" + "+".join(str(code) for code in codes if code) if codes and codes[0] else None


def epsg_codes(name: str) -> list[str]:
    return name.removeprefix("EPSG:").split("+")


@cache
def plan_transformer(source: str, target: str) -> Any:
    import pyproj

    return pyproj.Transformer.from_crs(pyproj.CRS(source).to_2d(), pyproj.CRS(target).to_2d(), always_xy=True)

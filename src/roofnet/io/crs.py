"""The one place that decides the points' system and units, from what a file and the user say of them."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from roofnet.errors import InputError
from roofnet.geometry.arrays import Floats
from roofnet.io.systems import (
    CRS,
    datum_of,
    in_unit,
    is_true_to_scale,
    known,
    name_of,
    parse,
    plan_transformer,
    split,
    unit_of,
)
from roofnet.model.units import METRES_IN, UnitName, Units

_ELLIPSOID = "the ellipsoid"


@dataclass(frozen=True)
class Declared:
    """What a file says of its coordinates: anything that pyproj reads, and metres to the unit."""

    definition: str | None = None
    across: float | None = None
    up: float | None = None
    heights: str | None = None
    """A vertical system that is given apart from `definition`."""


@dataclass(frozen=True)
class Frame:
    """The system that a file's points come out in."""

    name: str | None
    units: Units
    reprojection: tuple[str, str, float] | None = None
    """From which system to which, and the factor for heights."""
    height_datum: str | None = None
    warning: str | None = None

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
        if self.units not in (None, *METRES_IN):
            raise InputError(f"units must be one of {', '.join(METRES_IN)}, not {self.units!r}")
        for flag, definition in (("--to-crs", self.to_crs), ("--crs", self.crs)):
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
    definition = wanted.crs or declared.definition
    plan = split(parse(definition))[0] if definition else None
    axis_unit = unit_of(plan) if plan and not plan.is_geographic else None
    across = (None if wanted.crs else declared.across) or axis_unit or 1.0
    heights, up = _heights(wanted, declared)
    units = Units(*[METRES_IN[wanted.units]] * 2) if wanted.units else Units(across, up or across)
    if plan and axis_unit and abs(axis_unit / units.across - 1) > 1e-5:
        if wanted.crs:
            raise ValueError(f"{plan.name} is in {plan.axis_info[0].unit_name}, which contradicts --units")
        plan = in_unit(plan, units.across)  # Files in feet often give the code of their twin in metres.
    datum = datum_of(heights) if heights else _ELLIPSOID if plan and len(plan.axis_info) > 2 else None
    if wanted.to_crs:
        return _reprojected(plan, heights, datum, units.up, wanted.to_crs)
    if plan and not is_true_to_scale(plan):
        raise ValueError(f"{plan.name} is not in true metres or feet; name a map projection with --to-crs")
    return Frame(plan and name_of(plan, heights and in_unit(heights, units.up)), units, None, datum)


def _heights(wanted: Georeference, declared: Declared) -> tuple[CRS | None, float | None]:
    """The vertical system and its unit. A system in plan alone says nothing of either."""
    for crs in map(known, (wanted.crs, declared.definition)):
        if crs and len(crs.axis_info) > 2:
            return split(crs)[1], crs.axis_info[2].unit_conversion_factor
    heights = parse(declared.heights) if declared.heights else None
    return heights, declared.up or (heights and unit_of(heights))


def _reprojected(plan: CRS | None, heights: CRS | None, datum: str | None, up: float, to_crs: str) -> Frame:
    """Heights change their unit but never their datum, so they keep the name of the one that they have."""
    if not plan or plan.is_geocentric or plan.is_engineering:
        raise ValueError("it has no system that can be reprojected; name one with --crs")
    target, warning = _frame(Georeference(to_crs), Declared()), None
    if target.height_datum not in (None, datum):
        kept = f"stay over {datum}" if datum else "have no known datum; name it with --crs"
        warning = f"heights are not converted to {target.height_datum}, and {kept}"
    name = name_of(split(parse(to_crs))[0].to_2d(), heights and in_unit(heights, target.units.up))
    return Frame(name, target.units, (plan.to_wkt(), to_crs, up / target.units.up), datum, warning)

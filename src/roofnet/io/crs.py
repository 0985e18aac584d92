"""The one place that decides the points' system and units, from what a file and the user say of them."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from roofnet.errors import InputError
from roofnet.geometry.arrays import Floats
from roofnet.io.systems import (
    CRS,
    datum_of,
    in_unit,
    is_same_unit,
    is_true_to_scale,
    known,
    name_of,
    parse,
    plan_transformer,
    split,
    transform_corners,
    unit_of,
    with_shift,
)
from roofnet.model.units import METRES_IN, UnitName, Units

# The name of the datum of ellipsoidal heights, in messages.
_ELLIPSOID = "the ellipsoid"


@dataclass(frozen=True)
class Declared:
    """What a file says of its coordinates. Whatever it does not say is None."""

    definition: str | None = None
    """The system, as any text that pyproj reads."""
    across: float | None = None
    """The metres to the unit of x and y."""
    up: float | None = None
    """The metres to the unit of z."""
    heights: str | None = None
    """A vertical system that is given apart from `definition`."""


class Reprojection(NamedTuple):
    """The two systems between which points are moved in plan, as texts that pyproj reads."""

    source: str
    target: str


@dataclass(frozen=True)
class Frame:
    """The system and units that a file's points come out in, and how they get there."""

    name: str | None
    """The system's name as `systems.name_of` gives it, or None if it is not known."""
    units: Units
    reprojection: Reprojection | None = None
    height_datum: str | None = None
    """The name of what heights are measured from, if that is known."""
    warning: str | None = None
    height_factor: float = 1.0
    """The number by which the file's heights are multiplied to be in `units`."""

    def convert(self, points: Floats) -> Floats:
        """Return a file's own (n, 3) coordinates in this system and these units."""
        if self.reprojection:
            x, y = plan_transformer(*self.reprojection).transform(points[:, 0], points[:, 1])
            return np.column_stack([x, y, points[:, 2] * self.height_factor])
        if self.height_factor != 1:
            return points * (1, 1, self.height_factor)
        return points

    def corners_in_file(self, corners: Floats) -> Floats | None:
        """Return a box in the file's own coordinates that holds one in these, or None if that is not known.

        Both are given by their south-west and north-east corners.
        """
        if not self.reprojection:
            return corners
        return transform_corners(corners, self.reprojection.target, self.reprojection.source)


@dataclass(frozen=True)
class Georeference:
    """What the user says of the points' coordinates, which overrides what the files say.

    Journals hold its `repr`, so its name and its fields must not change.
    """

    crs: str | None = None
    units: UnitName | None = None
    to_crs: str | None = None

    def check(self) -> None:
        """Raise now, as an `InputError` that names the flag, what would otherwise fail every file."""
        if self.units not in (None, *METRES_IN):
            raise InputError(f"units must be one of {', '.join(METRES_IN)}, not {self.units!r}")
        if self.to_crs:
            _check_flag("--to-crs", Georeference(self.to_crs))
        if self.crs:
            _check_flag("--crs", self)

    def frame(self, declared: Declared) -> Frame:
        """Decide the frame of a file that declares this much.

        Raise ValueError for coordinates that would give a building of the wrong size without a sign.
        """
        return _decide_frame(self, declared)


AS_DECLARED = Georeference()
"""The user says nothing, so the files are believed."""


def _check_flag(flag: str, wanted: Georeference) -> None:
    """Raise an `InputError` that names `flag` if `wanted` gives no frame for a file that declares nothing."""
    try:
        wanted.frame(Declared())
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from error


@cache
def _decide_frame(wanted: Georeference, declared: Declared) -> Frame:
    """Decide the system in plan, the vertical one and their units. The user's word counts before a file's."""
    definition = wanted.crs if wanted.crs else declared.definition
    plan = split(parse(definition))[0] if definition else None
    axis_unit = unit_of(plan) if plan and not plan.is_geographic else None
    heights, height_unit = _vertical_system(wanted, declared)
    units = _choose_units(wanted, declared, axis_unit, height_unit)
    if plan and axis_unit and not is_same_unit(axis_unit, units.across):
        if wanted.crs:
            raise ValueError(f"{plan.name} is in {plan.axis_info[0].unit_name}, which contradicts --units")
        plan = in_unit(plan, units.across)  # Files in feet often give the code of their twin in metres.
    datum = _height_datum(plan, heights)
    if plan and not wanted.to_crs and not is_true_to_scale(plan):
        raise ValueError(f"{plan.name} is not in true metres or feet; name a map projection with --to-crs")
    if plan and definition:
        plan = with_shift(plan, definition)
    if wanted.to_crs:
        return _reprojected_frame(plan, heights, datum, units.up, wanted.to_crs)
    up = _output_height_unit(units, heights)
    name = _name_with_heights(plan, heights, up) if plan else None
    return Frame(name, Units(units.across, up), height_datum=datum, height_factor=units.up / up)


def _is_small_unit(metres: float) -> bool:
    """Tell whether a unit is one like the centimetre, which files have heights in but no model should."""
    return metres < METRES_IN["ft"] / 2


def _output_height_unit(units: Units, heights: CRS | None) -> float:
    """Return the metres to the unit that heights come out in: the file's own, unless that is a small one."""
    if not _is_small_unit(units.up):
        return units.up
    if heights and not _is_small_unit(unit_of(heights)):
        return unit_of(heights)
    return units.across


def _vertical_system(wanted: Georeference, declared: Declared) -> tuple[CRS | None, float | None]:
    """Return the vertical system and the metres to the unit of the file's heights, each None if unknown.

    A system in plan alone tells neither. A unit that the file names counts before that of its own system.
    """
    given = known(wanted.crs)
    if given and len(given.axis_info) > 2:
        # No code can say that heights are in centimetres, so the user's does not deny it.
        is_small = declared.up is not None and _is_small_unit(declared.up)
        return split(given)[1], declared.up if is_small else given.axis_info[2].unit_conversion_factor
    own = known(declared.definition)
    if own and len(own.axis_info) > 2:
        system_unit = own.axis_info[2].unit_conversion_factor
        is_contradicted = declared.up is not None and not is_same_unit(declared.up, system_unit)
        return split(own)[1], declared.up if is_contradicted else system_unit
    if not declared.heights:
        return None, declared.up
    heights = parse(declared.heights)
    return heights, declared.up if declared.up else unit_of(heights)


def _choose_units(
    wanted: Georeference, declared: Declared, axis_unit: float | None, height_unit: float | None
) -> Units:
    """Return the units of a file's coordinates. Heights in no known unit are in that of the plan.

    `axis_unit` is the metres to the unit of the system in plan, and `height_unit` to that of the heights.
    """
    if wanted.units:
        return Units(METRES_IN[wanted.units], METRES_IN[wanted.units])
    if declared.across and not wanted.crs:
        across = declared.across
    elif axis_unit:
        across = axis_unit
    else:
        across = 1.0
    return Units(across, height_unit if height_unit else across)


def _height_datum(plan: CRS | None, heights: CRS | None) -> str | None:
    """Return the name of what heights are measured from. A system with three axes has ellipsoidal ones."""
    if heights:
        return datum_of(heights)
    if plan and len(plan.axis_info) > 2:
        return _ELLIPSOID
    return None


def _name_with_heights(plan: CRS, heights: CRS | None, height_unit: float) -> str:
    """Name a system in plan together with a vertical one, whose unit is made `height_unit` metres."""
    return name_of(plan, in_unit(heights, height_unit) if heights else None)


def _reprojected_frame(
    plan: CRS | None, heights: CRS | None, datum: str | None, height_unit: float, to_crs: str
) -> Frame:
    """Return the frame of points that move from `plan` to `to_crs`, with heights in `height_unit` metres.

    Heights change their unit but never their datum, so they keep the name of the one that they have.
    """
    if not plan or plan.is_geocentric or plan.is_engineering:
        raise ValueError("it has no system that can be reprojected; name one with --crs")
    target = Georeference(to_crs).frame(Declared())
    warning = None
    if target.height_datum not in (None, datum):
        kept = f"stay over {datum}" if datum else "have no known datum; name it with --crs"
        warning = f"heights are not converted to {target.height_datum}, and {kept}"
    target_plan = with_shift(split(parse(to_crs))[0].to_2d(), to_crs)
    return Frame(
        name=_name_with_heights(target_plan, heights, target.units.up),
        units=target.units,
        reprojection=Reprojection(plan.to_wkt(), to_crs),
        height_datum=datum,
        warning=warning,
        height_factor=height_unit / target.units.up,
    )

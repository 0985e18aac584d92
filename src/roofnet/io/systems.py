"""Coordinate systems as pyproj knows them: their parts, units and names.

A name is "EPSG:28992", or "EPSG:26918+5703" with its heights, or the whole WKT of a system without a code.
That WKT keeps the shift to WGS 84, TOWGS84, where the registry does not know it.
"""

import re
import warnings
from functools import cache
from typing import Any

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.model.units import METRES_IN, Units

CRS = Any
"""A `pyproj.CRS`. pyproj is imported late, since points without a system never need it."""

# The registry's name for each unit.
_UNIT_NAMES = {"m": "metre", "ft": "foot", "us-ft": "US survey foot"}
# What the registry adds to the name of a system in each unit.
_NAME_SUFFIXES = {"m": ("", " (m)"), "ft": (" (ft)",), "us-ft": (" (ftUS)",)}
# The projections that stretch the map more and more toward the poles.
_CYLINDRICAL = re.compile(r"(?i)^(popular visualisation pseudo )?mercator|cylindrical")
# The share by which lengths may be wrong in a map that counts as true to scale.
_MOST_STRETCH = 0.02
# Two shifts to WGS 84 that agree within this many metres are the same, since few are more accurate.
_SAME_SHIFT = 2.0


@cache
def parse(definition: str) -> CRS:
    """Return the system that a code, a name or a WKT defines. Raise ValueError if it defines none.

    It comes without any shift to WGS 84, which `with_shift` puts back.
    """
    import pyproj

    try:
        return _unbound(pyproj.CRS(definition))
    except pyproj.exceptions.CRSError as error:
        raise ValueError(f"{definition[:60]!r} is no known coordinate system; name one with --crs") from error


def known(definition: str | None) -> CRS | None:
    """Return the system that a text defines, or None if there is no text or it defines none."""
    try:
        return parse(definition) if definition else None
    except ValueError:
        return None


def _unbound(crs: CRS) -> CRS:
    """Return a system without the shift to WGS 84 that a WKT may bind to it."""
    return crs.source_crs if crs.is_bound else crs


def with_shift(plan: CRS, definition: str) -> CRS:
    """Return a system in plan, bound to WGS 84 by the TOWGS84 of the definition that it was parsed from.

    It stays as it is if there is no such shift, or if it has a code and the registry knows that shift. Then
    the code says it all, and PROJ may have a better way.
    """
    import pyproj

    whole: CRS = pyproj.CRS(definition)
    bound = whole.sub_crs_list[0] if whole.is_compound and not whole.is_bound else whole
    # Some writers give a shift of zeros for one that they do not know.
    if not bound.is_bound or not any(bound.coordinate_operation.towgs84):
        return plan
    shifted = pyproj.CRS(pyproj.crs.BoundCRS(plan, bound.target_crs, bound.coordinate_operation).to_wkt())
    code = _code_of(plan)
    return plan if code and _is_registered_shift(shifted, parse(f"EPSG:{code}")) else shifted


def _is_registered_shift(shifted: CRS, registered: CRS) -> bool:
    """Tell whether a shift agrees with one of the registry's ways to WGS 84, in the middle of its area."""
    import pyproj
    from pyproj.transformer import TransformerGroup

    if not registered.area_of_use:
        return False
    middle = np.reshape(registered.area_of_use.bounds, (2, 2)).mean(axis=0)
    x, y = pyproj.Transformer.from_crs(4326, shifted.to_2d(), always_xy=True).transform(*middle)
    with warnings.catch_warnings(action="ignore"):  # It warns of grids that this machine lacks.
        ways = TransformerGroup(registered.to_2d(), 4326, always_xy=True, allow_ballpark=False).transformers
    earth = pyproj.Geod(ellps="WGS84")
    return any(earth.inv(*way.transform(x, y), *middle)[2] < _SAME_SHIFT for way in ways)


def full_name(definition: str) -> str:
    """Return the name of the system that a text defines, with its heights and its shift to WGS 84."""
    plan, heights = split(parse(definition))
    return name_of(with_shift(plan, definition), heights)


def split(crs: CRS) -> tuple[CRS, CRS | None]:
    """Return the system in plan, and the vertical one if there is one."""
    if not crs.is_compound:
        return crs, None
    plan, heights, *_ = map(_unbound, crs.sub_crs_list)
    return plan, heights if heights.is_vertical else None


@cache
def datum_of(heights: CRS | None) -> str | None:
    """Return the name of a vertical system's datum in the registry's spelling, or None if it has none."""
    if not heights:
        return None
    code = heights.to_epsg()
    registered = parse(f"EPSG:{code}") if code else heights
    name = str(registered.datum.name)
    # Some writers name a datum "unknown", only to give a unit.
    return None if name.lower().startswith(("unknown", "unnamed")) else name


def unit_of(crs: CRS) -> float:
    """Return the metres to the unit of a system's first axis."""
    return float(crs.axis_info[0].unit_conversion_factor)


def is_same_unit(first: float, second: float) -> bool:
    """Tell whether two units, in metres, are alike. The two kinds of foot are, since files mix them up."""
    return abs(first / second - 1) < 1e-5


def _has_exact_unit(crs: CRS, metres: float) -> bool:
    """Tell whether a system's unit is so many metres, closely enough to tell the two kinds of foot apart."""
    return abs(unit_of(crs) / metres - 1) < 1e-7


def units_of(name: str) -> Units:
    """Return a named system's units. Heights without a system are in those of the plan, or in metres."""
    plan, heights = split(parse(name))
    across = unit_of(plan) if plan.is_projected else 1.0
    return Units(across, unit_of(heights) if heights else across)


def is_true_to_scale(plan: CRS) -> bool:
    """Tell whether lengths on a map are true. Degrees are not, and Mercator is so only in a narrow band."""
    import pyproj

    if plan.is_geographic or plan.is_geocentric:
        return False
    if not plan.is_projected or not _CYLINDRICAL.search(plan.coordinate_operation.method_name):
        return True
    area = plan.area_of_use
    if not area:
        return False
    factors = (pyproj.Proj(plan).get_factors(area.west, latitude) for latitude in (area.south, area.north))
    return all(abs(factor.parallel_scale - 1) < _MOST_STRETCH for factor in factors)


def in_unit(crs: CRS, metres: float) -> CRS:
    """Return the same projection or vertical datum in a unit of so many metres.

    That is its twin in the registry if it has one, and otherwise a system without a code.
    """
    import pyproj

    if is_same_unit(unit_of(crs), metres):
        return crs
    unit = min(METRES_IN, key=lambda name: abs(METRES_IN[name] - metres))
    stem = re.sub(r" \((m|ft|ftUS)\)$", "", crs.name)
    for suffix in _NAME_SUFFIXES[unit]:
        twin = known(stem + suffix)
        if twin and twin.name == stem + suffix and _has_exact_unit(twin, metres):
            return twin
    described = _json_without_id(crs) | {"name": stem + _NAME_SUFFIXES[unit][-1]}
    for axis in described["coordinate_system"]["axis"]:
        axis["unit"] = {"type": "LinearUnit", "name": _UNIT_NAMES[unit], "conversion_factor": metres}
    return pyproj.CRS.from_json_dict(described)


def _json_without_id(crs: CRS) -> dict[str, Any]:
    """Return a system's PROJJSON without its code, which would be false once the system is changed."""
    return {key: value for key, value in crs.to_json_dict().items() if key not in ("id", "ids")}


def name_of(plan: CRS, heights: CRS | None = None) -> str:
    """Return the name of a system in plan and a vertical one: their EPSG codes, or else their WKT.

    A vertical system without a code is left out of the name of a system that has one.
    """
    import pyproj

    code = None if plan.is_bound else _code_of(plan)
    if not code:
        whole = pyproj.crs.CompoundCRS(f"{plan.name} + {heights.name}", [plan, heights]) if heights else plan
        return str(whole.to_wkt())
    vertical_code = heights.to_epsg() if heights else None
    if not vertical_code:
        return f"EPSG:{code}"
    pair = f"EPSG:{code}+{vertical_code}"
    compound_code = parse(pair).to_epsg()
    return f"EPSG:{compound_code}" if compound_code else pair


def _code_of(plan: CRS) -> int | None:
    """Return the EPSG code of a system in plan, whichever way round its axes are, or None."""
    import pyproj

    stated = plan.to_json_dict().get("id", {})
    if stated.get("authority") == "EPSG" and _is_same_map(plan, f"EPSG:{stated['code']}"):
        return int(stated["code"])
    code = plan.to_epsg()
    if not code and plan.is_projected:
        # The WKT in a LAS file has east first, so it is not the registry's where that has north first.
        swapped = _json_without_id(plan)
        swapped["coordinate_system"]["axis"].reverse()
        code = pyproj.CRS.from_json_dict(swapped).to_epsg()
    return int(code) if code else None


def _is_same_map(plan: CRS, name: str) -> bool:
    """Tell whether a system has the projection, the ellipsoid and the unit of a named one."""
    other = known(name)
    if not other:
        return False
    is_same_projection = plan.coordinate_operation == other.coordinate_operation
    return is_same_projection and plan.ellipsoid == other.ellipsoid and _has_exact_unit(plan, unit_of(other))


def epsg_codes(name: str) -> list[str]:
    """Return the one or two codes in a system's name, or none for a system that is named by its WKT."""
    return name[5:].split("+") if name.upper().startswith("EPSG:") else []


def title_of(name: str | None) -> str:
    """Return a few words for a named system in a message, which a WKT would flood."""
    if name is None:
        return "a system that is not named"
    return name if epsg_codes(name) else f'"{parse(name).name}", a system without a code'


def is_northing_first(name: str) -> bool:
    """Tell whether a named system's definition has the northing as its first axis."""
    return bool(parse(name).axis_info[0].name.lower().startswith("north"))


@cache
def shared_system(first: str | None, second: str | None) -> str | None:
    """Return the fuller of two names that may be of the same system. Raise ValueError if they conflict."""
    if not first:
        return second
    if not second or first == second:
        return first
    first_plan, first_heights = split(parse(first))
    second_plan, second_heights = split(parse(second))
    heights_conflict = bool(first_heights and second_heights and first_heights != second_heights)
    if first_plan != second_plan or heights_conflict:
        raise ValueError(f"is in {title_of(second)}, but what came before it in {title_of(first)}")
    return second if second_heights and not first_heights else first


@cache
def plan_transformer(source: str, target: str) -> Any:
    """Return a pyproj transformer between two named systems in plan. It takes and gives east before north."""
    import pyproj

    source_plan = pyproj.CRS(source).to_2d()
    target_plan = pyproj.CRS(target).to_2d()
    # A Shapefile cannot hold a shift to WGS 84, so it must not be applied to just one of two in one datum.
    is_one_sided = source_plan.is_bound != target_plan.is_bound
    if is_one_sided and _may_share_datum(_unbound(source_plan), _unbound(target_plan)):
        source_plan = _unbound(source_plan)
        target_plan = _unbound(target_plan)
    return pyproj.Transformer.from_crs(source_plan, target_plan, always_xy=True)


def _may_share_datum(first: CRS, second: CRS) -> bool:
    """Tell whether two systems have one ellipsoid, and the same datum or two that the registry lacks."""
    if first.ellipsoid != second.ellipsoid or first.ellipsoid is None:
        return False
    return bool(
        first.geodetic_crs.to_epsg(90) == second.geodetic_crs.to_epsg(90) or first.datum == second.datum
    )


def transform_corners(corners: Floats, source: str, target: str) -> Floats | None:
    """Return the south-west and north-east corners in `target` round a box in `source`, or None if unsure."""
    import pyproj

    try:
        bounds = plan_transformer(source, target).transform_bounds(*corners.ravel())
    except pyproj.exceptions.ProjError:
        return None
    found = np.reshape(bounds, (2, 2))
    # A box across the date line has its west side in the east.
    return found if np.isfinite(found).all() and (found[0] <= found[1]).all() else None

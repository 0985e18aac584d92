"""Coordinate systems as pyproj knows them: their parts, units and names.

A name is "EPSG:28992", or "EPSG:26918+5703" with its heights, or the whole WKT of a system without a code.
"""

import re
from functools import cache
from typing import Any

from roofnet.model.units import METRES_IN, Units

CRS = Any
"""A `pyproj.CRS`. pyproj is imported late, since points without a system never need it."""

_UNIT_NAMES = {"m": "metre", "ft": "foot", "us-ft": "US survey foot"}
_NAME_SUFFIXES = {"m": ("", " (m)"), "ft": (" (ft)",), "us-ft": (" (ftUS)",)}
# These stretch the map more and more toward the poles.
_CYLINDRICAL = re.compile(r"(?i)^(popular visualisation pseudo )?mercator|cylindrical")
_MOST_STRETCH = 0.02


@cache
def parse(definition: str) -> CRS:
    """Raises ValueError."""
    import pyproj

    try:
        return _unbound(pyproj.CRS(definition))
    except pyproj.exceptions.CRSError as error:
        raise ValueError(f"{definition[:60]!r} is no known coordinate system; name one with --crs") from error


def known(definition: str | None) -> CRS | None:
    try:
        return parse(definition) if definition else None
    except ValueError:
        return None


def _unbound(crs: CRS) -> CRS:
    return crs.source_crs if crs.is_bound else crs


def split(crs: CRS) -> tuple[CRS, CRS | None]:
    """The system in plan, and the vertical one if there is one."""
    if not crs.is_compound:
        return crs, None
    plan, heights, *_ = map(_unbound, crs.sub_crs_list)
    return plan, heights if heights.is_vertical else None


@cache
def datum_of(heights: CRS | None) -> str | None:
    """In the registry's spelling. Some writers name a datum "unknown", only to give a unit."""
    if not heights:
        return None
    name = str((parse(f"EPSG:{code}") if (code := heights.to_epsg()) else heights).datum.name)
    return None if name.lower().startswith(("unknown", "unnamed")) else name


def unit_of(crs: CRS) -> float:
    """Metres to the unit of its first axis."""
    return float(crs.axis_info[0].unit_conversion_factor)


def units_of(name: str) -> Units:
    plan, heights = split(parse(name))
    across = unit_of(plan) if plan.is_projected else 1.0
    return Units(across, unit_of(heights) if heights else across)


def is_true_to_scale(plan: CRS) -> bool:
    """Degrees are not, and Mercator is so only in a narrow band of latitudes."""
    import pyproj

    if plan.is_geographic or plan.is_geocentric:
        return False
    if not plan.is_projected or not _CYLINDRICAL.search(plan.coordinate_operation.method_name):
        return True
    if not (area := plan.area_of_use):
        return False
    factors = (pyproj.Proj(plan).get_factors(area.west, latitude) for latitude in (area.south, area.north))
    return all(abs(factor.parallel_scale - 1) < _MOST_STRETCH for factor in factors)


def in_unit(crs: CRS, metres: float) -> CRS:
    """The same projection or vertical datum in another unit: its twin in the registry, if it has one."""
    import pyproj

    if abs(unit_of(crs) / metres - 1) < 1e-5:
        return crs
    unit = min(METRES_IN, key=lambda name: abs(METRES_IN[name] - metres))
    stem = re.sub(r" \((m|ft|ftUS)\)$", "", crs.name)
    for name in (stem + suffix for suffix in _NAME_SUFFIXES[unit]):
        if (twin := known(name)) and twin.name == name and abs(unit_of(twin) / metres - 1) < 1e-7:
            return twin
    described = _without_id(crs) | {"name": stem + _NAME_SUFFIXES[unit][-1]}
    for axis in described["coordinate_system"]["axis"]:
        axis["unit"] = {"type": "LinearUnit", "name": _UNIT_NAMES[unit], "conversion_factor": metres}
    return pyproj.CRS.from_json_dict(described)


def _without_id(crs: CRS) -> dict[str, Any]:
    return {key: value for key, value in crs.to_json_dict().items() if key not in ("id", "ids")}


def name_of(plan: CRS, heights: CRS | None = None) -> str:
    """A vertical system without a code is left out of the name of a system that has one."""
    import pyproj

    if not (code := _code_of(plan)):
        whole = pyproj.crs.CompoundCRS(f"{plan.name} + {heights.name}", [plan, heights]) if heights else plan
        return str(whole.to_wkt())
    if not heights or not (vertical := heights.to_epsg()):
        return f"EPSG:{code}"
    return f"EPSG:{parse(f'EPSG:{code}+{vertical}').to_epsg() or f'{code}+{vertical}'}"


def _code_of(plan: CRS) -> int | None:
    """The WKT in a LAS file has east first, so it is not the registry's where that has north first."""
    import pyproj

    stated = plan.to_json_dict().get("id", {})
    if stated.get("authority") == "EPSG" and _is_same_map(plan, f"EPSG:{stated['code']}"):
        return int(stated["code"])
    if (code := plan.to_epsg()) or not plan.is_projected:
        return code and int(code)
    swapped = _without_id(plan)
    swapped["coordinate_system"]["axis"].reverse()
    return (code := pyproj.CRS.from_json_dict(swapped).to_epsg()) and int(code)


def _is_same_map(plan: CRS, name: str) -> bool:
    return bool(
        (other := known(name))
        and (plan.coordinate_operation, plan.ellipsoid) == (other.coordinate_operation, other.ellipsoid)
        and abs(unit_of(plan) / unit_of(other) - 1) < 1e-7
    )


def epsg_codes(name: str) -> list[str]:
    """One or two, or none for a system that is named by its WKT."""
    return name[5:].split("+") if name.upper().startswith("EPSG:") else []


def title_of(name: str | None) -> str:
    """For messages, which a WKT would flood."""
    if name is None:
        return "a system that is not named"
    return name if epsg_codes(name) else f'"{parse(name).name}", a system without a code'


def is_northing_first(name: str) -> bool:
    return bool(parse(name).axis_info[0].name.lower().startswith("north"))


@cache
def shared_system(first: str | None, second: str | None) -> str | None:
    """The fuller of two names, if what is in one may be in the other. Raises ValueError if they conflict."""
    if not first or not second or first == second:
        return first or second
    (plan, heights), (other_plan, other_heights) = split(parse(first)), split(parse(second))
    if plan != other_plan or (heights and other_heights and heights != other_heights):
        raise ValueError(f"is in {title_of(second)}, but what came before it in {title_of(first)}")
    return first if heights or not other_heights else second


@cache
def plan_transformer(source: str, target: str) -> Any:
    import pyproj

    return pyproj.Transformer.from_crs(pyproj.CRS(source).to_2d(), pyproj.CRS(target).to_2d(), always_xy=True)

"""Coordinate reference systems, named as "EPSG:28992", or as "EPSG:26918+5703" with heights of their own."""

from functools import cache
from typing import Any

from roofnet.errors import InputError


@cache
def metric_crs_name(definition: str) -> str | None:
    """The EPSG name of a system in metres, from anything that pyproj reads; None if it has no code.

    Raises ValueError for other units, which would give a building of the wrong size without a sign.
    """
    import pyproj

    try:
        crs = pyproj.CRS(definition)
    except pyproj.exceptions.CRSError as error:
        raise ValueError(f"{definition!r} is no known coordinate system") from error
    units = {axis.unit_name for axis in crs.axis_info if axis.unit_conversion_factor != 1}
    if units or crs.is_geocentric:
        found = f"is in {' and '.join(sorted(units))}" if units else "is geocentric"
        raise ValueError(f"{crs.name} {found}; reproject the points to a map projection in metres")
    if code := crs.to_epsg():
        return f"EPSG:{code}"
    codes = [(part.source_crs if part.is_bound else part) for part in crs.sub_crs_list or [crs]]
    known = [part.to_epsg() if part else None for part in codes]
    return "EPSG:" + "+".join(str(code) for code in known if code) if known[0] else None


def user_crs(definition: str) -> str:
    """The name of a system that the user gave."""
    try:
        name = metric_crs_name(definition)
    except ValueError as error:
        raise InputError(f"--crs: {error}") from error
    if name is None:
        raise InputError(f"--crs: {definition!r} has no EPSG code, which city models need")
    return name


def epsg_codes(name: str) -> list[str]:
    return name.removeprefix("EPSG:").split("+")


@cache
def plan_transformer(source: str, target: str) -> Any:
    import pyproj

    return pyproj.Transformer.from_crs(pyproj.CRS(source).to_2d(), pyproj.CRS(target).to_2d(), always_xy=True)

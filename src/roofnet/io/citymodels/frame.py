"""The coordinate system, units and order of axes of a city model, from its header and its numbers.

Files often name their system loosely or wrongly, and disagree on which axis comes first, so the coordinates
are asked too. Buildings always come out with east first.
"""

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.io.citymodels.parsed import FileHeader, ParsedPolygon
from roofnet.io.systems import CRS, full_name, known, parse, split, title_of, units_of
from roofnet.model.face import Face
from roofnet.model.units import METRES, Units

_log = logging.getLogger(__name__)

# The start of the German surveys' names for systems.
_ADV_PREFIX = "urn:adv:crs:"
# The EPSG code of each of their systems in plan.
_ADV_PLANS = {
    **{f"ETRS89_UTM{zone}": 25800 + zone for zone in (31, 32, 33)},
    **{f"DE_DHDN_3GK{zone}": 31464 + zone for zone in (2, 3, 4, 5)},
}
# The EPSG code of each of their systems of heights.
_ADV_HEIGHTS = {"DE_DHHN92_NH": 5783, "DE_DHHN2016_NH": 7837}
# An EPSG code in any spelling of a system's name. The registry's version, such as 6.12, is not one.
_EPSG_CODE = re.compile(r"(?<![\d.])\d{4,5}(?![\d.])")
# No building spans as many degrees as this, and few objects span as few metres or feet.
_WIDEST_IN_DEGREES = 0.05
# How far past the area that the registry gives for a system it is still in use, in degrees.
_AREA_OF_USE_MARGIN = 1.0


@dataclass(frozen=True)
class FileFrame:
    """How to understand a file's coordinates."""

    crs: str | None = None
    units: Units = METRES
    is_in_degrees: bool = False
    is_north_first: bool = False
    """Whether the first two coordinates must change places."""


def find_frame(header: FileHeader, polygons: Sequence[ParsedPolygon]) -> FileFrame:
    """Find a file's frame from its header and the polygons of one building, if it has any.

    A system that is not known counts as none, and so does one in degrees if the numbers cannot be degrees.
    """
    crs = _named_system(header)
    plan = split(parse(crs))[0] if crs else None
    if not polygons:
        return FileFrame(crs, _units(header, crs))
    corners = np.concatenate([polygon.rings[0] for polygon in polygons])
    if plan is None:
        is_in_degrees = _look_like_degrees(corners)
    elif plan.is_geographic and not _can_be_degrees(corners):
        _log.warning("%s is in degrees, but the model is not, so its system is unknown", title_of(crs))
        return FileFrame(None, _units(header, None))
    else:
        is_in_degrees = plan.is_geographic
    may_be_north_first = is_in_degrees if plan is None else has_north_first(plan)
    is_north_first = False
    if may_be_north_first and not header.is_by_roofnet:
        is_north_first = _is_north_first(header, plan, polygons, is_in_degrees=is_in_degrees)
    return FileFrame(crs, _units(header, crs), is_in_degrees, is_north_first)


def has_north_first(system: CRS) -> bool:
    """Tell whether the registry gives a system its northing or latitude as the first axis."""
    name = system.axis_info[0].name.lower()
    return bool(name.startswith("north") or "latitude" in name)


def _named_system(header: FileHeader) -> str | None:
    """Return roofnet's name for the system that a header names, or None if no spelling of it is known."""
    name = header.extras.get("crs", header.system_name)
    if name is None:
        return None
    for spelling in _spellings(_adv_as_epsg(name.strip())):
        system = known(spelling)
        if system is not None and (system.is_compound or not system.is_vertical):
            return full_name(spelling)
    return None


def _spellings(name: str) -> Iterator[str]:
    """Yield a system's name, and then what a loose one may stand for, down to its code for the plan alone."""
    yield name
    if "epsg" in name.lower():
        codes = _EPSG_CODE.findall(name)
        yield "EPSG:" + "+".join(codes[:2])
        yield "EPSG:" + "+".join(codes[:1])
    elif name.upper() in ("CRS:84", "CRS84"):
        yield "OGC:CRS84"


def _adv_as_epsg(name: str) -> str:
    """Return a name like urn:adv:crs:ETRS89_UTM32*DE_DHHN2016_NH, which PROJ does not know, as EPSG codes.

    Any other name is returned as it is.
    """
    plan, *rest = name.removeprefix(_ADV_PREFIX).split("*")
    if plan not in _ADV_PLANS:
        return name
    for part in rest:
        if part in _ADV_HEIGHTS:
            return f"EPSG:{_ADV_PLANS[plan]}+{_ADV_HEIGHTS[part]}"
    return f"EPSG:{_ADV_PLANS[plan]}"


def _units(header: FileHeader, crs: str | None) -> Units:
    """Return the units that roofnet noted in the header, or else those of the system, or else metres."""
    if "metresToUnit" in header.extras:
        factors = [float(word) for word in header.extras["metresToUnit"].split()]
        if len(factors) != 2 or not all(1e-6 < factor < 1e6 for factor in factors):
            raise ValueError("metresToUnit is not two units of length")
        return Units(*factors)
    return units_of(crs) if crs else METRES


def _can_be_degrees(corners: Floats) -> bool:
    """Tell whether a building's corners are in the range of degrees, and less than a degree apart."""
    plan = corners[:, :2]
    return bool(np.abs(plan).max() <= 360 and np.ptp(plan, axis=0).max() < 1)


def _look_like_degrees(corners: Floats) -> bool:
    """Tell whether a building in no named system would be a needle, unless its plan were in degrees."""
    width = np.ptp(corners[:, :2], axis=0).max()
    heights = np.nan_to_num(corners[:, 2])
    is_needle = 0 < width < _WIDEST_IN_DEGREES and np.ptp(heights) > 100 * width
    return bool(is_needle and _can_be_degrees(corners))


def _is_north_first(
    header: FileHeader, plan: CRS | None, polygons: Sequence[ParsedPolygon], *, is_in_degrees: bool
) -> bool:
    """Tell the order of axes of a file whose system has north first in the registry.

    The place decides if only one order puts the building where its system is used. Otherwise CityJSON has
    east first, and a URN or URL in GML promises the registry's order. A short name in GML is used for both
    orders, and there a building that is inside out shows that north is first.
    """
    first, second = polygons[0].rings[0][0, :2].tolist()
    fits_east_first = _is_in_area(plan, first, second)
    fits_north_first = _is_in_area(plan, second, first)
    if fits_east_first != fits_north_first:
        return fits_north_first
    if is_in_degrees and max(abs(first), abs(second)) > 90:
        return bool(abs(second) > 90)
    if not header.is_gml or not (fits_north_first or is_in_degrees):
        return False
    name = str(header.system_name).lower()
    if name.startswith("urn:") or "/def/crs" in name:
        return True
    return is_inside_out([Face("RoofSurface", polygon.rings) for polygon in polygons])


def _is_in_area(plan: CRS | None, east: float, north: float) -> bool:
    """Tell whether a point lies where its system is used, which is anywhere if that is not known."""
    import pyproj

    if plan is None or plan.area_of_use is None:
        return True
    to_degrees = pyproj.Transformer.from_crs(plan, plan.geodetic_crs, always_xy=True)
    longitude, latitude = to_degrees.transform(east, north)
    west, south, east_edge, north_edge = plan.area_of_use.bounds
    width = east_edge - west if east_edge > west else east_edge - west + 360
    margin = _AREA_OF_USE_MARGIN
    is_between_meridians = (longitude - west + margin) % 360 <= width + 2 * margin
    return bool(is_between_meridians and south - margin <= latitude <= north_edge + margin)


def is_inside_out(faces: Sequence[Face]) -> bool:
    """Tell whether faces enclose a negative volume over their lowest corner, so that roofs look down."""
    heights = [np.nan_to_num(face.rings[0][:, 2]) for face in faces]
    floor = min(ring.min() for ring in heights)
    volume = 0.0
    for face, ring_heights in zip(faces, heights, strict=True):
        x, y = (face.rings[0][:, :2] - face.rings[0][0, :2]).T
        plan_area = (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
        volume += plan_area * (ring_heights.mean() - floor)
    return bool(volume < 0)

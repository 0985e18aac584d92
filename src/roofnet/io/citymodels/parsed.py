"""What the reader of any format finds in a file, before it is turned into a `Building`."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.model.face import Attribute
from roofnet.model.shell import Polygon, Shell

# No coordinate on Earth is as large as this, in any unit.
_LARGEST_COORDINATE = 1e10

UNREADABLE = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)
"""What parsing raises where an element has a form that its format does not allow."""


@dataclass(frozen=True)
class FileHeader:
    """What a file says of all its buildings."""

    system_name: str | None = None
    """The coordinate system, as the file spells it."""
    extras: Mapping[str, str] = field(default_factory=dict)
    """The metadata that roofnet's writers add; see `Catalogue.extras`."""
    is_by_roofnet: bool = False
    is_gml: bool = False


class ParsedPolygon(NamedTuple):
    """A polygon with its semantics, if the file gives any."""

    rings: Polygon
    """Open (n, 3) rings. A height is nan where the file has only two coordinates."""
    surface_type: str | None = None
    attributes: Mapping[str, Attribute] = {}


class ParsedSurface(NamedTuple):
    """A polygon that is terrain, or has a texture, or both."""

    rings: Polygon
    is_terrain: bool
    image: str | None = None
    """The address of its image, as the file spells it."""
    coordinates: Floats | None = None
    """The (n, 2) places on that image of the corners of all its rings."""


class ParsedGeometry(NamedTuple):
    """One set of polygons at one level of detail."""

    lod: str
    """The level as the file names it, such as "2" or "1.3"."""
    polygons: list[ParsedPolygon]
    is_solid: bool = False
    """Whether the file declares the polygons to be one solid without cavities."""


@dataclass(eq=False)
class ParsedFeature:
    """A building, a part of one, or an installation."""

    name: str | None
    attributes: dict[str, Attribute] = field(default_factory=dict)
    geometries: list[ParsedGeometry] = field(default_factory=list)
    """Several may be at one level. Those with semantics come first."""
    installations: list["ParsedFeature"] = field(default_factory=list)
    parts: list["ParsedFeature"] = field(default_factory=list)

    def all_polygons(self) -> Iterator[ParsedPolygon]:
        """Yield its polygons at every level, with those of its installations and parts."""
        for geometry in self.geometries:
            yield from geometry.polygons
        for child in (*self.installations, *self.parts):
            yield from child.all_polygons()


@dataclass(eq=False)
class ParsedBuilding:
    """A building with all that belongs to it, in the file's own coordinates."""

    header: FileHeader
    feature: ParsedFeature
    shells: list[Shell] = field(default_factory=list)
    """The shells of all its solids, for validation."""
    faults: list[str] = field(default_factory=list)
    """Why something of it had to be left out."""
    wireframe: Floats | None = None
    """The corners of a roof that is given as lines."""


def checked_corners(corners: Floats) -> Floats:
    """Return (n, 2) or (n, 3) corners as (n, 3), with nan for heights that are not given.

    Raise ValueError if a coordinate is no number, or is nowhere on Earth.
    """
    if not np.abs(corners).max(initial=0) < _LARGEST_COORDINATE:
        raise ValueError("a corner is nowhere on Earth")
    if corners.ndim != 2 or corners.shape[1] not in (2, 3):
        raise ValueError("a corner has neither two coordinates nor three")
    if corners.shape[1] == 2:
        return np.column_stack([corners, np.full(len(corners), np.nan)])
    return corners


def with_area(polygons: Iterable[ParsedPolygon], faults: list[str]) -> list[ParsedPolygon]:
    """Return the polygons without rings of fewer than three corners. A lost polygon adds to `faults`."""
    kept = []
    for polygon in polygons:
        if min(map(len, polygon.rings)) >= 3:
            kept.append(polygon)
        elif len(polygon.rings[0]) >= 3:
            kept.append(polygon._replace(rings=tuple(ring for ring in polygon.rings if len(ring) >= 3)))
        else:
            faults.append("a polygon has fewer than three corners")
    return kept


def placed_template(corners: Floats, matrix: Floats, anchor: Floats) -> Floats:
    """Return a template's (n, 3) corners, transformed by a 4 by 4 matrix and then moved to `anchor`."""
    with np.errstate(all="ignore"):
        return checked_corners(corners @ matrix[:3, :3].T + matrix[:3, 3] + anchor)


def reversed_polygon(polygon: Polygon) -> Polygon:
    """Return the polygon facing the other way."""
    return tuple(ring[::-1] for ring in polygon)


def add_attribute(attributes: dict[str, Attribute], name: str, value: Attribute) -> None:
    """Add an attribute. If another value has its name already, it becomes `name_2`, `name_3` and so on."""
    key = name
    number = 1
    while key in attributes and str(attributes[key]) != str(value):
        number += 1
        key = f"{name}_{number}"
    attributes[key] = value


def cause_of(error: Exception) -> str:
    """Return what an error of `UNREADABLE` means for the user."""
    if isinstance(error, KeyError):
        return f"{error} is missing"
    return str(error)

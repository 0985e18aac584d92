"""A semantic surface of a building."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.geometry.polygons import area_vector
from roofnet.model.texture import Texture
from roofnet.model.units import METRES, Units

Surface = Literal[
    "RoofSurface",
    "WallSurface",
    "GroundSurface",
    "ClosureSurface",
    "OuterCeilingSurface",
    "OuterFloorSurface",
]
"""The kinds of face, by their names in CityGML."""

Attribute = str | int | float
"""The value of an attribute of a building, an installation or a face."""

# The semi-major axis of the WGS 84 ellipsoid, in metres.
_EQUATORIAL_RADIUS = 6_378_137.0
# The square of that ellipsoid's first eccentricity.
_ECCENTRICITY_SQUARED = 0.00669437999014


class StoredAs(NamedTuple):
    """How a city model held a face that was read from it, so that it can be written as it was."""

    lod: str
    """The file's name for the face's level of detail, such as "2" or "1.3"."""
    is_in_solid: bool
    """Whether it is a face of its level's solid, and no loose surface."""
    is_in_degrees: bool = False
    """Whether x and y are a longitude and a latitude."""


def metres_per_degree(latitude: float) -> tuple[float, float]:
    """Return the length of a degree of longitude and of latitude on the WGS 84 ellipsoid, in metres."""
    angle = math.radians(latitude)
    squeeze = 1 - _ECCENTRICITY_SQUARED * math.sin(angle) ** 2
    radius_across = _EQUATORIAL_RADIUS / math.sqrt(squeeze)
    radius_along = radius_across * (1 - _ECCENTRICITY_SQUARED) / squeeze
    return math.radians(radius_across * math.cos(angle)), math.radians(radius_along)


@dataclass(frozen=True, eq=False)
class Face:
    """A planar polygon of a building's surface, with its meaning.

    Attributes
    ----------
    kind : str
        Its class in CityGML: "RoofSurface", "WallSurface", "GroundSurface", "ClosureSurface" or
        "OuterCeilingSurface". Another program's model may also have "OuterFloorSurface", for a terrace.
    rings : tuple of numpy.ndarray
        Its outer ring and then its holes, in the building's coordinates. Each is an (n, 3) array that does
        not repeat its first corner. The outer ring runs counter-clockwise seen from outside.
    attributes : mapping
        What its geometry does not tell. Roof faces that lie on one plane have the same `plane`.
    area : float
        Its area less the holes, in square metres even if the coordinates are in feet.
    slope : float
        The angle between its outward normal and straight up, in degrees.
    azimuth : float or None
        The way that it looks, in degrees clockwise from grid north, or None if it is level.

    Examples
    --------
    >>> import numpy as np
    >>> import roofnet
    >>> ring = np.array([[0.0, 0, 5], [10, 0, 5], [10, 4, 8], [0, 4, 8]])
    >>> face = roofnet.Face("RoofSurface", (ring,))
    >>> face.area, round(face.slope), face.azimuth
    (50.0, 37, 180.0)
    """

    kind: Surface
    rings: tuple[Floats, ...]
    _units: Units = METRES
    attributes: Mapping[str, Attribute] = field(default_factory=dict)
    _stored_as: StoredAs | None = None
    _texture: Texture | None = None

    @property
    def _is_in_solid(self) -> bool:
        """Tell whether it is a face of a solid, as every face that roofnet builds is."""
        return self._stored_as is None or self._stored_as.is_in_solid

    @property
    def _ring_coordinates(self) -> list[Floats]:
        """Return the (n, 2) texture coordinates of each ring, or an empty list if it has no texture."""
        if self._texture is None:
            return []
        return np.split(
            self._texture.coordinates, np.cumsum([len(ring) for ring in self.rings[:-1]], dtype=int)
        )

    @property
    def _is_in_degrees(self) -> bool:
        """Tell whether it was read from a model in degrees."""
        return self._stored_as is not None and self._stored_as.is_in_degrees

    @cached_property
    def _area_vector(self) -> tuple[float, float, float]:
        """Return the outward normal, as long as the area in m². Holes run the other way, so they subtract."""
        rings = self.rings
        if self._is_in_degrees:
            factors = (*metres_per_degree(rings[0][0, 1]), self._units.up)
            rings = tuple(ring * factors for ring in rings)
        elif self._units != METRES:
            rings = tuple(ring * self._units.factors for ring in rings)
        vectors = map(area_vector, rings)
        x, y, z = (sum(components) for components in zip(*vectors, strict=True))
        return x, y, z

    @property
    def area(self) -> float:
        """Return the area less the holes, in square metres."""
        return math.hypot(*self._area_vector)

    @property
    def slope(self) -> float:
        """Return the angle between the outward normal and straight up, in degrees."""
        x, y, z = self._area_vector
        return math.degrees(math.atan2(math.hypot(x, y), z))

    @property
    def azimuth(self) -> float | None:
        """Return the way that the face looks, in degrees clockwise from grid north, or None if level."""
        x, y, _ = self._area_vector
        if x == 0 and y == 0:
            return None
        return math.degrees(math.atan2(x, y)) % 360

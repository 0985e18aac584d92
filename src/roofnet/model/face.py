"""A semantic surface of a building."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from roofnet.geometry.arrays import Floats
from roofnet.geometry.polygons import area_vector
from roofnet.model.units import METRES, Units

Surface = Literal["RoofSurface", "WallSurface", "GroundSurface", "ClosureSurface", "OuterCeilingSurface"]
"""The kinds of face, by their names in CityGML."""

Attribute = str | int | float
"""The value of an attribute of a building, an installation or a face."""


@dataclass(frozen=True, eq=False)
class Face:
    """A planar polygon of a building's surface, with its meaning.

    Attributes
    ----------
    kind : str
        Its class in CityGML: "RoofSurface", "WallSurface", "GroundSurface", "ClosureSurface" or
        "OuterCeilingSurface".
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

    @cached_property
    def _area_vector(self) -> tuple[float, float, float]:
        """Return the outward normal, as long as the area in m². Holes run the other way, so they subtract."""
        rings = self.rings if self._units == METRES else [ring * self._units.factors for ring in self.rings]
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

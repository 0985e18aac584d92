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
Attribute = str | int | float


@dataclass(frozen=True, eq=False)
class Face:
    """A planar polygon. Its rings are open (n, 3) arrays, the first counter-clockwise seen from outside."""

    kind: Surface
    rings: tuple[Floats, ...]
    _units: Units = METRES
    attributes: Mapping[str, Attribute] = field(default_factory=dict)
    """What its geometry does not tell. Roof faces that lie on one plane have the same `plane`."""

    @cached_property
    def _area_vector(self) -> tuple[float, float, float]:
        rings = self.rings if self._units == METRES else [ring * self._units.factors for ring in self.rings]
        x, y, z = (sum(parts) for parts in zip(*map(area_vector, rings), strict=True))
        return x, y, z

    @property
    def area(self) -> float:
        """In square metres, less the holes."""
        return math.hypot(*self._area_vector)

    @property
    def slope(self) -> float:
        """Degrees between the outward normal and straight up."""
        x, y, z = self._area_vector
        return math.degrees(math.atan2(math.hypot(x, y), z))

    @property
    def azimuth(self) -> float | None:
        """The way the face looks, in degrees clockwise from grid north; None if it is level."""
        x, y, _ = self._area_vector
        return math.degrees(math.atan2(x, y)) % 360 if x or y else None

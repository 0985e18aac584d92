"""What the drawing of outlines may be told about walls, beyond what the roof points show."""

from typing import Protocol

from roofnet.geometry.arrays import Floats


class Evidence(Protocol):
    """A belief about walls, which is sampled at (n, 2) places in a cloud's local plan."""

    def wall(self, places: Floats) -> Floats:
        """Return the chance of a wall, outer or party, at each place."""

    def direction(self, places: Floats) -> Floats:
        """Return the direction of the walls near each place, in radians up to a quarter turn."""

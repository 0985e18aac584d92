"""Units of length. All work is in metres, and coordinates go out in the units that they came in."""

from typing import Literal, NamedTuple

UnitName = Literal["m", "ft", "us-ft"]

METRES_IN: dict[UnitName, float] = {"m": 1.0, "ft": 0.3048, "us-ft": 1200 / 3937}


class Units(NamedTuple):
    """Metres to the unit."""

    across: float = 1.0
    up: float = 1.0

    @property
    def factors(self) -> tuple[float, float, float]:
        return self.across, self.across, self.up


METRES = Units()

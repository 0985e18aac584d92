"""Units of length. All work is in metres, and coordinates go out in the units that they came in."""

import math
import re
import unicodedata
from typing import Literal, NamedTuple

UnitName = Literal["m", "ft", "us-ft"]

# The length in metres of each unit that a user can name.
METRES_IN: dict[UnitName, float] = {"m": 1.0, "ft": 0.3048, "us-ft": 1200 / 3937}


class Units(NamedTuple):
    """The units of coordinates, each given as its length in metres."""

    across: float = 1.0
    """The metres in one unit of x and y."""
    up: float = 1.0
    """The metres in one unit of z."""

    @property
    def factors(self) -> tuple[float, float, float]:
        """Return the factors that turn x, y and z into metres."""
        return self.across, self.across, self.up

    def equals(self, other: "Units") -> bool:
        """Tell whether two units are the same but for rounding.

        A survey foot comes with other last digits from a WKT than from a GeoKey.
        """
        return all(map(math.isclose, self, other))


# The units of coordinates that are in metres on all three axes.
METRES = Units()

# Patterns for the names of units, in lower case and with letters only, and each unit's length in metres.
_SPELLINGS = {
    r"m|met(er|re|ro)s?|metern|metri": 1.0,
    r"dm|decimet(er|re)s?": 0.1,
    r"cm|centimet(er|re)s?": 0.01,
    r"mm|millimet(er|re)s?": 0.001,
    r"(us|ussurvey|survey)(ft|foot|feet)|(ft|foot|feet)(us|ussurvey|survey)|us?sft": METRES_IN["us-ft"],
    r"(i|intl?|international)?(ft|foot|feet)(intl?|international)?": METRES_IN["ft"],
}


def metres_in(unit: str) -> float | None:
    """Return the metres in a unit as people spell it, such as "Meters" or "Foot_US", or None if unknown."""
    letters = re.sub("[^a-z]", "", unicodedata.normalize("NFD", unit).lower())
    for pattern, metres in _SPELLINGS.items():
        if re.fullmatch(pattern, letters):
            return metres
    return None

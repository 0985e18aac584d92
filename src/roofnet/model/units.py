"""Units of length. All work is in metres, and coordinates go out in the units that they came in."""

import math
import re
import unicodedata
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

    def equals(self, other: "Units") -> bool:
        """A survey foot comes with other last digits from a WKT than from a GeoKey."""
        return all(map(math.isclose, self, other))


METRES = Units()

_SPELLINGS = {
    r"m|met(er|re|ro)s?|metern|metri": 1.0,
    r"dm|decimet(er|re)s?": 0.1,
    r"cm|centimet(er|re)s?": 0.01,
    r"mm|millimet(er|re)s?": 0.001,
    r"(us|ussurvey|survey)(ft|foot|feet)|(ft|foot|feet)(us|ussurvey|survey)|us?sft": METRES_IN["us-ft"],
    r"(i|intl?|international)?(ft|foot|feet)(intl?|international)?": METRES_IN["ft"],
}


def metres_in(unit: str) -> float | None:
    """Metres to a unit as people spell it, such as "Meters" or "Foot_US". None if it is no such unit."""
    letters = re.sub("[^a-z]", "", unicodedata.normalize("NFD", unit).lower())
    return next((metres for pattern, metres in _SPELLINGS.items() if re.fullmatch(pattern, letters)), None)

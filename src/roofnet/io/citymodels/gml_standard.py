"""The attributes for which CityGML has elements of its own, and the values that those elements allow."""

import datetime
import re
from collections.abc import Callable
from typing import NamedTuple

from roofnet.model.building import Attribute


class StandardElement(NamedTuple):
    """An element of the standard that holds the attribute of its own name."""

    tag: str
    allows: Callable[[Attribute], bool]
    """Whether a value is valid in the element, and is read back from it as it was."""

    @property
    def name(self) -> str:
        """Return the name of the attribute, which is the tag without its prefix."""
        return self.tag.rpartition(":")[2]


def is_text(value: Attribute) -> bool:
    """Tell whether a value is text that is not empty and has no space at its ends, which readers trim."""
    return isinstance(value, str) and value != "" and value == value.strip()


def is_count(value: Attribute) -> bool:
    """Tell whether a value is a whole number that is not negative."""
    return type(value) is int and 0 <= value < 2**31


def is_year(value: Attribute) -> bool:
    """Tell whether a value is a year of four digits."""
    return type(value) is int and 1000 <= value <= 9999


def is_date(value: Attribute) -> bool:
    """Tell whether a value is a date such as 2019-05-04."""
    return _is_iso(value, r"\d{4}-\d\d-\d\d")


def is_date_and_time(value: Attribute) -> bool:
    """Tell whether a value is a date with a time, such as 2019-05-04T12:00:00Z."""
    return _is_iso(value, r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-](0\d|1[0-3]):[0-5]\d)?")


def _is_iso(value: Attribute, pattern: str) -> bool:
    """Tell whether a value has the form of a pattern, and names a day and time that exist."""
    if not isinstance(value, str) or not re.fullmatch(pattern, value):
        return False
    try:
        datetime.datetime.fromisoformat(value)
    except ValueError:
        return False
    return True


NAMING = (StandardElement("gml:description", is_text), StandardElement("gml:name", is_text))
"""The elements that open any feature, in the schema's order."""

CLASSIFYING = (
    StandardElement("bldg:class", is_text),
    StandardElement("bldg:function", is_text),
    StandardElement("bldg:usage", is_text),
)
"""The elements that say what a building is for, in the schema's order."""

STOREYS = (
    StandardElement("bldg:storeysAboveGround", is_count),
    StandardElement("bldg:storeysBelowGround", is_count),
)
"""The elements that count a building's storeys, in the schema's order."""

"""Which columns of a table of text hold x, y and z."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from roofnet.model.units import metres_in

# The names that a header may give to x, to y and to z. Where it has several, the earliest here counts.
_AXIS_NAMES = (
    ("x", "easting", "east", "rechtswert", "ost", "longitude", "lon", "e"),
    ("y", "northing", "north", "hochwert", "nord", "latitude", "lat", "n"),
    ("z", "height", "elevation", "elev", "altitude", "alt", "höhe", "hoehe", "h"),
)
# Words before or after the name of an axis that add nothing to it, as in "point_x" or "x coord".
_FILLER = re.compile(r"^(coord(inate)?s?|point|pos(ition)?|utm)|(coord(inate)?s?|pos(ition)?|utm)$")
# Text in brackets, which may be a unit.
_BRACKETED = re.compile(r"[(\[](.*?)([)\]]|$)")
# Where spaces part the names, these still make one name: quotes, a unit in brackets, and some usual pairs.
_SPACED_NAME = re.compile(
    r"""(?ix)"[^"]*" | (?:(?:point|pt|gps)\s(?=(?:id|no|nr|number|name|time|[xyz])\b))?
    [^\s(\[]+ (?:\scoord\w*)? (?:\s*[(\[][^)\]]*[)\]])?"""
)


@dataclass(frozen=True)
class Columns:
    """Where a table has its coordinates, and in which units."""

    indices: tuple[int, ...] = (0, 1, 2)
    """The positions of the columns of x, y and z, from zero."""
    across: float | None = None
    """The metres to the unit of x and y, where the header names one."""
    up: float | None = None
    """The metres to the unit of z, where the header names one."""
    is_guessed: bool = False
    """Whether the choice is unsure enough to warn of."""


def spaced_names(header: str) -> list[str]:
    """Split a header at its spaces, but keep a name such as "point id" or "x (m)" whole."""
    return _SPACED_NAME.findall(header)


def names_the_plan(names: Sequence[str]) -> bool:
    """Tell whether a name for x and one for y are among the names."""
    x, y, _ = _find_axes(names)
    return x is not None and y is not None


def find_columns(names: Sequence[str], rows: Sequence[Sequence[str]]) -> Columns:
    """Choose the columns from a header's names, if there are any, and the cells of the first few rows."""
    width = len(rows[0])
    is_labelled = width > 3 and _has_labels(rows)
    x, y, z = _find_axes(names)
    if x is None or y is None:
        if is_labelled:
            return Columns((1, 2, 3), is_guessed=True)
        return Columns(is_guessed=len(names) == width)
    height_column = max(x, y) + 1 if z is None else z
    # R names no column of row numbers.
    shift = int(is_labelled and len(names) == width - 1)
    indices = x + shift, y + shift, height_column + shift
    is_guessed = z is None or (len(names) != width and max(indices) > 2)
    up = None if z is None else _unit_in(names[z])
    return Columns(indices, _unit_in(names[x]), up, is_guessed)


def is_number(cell: str) -> bool:
    """Tell whether Python reads a cell as a number, which includes "nan" and "inf"."""
    try:
        float(cell)
    except ValueError:
        return False
    return True


def _find_axes(names: Sequence[str]) -> list[int | None]:
    """Return the positions of x, y and z among a header's names, with None for one that is not named."""
    bare_names = [_bare_name(name) for name in names]
    positions = []
    for axis_names in _AXIS_NAMES:
        found = [bare_names.index(name) for name in axis_names if name in bare_names]
        positions.append(found[0] if found else None)
    return positions


def _bare_name(name: str) -> str:
    """Return a column's name in lower case, without its unit, its filler words and its punctuation."""
    words = [word for word in _words(name) if not metres_in(word)]
    return _FILLER.sub("", "".join(words))


def _words(name: str) -> list[str]:
    """Return the words of a column's name in lower case, without those in brackets."""
    return re.findall(r"[^\W_]+", _BRACKETED.sub("", name).lower())


def _unit_in(name: str) -> float | None:
    """Return the metres to the unit in a name such as "x (US ft)" or "z_m", or None if it has none."""
    bracketed = _BRACKETED.search(name)
    spellings = [bracketed[1], *bracketed[1].split()] if bracketed else _words(name)
    for spelling in spellings:
        if metres := metres_in(spelling):
            return metres
    return None


def _has_labels(rows: Sequence[Sequence[str]]) -> bool:
    """Tell whether the first column names or numbers the points, with x, y and z in the next three."""
    rows = [row for row in rows if len(row) > 3 and all(map(is_number, row[1:4]))]
    labels = [row[0] for row in rows]
    if len(rows) < 3 or not all(map(str.isdecimal, labels)):
        return len(rows) > 1 and not any(map(is_number, labels))
    is_counting = all(first < second for first, second in pairwise(map(float, labels)))
    # On a grid x counts up too, but then the second column stands still or is whole as well.
    second_varies = len({row[1] for row in rows}) > 1
    second_is_whole = rows[0][1].lstrip("-").isdecimal()
    return is_counting and second_varies and not second_is_whole

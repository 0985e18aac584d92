"""Which columns of a table of text hold x, y and z."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from roofnet.model.units import metres_in

# For each axis, its names in the order of their claim.
_AXES = (
    ("x", "easting", "east", "rechtswert", "ost", "longitude", "lon", "e"),
    ("y", "northing", "north", "hochwert", "nord", "latitude", "lat", "n"),
    ("z", "height", "elevation", "elev", "altitude", "alt", "höhe", "hoehe", "h"),
)
_FILLER = re.compile(r"^(coord(inate)?s?|point|pos(ition)?|utm)|(coord(inate)?s?|pos(ition)?|utm)$")
_BRACKETED = re.compile(r"[(\[](.*?)([)\]]|$)")
# Where spaces part the names, these still make one name: quotes, a unit in brackets, and some usual pairs.
_SPACED_NAME = re.compile(
    r"""(?ix)"[^"]*" | (?:(?:point|pt|gps)\s(?=(?:id|no|nr|number|name|time|[xyz])\b))?
    [^\s(\[]+ (?:\scoord\w*)? (?:\s*[(\[][^)\]]*[)\]])?"""
)


@dataclass(frozen=True)
class Columns:
    indices: tuple[int, ...] = (0, 1, 2)
    across: float | None = None
    """Metres to the unit, where the header names one."""
    up: float | None = None
    is_guessed: bool = False


def spaced_names(header: str) -> list[str]:
    return _SPACED_NAME.findall(header)


def names_the_plan(names: Sequence[str]) -> bool:
    return None not in _named(names)[:2]


def find_columns(names: Sequence[str], rows: Sequence[Sequence[str]]) -> Columns:
    """From a header's names, if there are any, and the cells of the first few rows."""
    width, (x, y, z) = len(rows[0]), _named(names)
    is_labelled = width > 3 and _has_labels(rows)
    if x is None or y is None:
        if is_labelled:
            return Columns((1, 2, 3), is_guessed=True)
        return Columns(is_guessed=len(names) == width)
    third = max(x, y) + 1 if z is None else z
    # R names no column of row numbers.
    shift = int(is_labelled and len(names) == width - 1)
    indices = x + shift, y + shift, third + shift
    is_guessed = z is None or (len(names) != width and max(indices) > 2)
    return Columns(indices, _unit(names[x]), None if z is None else _unit(names[z]), is_guessed)


def is_number(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return False
    return True


def _named(names: Sequence[str]) -> list[int | None]:
    plain = [_FILLER.sub("", "".join(word for word in _words(name) if not metres_in(word))) for name in names]
    return [next((plain.index(name) for name in axis if name in plain), None) for axis in _AXES]


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", _BRACKETED.sub("", name).lower())


def _unit(name: str) -> float | None:
    bracketed = _BRACKETED.search(name)
    texts = [bracketed[1], *bracketed[1].split()] if bracketed else _words(name)
    return next(filter(None, map(metres_in, texts)), None)


def _has_labels(rows: Sequence[Sequence[str]]) -> bool:
    """Whether the first column names or numbers the points. On a grid x counts up too, but y rests."""
    rows = [row for row in rows if len(row) > 3 and all(map(is_number, row[1:4]))]
    labels = [row[0] for row in rows]
    if len(rows) < 3 or not all(map(str.isdecimal, labels)):
        return len(rows) > 1 and not any(map(is_number, labels))
    is_counting = all(first < second for first, second in pairwise(map(float, labels)))
    return is_counting and len({row[1] for row in rows}) > 1 and not rows[0][1].lstrip("-").isdecimal()

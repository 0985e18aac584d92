"""Linear expressions in vertices' coordinates, such as `ridge.z - 0.5 * a.z >= 1`. Parsed, never run."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from roofnet.geometry.arrays import Floats

_NUMBER = r"\d{1,9}(?:\.\d*)?|\.\d+"
_TERM = re.compile(rf"([+-])(?:(?:({_NUMBER})\*)?([A-Za-z_]\w*)\.([xyz])|({_NUMBER}))(?=[+-]|$)")


def parse_expression(text: str, names: Sequence[str]) -> Floats:
    """The factor of each coordinate, then the constant. Raises ValueError."""
    rest = re.sub(r"\s*([-+*])\s*", r"\1", text.strip())
    rest = rest if rest.startswith(("+", "-")) else "+" + rest
    row = np.zeros(3 * len(names) + 1)
    while rest:
        if not (term := _TERM.match(rest)):
            raise ValueError(f"{text.strip()!r} is not a sum of numbers and of terms like 2 * name.x")
        sign, factor, name, axis, constant = term.groups()
        if name and name not in names:
            raise ValueError(f"{text.strip()!r} names {name}, which is no vertex")
        column = 3 * names.index(name) + "xyz".index(axis) if name else -1
        row[column] += float(sign + (factor or constant or "1"))
        rest = rest[term.end() :]
    return row


def parse_relation(text: str, names: Sequence[str], signs: Sequence[str]) -> list[Floats]:
    """A chain such as `a.x <= b.x <= c.x`, as expressions that must be zero, or else not negative."""
    pieces = re.split(r"([<>]?=)", text)
    if len(pieces) < 3 or not set(pieces[1::2]) <= set(signs):
        raise ValueError(f"{text!r} must compare expressions with {' or '.join(signs)}")
    sides = pairwise(parse_expression(piece, names) for piece in pieces[::2])
    return [
        right - left if sign == "<=" else left - right
        for sign, (left, right) in zip(pieces[1::2], sides, strict=True)
    ]

"""Linear expressions in vertices' coordinates, such as `ridge.z - 0.5 * a.z >= 1`. Parsed, never run."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from roofnet.geometry.arrays import Floats

_NUMBER = r"\d{1,9}(?:\.\d*)?|\.\d+"
# A sign, and then either a coordinate with an optional factor, or a constant.
_TERM = re.compile(rf"([+-])(?:(?:({_NUMBER})\*)?([A-Za-z_]\w*)\.([xyz])|({_NUMBER}))(?=[+-]|$)")


def parse_expression(text: str, names: Sequence[str]) -> Floats:
    """Return an expression's factor for each coordinate of the named vertices, and last its constant.

    Raise ValueError if the text is no linear expression in those vertices.
    """
    rest = re.sub(r"\s*([-+*])\s*", r"\1", text.strip())
    if not rest.startswith(("+", "-")):
        rest = "+" + rest
    row = np.zeros(3 * len(names) + 1)
    while rest:
        term = _TERM.match(rest)
        if not term:
            raise ValueError(f"{text.strip()!r} is not a sum of numbers and of terms like 2 * name.x")
        sign, factor, name, axis, constant = term.groups()
        if constant:
            row[-1] += float(sign + constant)
        elif name in names:
            size = factor if factor else "1"
            row[3 * names.index(name) + "xyz".index(axis)] += float(sign + size)
        else:
            raise ValueError(f"{text.strip()!r} names {name}, which is no vertex")
        rest = rest[term.end() :]
    return row


def parse_relation(text: str, names: Sequence[str], signs: Sequence[str]) -> list[Floats]:
    """Parse a chain such as `a.x <= b.x <= c.x` into one row of `parse_expression` for each comparison.

    A row must be zero for `=`, and otherwise not negative. Raise ValueError for a sign not among `signs`.
    """
    pieces = re.split(r"([<>]?=)", text)
    expressions = pieces[::2]
    comparisons = pieces[1::2]
    if not comparisons or not set(comparisons) <= set(signs):
        raise ValueError(f"{text!r} must compare expressions with {' or '.join(signs)}")
    sides = pairwise(parse_expression(expression, names) for expression in expressions)
    return [
        right - left if sign == "<=" else left - right
        for sign, (left, right) in zip(comparisons, sides, strict=True)
    ]

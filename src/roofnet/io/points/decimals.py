"""Plain decimal numbers in columns, read several times as fast as by numpy and to the same bits."""

import numpy as np
from numpy.typing import NDArray

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled

_NEWLINE, _SPACE, _TAB, _MINUS, _POINT, _ZERO, _NINE = b"\n \t-.09"
# So many digits and their power of ten are exact as doubles, so their quotient is rounded right.
_DIGITS = 15


def plain_rows(text: str, separator: str | None, columns: tuple[int, ...], longest: int) -> Floats | None:
    """None unless every line has a plain decimal in each of the columns, and is no longer than `longest`."""
    codes = np.frombuffer((text + "\n").encode("ascii", "replace"), np.uint8)
    rows = np.empty((text.count("\n") + 1, 3))
    return rows if _parse(codes, ord(separator or " "), np.array(columns), longest, rows) else None


@compiled
def _parse(codes: NDArray[np.uint8], separator: int, columns: Ints, longest: int, rows: Floats) -> bool:
    at, last = 0, max(columns[0], columns[1], columns[2])
    for row in range(len(rows)):
        start = at
        for column in range(last + 1):
            while codes[at] == _SPACE or (codes[at] == _TAB != separator):
                at += 1
            sign, whole, digits, power, step = -1.0 if codes[at] == _MINUS else 1.0, 0, 0, 1.0, 1.0
            at += sign < 0
            while _ZERO <= codes[at] <= _NINE or (codes[at] == _POINT and step == 1):
                if codes[at] == _POINT:
                    step = 10.0
                else:
                    whole, digits, power = 10 * whole + int(codes[at]) - _ZERO, digits + 1, power * step
                at += 1
            is_parted = codes[at] == separator or (codes[at] == _TAB and separator == _SPACE)
            if not (0 < digits <= _DIGITS and (is_parted or (codes[at] == _NEWLINE and column == last))):
                return False
            at += is_parted
            for axis in range(3):
                if columns[axis] == column:
                    rows[row, axis] = sign * whole / power
        while codes[at] != _NEWLINE:
            at += 1
        at += 1
        if at - start > longest:
            return False
    return True

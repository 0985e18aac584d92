"""Plain decimal numbers in columns, read several times as fast as by numpy and to the same bits."""

import numpy as np
from numpy.typing import NDArray

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled

# The ASCII codes of the characters that plain rows are made of.
_NEWLINE = ord("\n")
_SPACE = ord(" ")
_TAB = ord("\t")
_MINUS = ord("-")
_POINT = ord(".")
_ZERO = ord("0")
_NINE = ord("9")
# So many digits and their power of ten are exact as doubles, so their quotient is rounded right.
_MOST_DIGITS = 15


def plain_rows(text: str, separator: str | None, columns: tuple[int, ...], longest: int) -> Floats | None:
    """Return the (n, 3) numbers in three columns of a text. A `separator` of None stands for white space.

    Return None unless every line has plain decimals, such as -12.5, up to the last of those columns, and is
    no longer than `longest` characters.
    """
    codes = np.frombuffer((text + "\n").encode("ascii", "replace"), np.uint8)
    rows = np.empty((text.count("\n") + 1, 3))
    separator_code = ord(separator) if separator else _SPACE
    is_plain = _parse(codes, separator_code, np.array(columns), longest, rows)
    return rows if is_plain else None


@compiled
def _parse(codes: NDArray[np.uint8], separator: int, columns: Ints, longest: int, rows: Floats) -> bool:
    """Fill `rows` from the ASCII codes of as many lines, and return False at the first that is not plain.

    Every line must end in a line feed, which is what keeps the loops within the array.
    """
    last_column = max(columns[0], columns[1], columns[2])
    at = 0
    for row in range(len(rows)):
        line_start = at
        for column in range(last_column + 1):
            while codes[at] == _SPACE or (codes[at] == _TAB and separator != _TAB):
                at += 1
            is_negative = codes[at] == _MINUS
            sign = -1.0 if is_negative else 1.0
            at += is_negative

            # The number is its digits as one integer, divided by ten for each digit after the point.
            integer = 0
            digit_count = 0
            divisor = 1.0
            divisor_step = 1.0
            while _ZERO <= codes[at] <= _NINE or (codes[at] == _POINT and divisor_step == 1):
                if codes[at] == _POINT:
                    divisor_step = 10.0
                else:
                    integer = 10 * integer + int(codes[at]) - _ZERO
                    digit_count += 1
                    divisor *= divisor_step
                at += 1

            is_at_separator = codes[at] == separator or (codes[at] == _TAB and separator == _SPACE)
            is_at_end = codes[at] == _NEWLINE and column == last_column
            if not (0 < digit_count <= _MOST_DIGITS and (is_at_separator or is_at_end)):
                return False
            at += is_at_separator
            for axis in range(3):
                if columns[axis] == column:
                    rows[row, axis] = sign * integer / divisor
        while codes[at] != _NEWLINE:
            at += 1
        at += 1
        if at - line_start > longest:
            return False
    return True

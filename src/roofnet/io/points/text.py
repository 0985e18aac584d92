"""Points in columns of text: XYZ, PTS, TXT and CSV."""

import csv
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import IO, NamedTuple

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.io.points.columns import Columns, find_columns, is_number, names_the_plan, spaced_names
from roofnet.io.points.decimals import plain_rows

# The marks with which a comment begins.
_COMMENTS = ("#", "//")
# What a spreadsheet leaves in a cell, in any language: #N/A, #NV, #DIV/0!, #NAME?, ####.
_ERROR_CELL = re.compile(r"\s*#(#+|N[/.]?[ABDV]\.?|[^\s,;]+[!?])[\s,;]")
# Three or more numbers with spaces between them, in which a comma is the decimal mark.
_DECIMAL_COMMAS = re.compile(r"\s*(-?\d+(,\d+)?(\s+|$)){3,}")
# One line of a block.
_LINE = re.compile("(?m)^.*$")
# The most characters that a line may have.
_LONGEST_LINE = 100_000
# The size of a block of text, which bounds the memory.
_CHARACTERS_AT_ONCE = 2**22
# The number of rows from which the columns are guessed.
_SAMPLED_ROWS = 12


class _Preamble(NamedTuple):
    """What stands before a table's rows."""

    line_count: int
    header: str
    """The line that may name the columns, or an empty text."""
    point_count: int
    """The number of points that a PTS file announces, or 0."""


def read_table(file: IO[str]) -> tuple[Columns, Iterator[Floats]]:
    """Find the columns of x, y and z, and return them with an iterator over their values, a block at a time.

    Both this function and the iterator raise ValueError on a bad line.
    """
    blocks = _blocks(file)
    first_block = next(blocks, "")
    preamble = _read_preamble(_lines(first_block))
    first_block = first_block.split("\n", preamble.line_count)[-1]
    first_row = next(_lines(first_block))
    has_tabs_like_header = preamble.header.count("\t") == first_row.count("\t") > 1
    separator = "\t" if has_tabs_like_header else _separator(first_row)
    rows = (line for line in _lines(first_block) if not _is_passed_over(line))
    sample = [_cells(row, separator) for row in islice(rows, _SAMPLED_ROWS)]
    columns = find_columns(_column_names(preamble.header), sample)

    def read_blocks() -> Iterator[Floats]:
        lines_before = preamble.line_count
        held = 0
        for block in chain([first_block], blocks):
            points = _parse_block(block, lines_before, separator, columns.indices)
            yield points
            lines_before += block.count("\n") + 1
            held += len(points)
        if held < preamble.point_count:
            raise ValueError(f"holds {held} points, but its first line says {preamble.point_count}")

    return columns, read_blocks()


def _blocks(file: IO[str]) -> Iterator[str]:
    """Yield the text in blocks of whole lines, without the last line feed or DOS's end-of-file mark."""
    while text := file.read(_CHARACTERS_AT_ONCE):
        text += file.readline(_LONGEST_LINE + 1)
        yield text.rstrip("\x1a\0").removesuffix("\n")


def _lines(text: str) -> Iterator[str]:
    """Yield the lines of a block one by one. Raise ValueError at one that is too long."""
    for match in _LINE.finditer(text):
        line = match[0]
        if len(line) > _LONGEST_LINE:
            raise ValueError(f"has a line of over {_LONGEST_LINE} characters, which is the limit")
        yield line


def _read_preamble(lines: Iterator[str]) -> _Preamble:
    """Read up to the first row of numbers.

    The header is the last line that names x and y, or else the last that is no comment.
    """
    header = ""
    name_count = 0
    point_count = 0
    for number, line in enumerate(lines):
        cells = _cells(line, _separator(line))
        if not _is_passed_over(line) and _is_row(cells, name_count):
            return _Preamble(number, header, point_count)
        if len(cells) == 1 and cells[0].isdecimal():
            point_count = int(cells[0])
        elif names_the_plan(names := _column_names(line)):
            header = line
            name_count = len(names)
        elif not name_count and not _is_passed_over(line):
            header = line
    raise ValueError("holds no line of three numbers")


def _is_row(cells: list[str], name_count: int) -> bool:
    """Tell a row of the table, sound or damaged, from a title.

    `name_count` is the number of columns that a header has named, or 0 if there was none yet.
    """
    if len(cells) < 3:
        return False
    are_numbers = [is_number(cell) for cell in cells]
    if all(are_numbers[:3]):
        return True
    if len(cells) == name_count:
        return any(are_numbers)
    if name_count:
        return sum(are_numbers) >= 3
    return sum(are_numbers) >= max(2, len(cells) / 2)


def _is_passed_over(line: str) -> bool:
    """Tell whether a line is an empty row or a comment. One that starts with a spreadsheet's error is not."""
    if not line.lstrip().startswith(_COMMENTS):
        return not line.strip(' \t,;"')
    if not _ERROR_CELL.match(line):
        return True
    return not _is_mostly_values(_cells(line, _separator(line)))


def _is_mostly_values(cells: list[str]) -> bool:
    """Tell whether most cells are numbers or a spreadsheet's errors, and not just a rule of `#` signs."""
    value_count = sum(is_number(cell) or bool(_ERROR_CELL.match(f"{cell} ")) for cell in cells)
    return value_count >= max(3, len(cells) / 2) and any(cell.strip("#") for cell in cells)


def _column_names(header: str) -> list[str]:
    """Split a header, which may be a comment and may have another separator than the rows, into names."""
    header = header.lstrip("#/ ")
    separator = next((mark for mark in ";\t," if header.count(mark) > 1), None)
    names = _cells(header, separator) if separator else spaced_names(header)
    is_padded_with_tabs = "\t\t" in header
    return [name for name in names if name] if is_padded_with_tabs else names


def _separator(line: str) -> str | None:
    """Return the mark between a line's cells, or None for any white space.

    A comma separates only where it cannot be a decimal mark.
    """
    if ";" in line:
        return ";"
    if "\t" in line.strip():
        is_padded = "\t\t" in line or " " in line.strip()
        return None if is_padded else "\t"
    if "," in line and not _DECIMAL_COMMAS.fullmatch(line):
        return ","
    return None


def _with_decimal_points(text: str, separator: str | None) -> str:
    """Turn decimal commas into points, unless commas separate the cells."""
    return text if separator == "," else text.replace(",", ".")


def _cells(line: str, separator: str | None) -> list[str]:
    """Split a line into cells, without their quotes and with decimal points for decimal commas."""
    line = _with_decimal_points(line, separator)
    cells = next(csv.reader([line], delimiter=separator), []) if separator else line.split()
    return [cell.strip().strip('"') for cell in cells]


def _parse_block(block: str, lines_before: int, separator: str | None, columns: tuple[int, ...]) -> Floats:
    """Return the (n, 3) numbers in three columns of a block, by the fastest of three ways that can read it.

    `lines_before` is the number of the file's lines before the block, for naming a bad one.
    """
    text = _with_decimal_points(block, separator)
    points = plain_rows(text, separator, columns, _LONGEST_LINE)
    if points is None:
        points = _parse_with_numpy(text, separator, columns)
    if points is None:
        points = _parse_by_line(block, lines_before, separator, columns)
    return points


def _parse_with_numpy(text: str, separator: str | None, columns: tuple[int, ...]) -> Floats | None:
    """Return the numbers in three columns of a block, or None if it has comments or a line that is odd."""
    rows = list(_lines(text))
    if not text.strip() or any(mark in text for mark in _COMMENTS):
        return None
    try:
        table = np.loadtxt(rows, delimiter=separator, usecols=columns, ndmin=2, quotechar='"')
    except ValueError:
        return None
    # A stray quote makes numpy take the lines after it for one cell.
    if '"' in text and len(table) != sum(bool(row.strip()) for row in rows):
        return None
    return table


def _parse_by_line(block: str, lines_before: int, separator: str | None, columns: tuple[int, ...]) -> Floats:
    """Return the numbers in three columns slowly, passing over empty rows and comments. Name a bad line."""
    points = []
    for number, line in enumerate(_lines(block), lines_before + 1):
        if _is_passed_over(line):
            continue
        cells = _cells(line, separator)
        try:
            points.append([float(cells[column].partition("#")[0]) for column in columns])
        except (ValueError, IndexError):
            raise ValueError(f"line {number} holds no x, y and z: {line[:60]!r}") from None
    return np.array(points).reshape(-1, 3)

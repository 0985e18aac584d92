"""Points in columns of text: XYZ, PTS, TXT and CSV."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import IO

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.io.points.columns import Columns, find_columns, is_number, names_the_plan, spaced_names
from roofnet.io.points.decimals import plain_rows

_COMMENTS = ("#", "//")
# What a spreadsheet leaves in a cell, in any language: #N/A, #NV, #DIV/0!, #NAME?, ####.
_ERROR_CELL = re.compile(r"\s*#(#+|N[/.]?[ABDV]\.?|[^\s,;]+[!?])[\s,;]")
_LINE = re.compile("(?m)^.*$")
_LONGEST_LINE = 100_000
_CHARACTERS_AT_ONCE = 2**22
_SAMPLED_ROWS = 12


def read_table(file: IO[str]) -> tuple[Columns, Iterator[Floats]]:
    """The columns of x, y and z, and their values a block at a time. Raises ValueError on a bad line."""
    blocks = _blocks(file)
    text = next(blocks, "")
    first, header, count = _preamble(_lines(text))
    text = text.split("\n", first)[-1]
    row = next(_lines(text))
    separator = "\t" if header.count("\t") == row.count("\t") > 1 else _separator(row)
    sample = islice((line for line in _lines(text) if not _is_passed_over(line)), _SAMPLED_ROWS)
    columns = find_columns(_names(header), [_cells(line, separator) for line in sample])

    def points() -> Iterator[Floats]:
        number, held = first, 0
        for block in chain([text], blocks):
            yield (parsed := _parse_rows(block, number, separator, columns.indices))
            number, held = number + block.count("\n") + 1, held + len(parsed)
        if held < count:
            raise ValueError(f"holds {held} points, but its first line says {count}")

    return columns, points()


def _blocks(file: IO[str]) -> Iterator[str]:
    """Of whole lines."""
    while text := file.read(_CHARACTERS_AT_ONCE):
        yield (text + file.readline(_LONGEST_LINE + 1)).rstrip("\x1a\0").removesuffix("\n")


def _lines(text: str) -> Iterator[str]:
    for line in _LINE.finditer(text):
        if len(line[0]) > _LONGEST_LINE:
            raise ValueError(f"has a line of over {_LONGEST_LINE} characters, which is the limit")
        yield line[0]


def _preamble(lines: Iterator[str]) -> tuple[int, str, int]:
    """Where the rows begin, the line that may name their columns, and the count that a PTS file gives."""
    header, named, count = "", 0, 0
    for number, line in enumerate(lines):
        cells = _cells(line, _separator(line))
        if not _is_passed_over(line) and _is_row(cells, named):
            return number, header, count
        if len(cells) == 1 and cells[0].isdecimal():
            count = int(cells[0])
        elif names_the_plan(names := _names(line)):
            header, named = line, len(names)
        elif not named and not _is_passed_over(line):
            header = line
    raise ValueError("holds no line of three numbers")


def _is_row(cells: list[str], named: int) -> bool:
    """Sound or damaged, but no title. `named` is the number of columns that a header has named."""
    numbers = list(map(is_number, cells))
    least = 1 if len(cells) == named else 3 if named else max(2, len(cells) / 2)
    return len(cells) > 2 and (sum(numbers) >= least or all(numbers[:3]))


def _is_passed_over(line: str) -> bool:
    """An empty row or a comment. A row that starts with a spreadsheet's error is neither."""
    if not line.lstrip().startswith(_COMMENTS):
        return not line.strip(' \t,;"')
    return not (_ERROR_CELL.match(line) and _is_mostly_values(_cells(line, _separator(line))))


def _is_mostly_values(cells: list[str]) -> bool:
    values = sum(is_number(cell) or bool(_ERROR_CELL.match(f"{cell} ")) for cell in cells)
    return values >= max(3, len(cells) / 2) and any(cell.strip("#") for cell in cells)


def _names(header: str) -> list[str]:
    header = header.lstrip("#/ ")
    separator = next((mark for mark in ";\t," if header.count(mark) > 1), None)
    names = _cells(header, separator) if separator else spaced_names(header)
    return [name for name in names if name] if "\t\t" in header else names


def _separator(line: str) -> str | None:
    """None stands for spaces. A comma separates only where it cannot be a decimal mark."""
    if ";" in line:
        return ";"
    if "\t" in line.strip():
        return "\t" if "\t\t" not in line and " " not in line.strip() else None
    return None if "," not in line or re.fullmatch(r"\s*(-?\d+(,\d+)?(\s+|$)){3,}", line) else ","


def _cells(line: str, separator: str | None) -> list[str]:
    line = line if separator == "," else line.replace(",", ".")
    cells = next(csv.reader([line], delimiter=separator), []) if separator else line.split()
    return [cell.strip().strip('"') for cell in cells]


def _parse_rows(block: str, first: int, separator: str | None, columns: tuple[int, ...]) -> Floats:
    """`first` is the number of the first line in its file, from zero."""
    text = block if separator == "," else block.replace(",", ".")
    if (plain := plain_rows(text, separator, columns, _LONGEST_LINE)) is not None:
        return plain
    rows = list(_lines(text))
    # The slow way passes over empty rows and comments, and names the line at fault.
    if text.strip() and "#" not in text and "//" not in text:
        with suppress(ValueError):
            table = np.loadtxt(rows, delimiter=separator, usecols=columns, ndmin=2, quotechar='"')
            # A stray quote makes numpy take the lines after it for one cell.
            if '"' not in text or len(table) == sum(map(bool, map(str.strip, rows))):
                return table
    points = []
    for number, line in enumerate(_lines(block), first + 1):
        if not _is_passed_over(line):
            cells = _cells(line, separator)
            try:
                points.append([float(cells[column].partition("#")[0]) for column in columns])
            except (ValueError, IndexError):
                raise ValueError(f"line {number} holds no x, y and z: {line[:60]!r}") from None
    return np.array(points).reshape(-1, 3)

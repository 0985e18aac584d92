"""Points in columns of text: XYZ, PTS, TXT and CSV."""

import csv
import re

import numpy as np

from roofnet.arrays import Floats

_COMMENTS = ("#", "//")
_LONGEST_LINE = 100_000
_AXES = (("x", "easting", "east"), ("y", "northing", "north"), ("z", "height", "elevation"))


def parse_points(text: str) -> Floats:
    """The columns that a header names x, y and z, else the first three. Raises ValueError on a bad line."""
    lines = text.rstrip("\x1a\0").split("\n")
    if (longest := max(map(len, lines))) > _LONGEST_LINE:
        raise ValueError(f"has a line of {longest} characters, and the limit is {_LONGEST_LINE}")
    columns, count = None, None
    for number, line in enumerate(lines):
        cells = _cells(line)
        if named := _named_columns(cells):
            columns = named
        elif len(cells) == 1 and cells[0].isdecimal():
            count = int(cells[0])
        elif _is_row(cells, columns or (0, 1, 2)) and not line.lstrip().startswith(_COMMENTS):
            points = _parse_rows(lines, number, columns or (0, 1, 2))
            if count is not None and len(points) < count:
                raise ValueError(f"holds {len(points)} points, but its first line says {count}")
            return points
        elif _looks_numeric(cells) and not line.lstrip().startswith(_COMMENTS):
            raise _bad_line(number, line)
    raise ValueError("holds no line of three numbers")


def _bad_line(number: int, line: str) -> ValueError:
    return ValueError(f"line {number + 1} holds no x, y and z: {line[:60]!r}")


def _looks_numeric(cells: list[str]) -> bool:
    """Mostly numbers, so a damaged row and no title."""
    return len(cells) > 2 and sum(_is_row([cell], (0,)) for cell in cells) >= max(2, len(cells) / 2)


def _separator(line: str) -> str | None:
    """None stands for spaces. A comma separates only where it cannot be a decimal mark."""
    if ";" in line:
        return ";"
    if "\t" in line.strip():
        return "\t" if "\t\t" not in line and " " not in line.strip() else None
    return None if "," not in line or re.fullmatch(r"\s*(-?\d+(,\d+)?(\s+|$)){3,}", line) else ","


def _cells(line: str) -> list[str]:
    separator = _separator(line)
    return _split(line if separator == "," else line.replace(",", "."), separator)


def _split(line: str, separator: str | None) -> list[str]:
    cells = next(csv.reader([line], delimiter=separator), []) if separator else line.split()
    return [cell.strip().strip('"') for cell in cells]


def _named_columns(cells: list[str]) -> tuple[int, ...] | None:
    names = [re.sub(r"\s*[(\[].*", "", cell).strip('#/ "').lower() for cell in cells]
    if cells and cells[0] in _COMMENTS:
        del names[0]
    found = tuple(next((names.index(name) for name in axis if name in names), -1) for axis in _AXES)
    return None if -1 in found else found


def _is_row(cells: list[str], columns: tuple[int, ...]) -> bool:
    try:
        for column in columns:
            float(cells[column])
    except (ValueError, IndexError):
        return False
    return True


def _parse_rows(lines: list[str], first: int, columns: tuple[int, ...]) -> Floats:
    separator = _separator(lines[first])
    rows = lines[first:] if separator == "," else [line.replace(",", ".") for line in lines[first:]]
    try:
        return np.loadtxt(rows, delimiter=separator, usecols=columns, ndmin=2, quotechar='"')
    except ValueError:
        pass  # The slow way passes over empty rows and comments, and names the line at fault.
    points = []
    for number, row in enumerate(rows, first):
        cells = _split(row, separator)
        if not any(cells) or row.lstrip().startswith(_COMMENTS):
            continue
        if not _is_row(cells, columns):
            raise _bad_line(number, lines[number])
        points.append([float(cells[column]) for column in columns])
    return np.array(points)

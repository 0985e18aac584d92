"""Tables with a column of WKT as spreadsheets save them, copied to the plain CSV that GDAL reads."""

import csv
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import IO, NamedTuple

from roofnet.io.files import text_encoding

ENDINGS = (".csv", ".tsv", ".txt")
"""The endings of such tables. A spreadsheet gives `.txt` to what it calls Unicode text."""

# The marks that may separate the cells.
_SEPARATORS = ",;\t|"
# The number of lines among which the first geometry is looked for.
_SAMPLED_LINES = 200
# The most characters in a cell.
_LONGEST_CELL = 2**31 - 1
# A cell that holds the whole WKT of an area or a line. PostGIS may put the system before it.
_WKT = re.compile(r"(?i)(SRID=\d+;)?(MULTI)?(POLYGON|LINESTRING)\s*Z?M?\s*\([-+\d\s.,()e]*\)")
# The files beside a table that give its system and the types of its columns.
_SIDECARS = (".prj", ".csvt")


class _TableLayout(NamedTuple):
    """How a table's text is laid out."""

    separator: str
    names: list[str]
    """The names of the columns, with the geometry's as GDAL wants it."""
    rows_before: int
    """The number of rows, titles and header among them, before the first feature."""


@contextmanager
def plain_table(path: Path) -> Iterator[Path]:
    """Give a copy of a table with commas, one header and no empty rows; or the table itself if it has no WKT.

    Text in UTF-16 or UTF-32 becomes UTF-8. Any other keeps its bytes, since its code page is not known yet.
    """
    csv.field_size_limit(_LONGEST_CELL)
    encoding = text_encoding(path)
    is_wide = encoding != "utf-8-sig"
    with (
        path.open(encoding=encoding if is_wide else "latin-1", errors="replace", newline="") as file,
        tempfile.TemporaryDirectory() as scratch,
    ):
        sample = list(islice(file, _SAMPLED_LINES))
        if sample:
            sample[0] = sample[0].removeprefix("\xef\xbb\xbf")  # This is UTF-8's mark, read as Latin-1.
        layout = _find_layout(sample)
        if layout is None:
            yield path
            return
        copy = Path(scratch, f"{path.stem}.csv")
        with copy.open("w", encoding="utf-8" if is_wide else "latin-1", newline="") as target:
            _copy_rows(chain(sample, file), layout, target)
        for ending in _SIDECARS:
            if path.with_suffix(ending).is_file():
                shutil.copyfile(path.with_suffix(ending), copy.with_suffix(ending))
        yield copy


def _find_layout(lines: list[str]) -> _TableLayout | None:
    """Find the separator with which a cell of the first lines is a whole WKT, and the header above it."""
    for separator in _SEPARATORS:
        rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
        for number, row in enumerate(rows):
            columns = [column for column, cell in enumerate(row) if _WKT.fullmatch(cell.strip())]
            if columns:
                return _layout_under_header(rows[: number + 1], columns[0], separator)
    return None


def _layout_under_header(rows: list[list[str]], geometry_column: int, separator: str) -> _TableLayout:
    """Return the layout of a table from its rows up to the first with a geometry, which is in that column."""
    *above, first_feature = rows
    # A title fills fewer cells than the header, and a feature without a geometry leaves that cell empty.
    filled_counts = {
        number: sum(bool(cell.strip()) for cell in row)
        for number, row in enumerate(above)
        if len(row) > geometry_column and row[geometry_column].strip() and not row[0].startswith("sep=")
    }
    if filled_counts:
        header_number = max(filled_counts, key=filled_counts.__getitem__)
        names = [name.strip() for name in above[header_number]]
        rows_before = header_number + 1
    else:
        names = [f"field_{column + 1}" for column in range(len(first_feature))]
        rows_before = len(above)
    if not any(name.upper() == "WKT" or name.upper().startswith("_WKT") for name in names):
        names[geometry_column] = "WKT"
    # GDAL takes a table of one column for no CSV.
    return _TableLayout(separator, names if len(names) > 1 else [*names, ""], rows_before)


def _copy_rows(lines: Iterator[str], layout: _TableLayout, target: IO[str]) -> None:
    """Write a table's header, and those of its features' rows that are not empty, with commas."""
    rows = csv.reader(lines, delimiter=layout.separator, skipinitialspace=True)
    # A semicolon in a name that is not quoted would make GDAL take it for the separator.
    csv.writer(target, quoting=csv.QUOTE_ALL).writerow(layout.names)
    writer = csv.writer(target)
    for row in islice(rows, layout.rows_before, None):
        cells = [cell.strip() for cell in row]
        if any(cells):
            writer.writerow(cells)

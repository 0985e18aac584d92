"""Tables with a column of WKT as spreadsheets save them, copied to the plain CSV that GDAL reads."""

import csv
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator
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
# What is trimmed from a cell. Python's own list has bytes that end letters in UTF-8.
_BLANKS = " \t\r\n"
# A space that does not break, in UTF-8 or in a code page, which WKT gets when it is pasted from a page.
_HARD_SPACE = re.compile("\xc2?\xa0")
# The files beside a table that give its system and the types of its columns.
_SIDECARS = (".prj", ".csvt")


class _TableLayout(NamedTuple):
    """How a table's text is laid out."""

    separator: str
    names: list[str]
    """The names of the columns, with the geometry's as GDAL wants it."""
    rows_before: int
    """The number of rows, titles and header among them, before the first feature."""
    geometry_column: int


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


def _rows(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    """Yield the trimmed cells of each row, without the zero bytes that some exports pad them with."""
    for row in csv.reader(lines, delimiter=separator, skipinitialspace=True):
        yield [cell.replace("\0", "").strip(_BLANKS) for cell in row]


def _plain_wkt(cell: str) -> str:
    """Return a geometry's cell with ordinary spaces."""
    return _HARD_SPACE.sub(" ", cell).strip()


def _find_layout(lines: list[str]) -> _TableLayout | None:
    """Find the separator with which a cell of the first lines is a whole WKT, and the header above it."""
    for separator in _SEPARATORS:
        rows = list(_rows(lines, separator))
        for number, row in enumerate(rows):
            columns = [column for column, cell in enumerate(row) if _WKT.fullmatch(_plain_wkt(cell))]
            if columns:
                return _layout_under_header(rows[: number + 1], columns[0], separator)
    return None


def _layout_under_header(rows: list[list[str]], geometry_column: int, separator: str) -> _TableLayout:
    """Return the layout of a table from its rows up to the first with a geometry, which is in that column."""
    *above, first_feature = rows
    # A title fills fewer cells than the header, and a feature without a geometry leaves that cell empty.
    filled_counts = {
        number: sum(map(bool, row))
        for number, row in enumerate(above)
        if len(row) > geometry_column and row[geometry_column] and not row[0].startswith("sep=")
    }
    if filled_counts:
        header_number = max(filled_counts, key=filled_counts.__getitem__)
        names = above[header_number]
        rows_before = header_number + 1
    else:
        names = [f"field_{column + 1}" for column in range(len(first_feature))]
        rows_before = len(above)
    if not any(name.upper() == "WKT" or name.upper().startswith("_WKT") for name in names):
        names[geometry_column] = "WKT"
    # Some programs end each line with a separator.
    if not names[-1] and not any(first_feature[len(names) - 1 :]):
        names.pop()
    return _TableLayout(separator, names, rows_before, geometry_column)


def _copy_rows(lines: Iterator[str], layout: _TableLayout, target: IO[str]) -> None:
    """Write a table's header, and those of its features' rows that are not empty, with commas."""
    # GDAL takes a table of one column for no CSV.
    header = layout.names if len(layout.names) > 1 else [*layout.names, ""]
    # A semicolon in a name that is not quoted would make GDAL take it for the separator.
    csv.writer(target, quoting=csv.QUOTE_ALL).writerow(header)
    writer = csv.writer(target)
    for cells in filter(any, islice(_rows(lines, layout.separator), layout.rows_before, None)):
        if len(cells) > layout.geometry_column:
            cells[layout.geometry_column] = _plain_wkt(cells[layout.geometry_column])
        writer.writerow(cells[: len(layout.names)])

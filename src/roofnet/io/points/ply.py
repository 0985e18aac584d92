"""The vertices of a PLY file, a block at a time."""

import codecs
import io
import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from typing import IO, Any

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.io.points.las import CHUNK

# The most bytes that a header may have.
_LONGEST_HEADER = 2**16
# A header's line that gives the name and the count of an element.
_ELEMENT = re.compile(rb"(?m)^\s*element\s+(\S+)\s+(\d+)")
# A header's last line, with its line ending as a group.
_END_OF_HEADER = re.compile(rb"(?m)(?:^|\r)end_header[ \t]*(\r\n|\n|\r)")


def read_vertices(file: IO[bytes], size: int) -> tuple[int, Iterator[Floats]]:
    """Return the number of vertices, and an iterator over their coordinates in the file's own precision.

    `size` is the file's, in bytes. Raise ValueError if the header is missing or claims too much.
    """
    count, chunks = _read_rows(file, size)
    return count, map(_coordinates, chunks)


def read_coloured_vertices(file: IO[bytes], size: int) -> Iterator[tuple[Floats, Floats]]:
    """Yield the coordinates and the red, green and blue of the vertices, or nothing if they have none."""
    _, chunks = _read_rows(file, size)
    for rows in chunks:
        names = {name.lower().removeprefix("diffuse_"): name for name in rows.dtype.names}
        if not {"red", "green", "blue"} <= names.keys():
            return
        colours = np.column_stack([rows[names[channel]] for channel in ("red", "green", "blue")])
        yield _coordinates(rows).astype(float), colours


def _read_rows(file: IO[bytes], size: int) -> tuple[int, Iterator[Any]]:
    """Return the number of vertices in a file of `size` bytes, and an iterator over structured arrays."""
    start = file.read(_LONGEST_HEADER)
    end = _END_OF_HEADER.search(start)
    if not end:
        raise ValueError("has no PLY header")
    header = _without_comments(start[: end.end()])
    counts = {name.decode("latin-1"): int(count) for name, count in _ELEMENT.findall(header)}
    for name, count in counts.items():
        if count > size:
            raise ValueError(f"is too short for the {count} of {name} in its header")
    data_offset = end.end()
    # A line feed after a header of carriage returns is already data.
    has_carriage_returns_only = start[3:4] == b"\r" and start[4:5] != b"\n"
    if has_carriage_returns_only and end[1] == b"\r\n":
        data_offset -= 1
    file.seek(data_offset)
    return counts["vertex"], _vertex_rows(file, header, counts["vertex"])


def _without_comments(header: bytes) -> bytes:
    """Return a header as plyfile takes it. That is ASCII only, and comments come in any encoding."""
    lines = [line.strip() for line in header.removeprefix(codecs.BOM_UTF8).splitlines()]
    return b"".join(line + b"\n" for line in lines if not line.startswith((b"comment", b"obj_info")))


@lru_cache(maxsize=8)
def _parse_empty(header: bytes) -> Any:
    """Parse a header whose counts are all zero. That is slow, and the files of a run have the same one."""
    from plyfile import PlyData

    return PlyData.read(io.BytesIO(header))


def _vertex_rows(file: IO[bytes], header: bytes, count: int) -> Iterator[Any]:
    """Yield the `count` vertices as structured arrays, from a file that stands at the end of its header."""
    from plyfile import PlyData

    layout = _parse_empty(_ELEMENT.sub(rb"element \1 0", header))
    row_type = np.dtype(layout["vertex"].dtype(layout.byte_order))
    if layout.elements[0].name != "vertex" or row_type.hasobject:
        # Where these rows begin and end shows only by parsing all.
        yield PlyData.read(io.BytesIO(header + file.read()))["vertex"].data
        return
    text = io.TextIOWrapper(file, "latin-1")
    for done in range(0, count, CHUNK):
        wanted = min(CHUNK, count - done)
        if layout.text:
            lines = list(islice(text, wanted))
            has_content = any(map(str.strip, lines))
            rows = np.loadtxt(lines, row_type, ndmin=1) if has_content else np.empty(0, row_type)
        else:
            content = file.read(wanted * row_type.itemsize)
            rows = np.frombuffer(content, row_type, len(content) // row_type.itemsize)
        if len(rows) < wanted:
            raise ValueError(f"holds {done + len(rows)} points, but its header says {count}")
        yield rows


def _coordinates(rows: Any) -> Floats:
    """Return the (n, 3) coordinates in a structured array, whose x, y and z may be in either case."""
    names = {name.lower(): name for name in rows.dtype.names}
    return np.column_stack([rows[names[axis]] for axis in "xyz"])

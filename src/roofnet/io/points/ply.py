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

_LONGEST_HEADER = 2**16
_ELEMENT = re.compile(rb"(?m)^\s*element\s+(\S+)\s+(\d+)")


def read_vertices(file: IO[bytes], size: int) -> tuple[int, Iterator[Floats]]:
    """Their count, and their coordinates in the precision that they have. `size` is the file's."""
    start = file.read(_LONGEST_HEADER)
    if not (end := re.search(rb"(?m)(?:^|\r)end_header[ \t]*(\r\n|\n|\r)", start)):
        raise ValueError("has no PLY header")
    # Comments come in any encoding, and plyfile takes only ASCII.
    lines = (line.strip() for line in start[: end.end()].removeprefix(codecs.BOM_UTF8).splitlines())
    header = b"".join(line + b"\n" for line in lines if not line.startswith((b"comment", b"obj_info")))
    counts = {name.decode("latin-1"): int(count) for name, count in _ELEMENT.findall(header)}
    for name, count in counts.items():
        if count > size:
            raise ValueError(f"is too short for the {count} of {name} in its header")
    # A line feed after a header of carriage returns is already data.
    file.seek(end.end() - (end[1] == b"\r\n" and start[3:5] != b"\r\n" and start[3:4] == b"\r"))
    return counts["vertex"], map(_coordinates, _rows(file, header, counts["vertex"]))


@lru_cache(maxsize=8)
def _without_rows(header: bytes) -> Any:
    """The files of a run have the same header but for their counts, and parsing it is slow."""
    from plyfile import PlyData

    return PlyData.read(io.BytesIO(header))


def _rows(file: IO[bytes], header: bytes, count: int) -> Iterator[Any]:
    from plyfile import PlyData

    empty = _without_rows(_ELEMENT.sub(rb"element \1 0", header))
    kind = np.dtype(empty["vertex"].dtype(empty.byte_order))
    if empty.elements[0].name != "vertex" or kind.hasobject:
        # Where these rows begin and end shows only by parsing all.
        yield PlyData.read(io.BytesIO(header + file.read()))["vertex"].data
        return
    text = io.TextIOWrapper(file, "latin-1")
    for done in range(0, count, CHUNK):
        wanted = min(CHUNK, count - done)
        if empty.text:
            lines = list(islice(text, wanted))
            rows = np.loadtxt(lines, kind, ndmin=1) if any(map(str.strip, lines)) else np.empty(0, kind)
        else:
            content = file.read(wanted * kind.itemsize)
            rows = np.frombuffer(content, kind, len(content) // kind.itemsize)
        if len(rows) < wanted:
            raise ValueError(f"holds {done + len(rows)} points, but its header says {count}")
        yield rows


def _coordinates(rows: Any) -> Floats:
    names = {name.lower(): name for name in rows.dtype.names}
    return np.column_stack([rows[names[axis]] for axis in "xyz"])

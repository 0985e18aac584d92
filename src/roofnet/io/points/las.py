"""LAS, LAZ and COPC files."""

import io
import logging
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from roofnet.geometry.arrays import Floats, Mask
from roofnet.io.archives import open_binary
from roofnet.io.crs import Declared, Frame, Georeference
from roofnet.io.points import ept
from roofnet.io.points.las_crs import declared_in

CHUNK = 500_000
ENDINGS = (".las", ".laz")

_NOISE, _OVERLAP, _HIGH_NOISE = 7, 12, 18
_FIRST_MODERN_FORMAT = 6
_RECORD_HEADER = 54
_EXTRA_BYTES_RECORD = b"LASF_Spec".ljust(16, b"\0") + b"\4\0"
# LAZ never packs more points than this into a byte.
_MOST_POINTS_A_BYTE = 50


@contextmanager
def open_las(path: Path, *, all_fields: bool = False, header_only: bool = False) -> Iterator[Any]:
    """A laspy reader whose header has been checked against the file. Raises ValueError.

    Newer LAZ compresses each field apart, so times, colours and intensities need not be unpacked.
    """
    import laspy

    logging.getLogger("laspy").setLevel(logging.CRITICAL)
    field = laspy.DecompressionSelection
    fields = field.all() if all_fields else field.base() | field.Z | field.CLASSIFICATION | field.FLAGS
    with _stream(path) as (file, size):
        start = file.read(375).ljust(375, b"\0")
        records, extended = int.from_bytes(start[100:104], "little"), int.from_bytes(start[243:247], "little")
        if start[:4] == b"LASF" and max(records, extended * (start[25] >= 4)) * _RECORD_HEADER > size:
            raise ValueError("its header lists more records than the file can hold")
        try:
            reader = _reader(file, fields)
        except (laspy.LaspyException, ValueError, TypeError):
            reader = _reader(_WithoutExtraBytes(file), fields)
        header = reader.header
        held = max(size - header.offset_to_point_data, 0) // header.point_format.size
        if not header.are_points_compressed and held < header.point_count:
            raise ValueError(f"holds {held} points, but its header says {header.point_count}")
        if header.point_count > _MOST_POINTS_A_BYTE * size:
            raise ValueError(f"is too short for the {header.point_count} points in its header")
        # lazrs would panic on this, and print a backtrace.
        if is_copc(header) and header.start_of_first_evlr > size and not header_only:
            raise ValueError("is cut short: its index is missing")
        yield reader


def is_copc(header: Any) -> bool:
    return any(record.user_id == "copc" and record.record_id == 1 for record in header.vlrs)


@contextmanager
def _stream(path: Path) -> Iterator[tuple[IO[bytes], int]]:
    if path.suffix.lower() == ".zip":
        raise ValueError("is damaged or cut short, or is no zip")
    if path.suffix.lower() not in ENDINGS and ept.is_node(path):
        yield (converted := ept.as_las(path)), converted.getbuffer().nbytes
        return
    with open_binary(path) as opened:
        yield opened


def _reader(file: Any, fields: Any) -> Any:
    import laspy

    file.seek(0)
    # The parallel decompressor starts threads of its own in every worker.
    reader = laspy.LasReader(file, False, laspy.LazBackend.Lazrs, decompression_selection=fields)
    reader.header.point_format.dtype()
    return reader


class _WithoutExtraBytes(io.RawIOBase):
    """A file whose record of extra bytes has another name, since laspy refuses one that is wrong."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._file.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        # laspy reads all the records at once.
        content = self._file.read(len(buffer)).replace(
            _EXTRA_BYTES_RECORD, b"unusable_" + _EXTRA_BYTES_RECORD[9:]
        )
        buffer[: len(content)] = content
        return len(content)


def frame_of(header: Any, wanted: Georeference, path: Path | None = None) -> Frame:
    """A node of Entwine's is in the system of its octree, if that names one."""
    described = ept.declared_for(path) if path and ept.is_node(path) else Declared()
    return wanted.frame(described if described.definition else declared_in(header))


def chunks(reader: Any, start: int = 0, stop: int | None = None, size: int = CHUNK) -> Iterator[Any]:
    """laspy's point records, a bounded number at a time, whatever the header claims."""
    stop = reader.header.point_count if stop is None else stop
    if start:
        reader.seek(start)
    while start < stop:
        try:
            chunk = reader.read_points(min(size, stop - start))
        except RuntimeError as error:
            held = start + _readable(reader, start, min(size, stop - start))
            raise ValueError(
                f"is damaged or cut short: {held} points can be read, "
                f"but its header says {reader.header.point_count} ({error})"
            ) from error
        if not len(chunk):
            raise ValueError(f"holds {start} points, but its header says {reader.header.point_count}")
        start += len(chunk)
        yield chunk


def _readable(reader: Any, start: int, most: int) -> int:
    """Compressed points can only be counted by trying."""

    def fails(count: int) -> bool:
        try:
            reader.seek(start)
            reader.read_points(count)
        except RuntimeError:
            return True
        return False

    return bisect_left(range(1, most), True, key=fails)


def coordinates(chunk: Any) -> Floats:
    return np.column_stack([chunk.x, chunk.y, chunk.z])


def is_usable(chunk: Any) -> Mask:
    """Withheld points count as deleted. So do noise and class 12, the points culled from overlaps.

    The overlap flag of newer formats only says where a sound point lies.
    """
    culled = _HIGH_NOISE if chunk.point_format.id >= _FIRST_MODERN_FORMAT else _OVERLAP
    codes = np.array(chunk.classification)
    is_culled = (codes == _NOISE) | (codes == _HIGH_NOISE) | (codes == culled)
    return np.asarray(~is_culled & (np.asarray(chunk.withheld) == 0))

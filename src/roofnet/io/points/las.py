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
from roofnet.io.points.listed import with_listed_system

CHUNK = 500_000
"""The number of points that are read at a time."""

ENDINGS = (".las", ".laz")
"""The endings of LAS files, in lower case."""

# The class of low noise.
_NOISE = 7
# The class of points that were culled from overlapping strips, in the point formats before 6.
_OVERLAP = 12
# The class of high noise.
_HIGH_NOISE = 18
# The first point format of LAS 1.4, which has a flag for overlap in place of the class.
_FIRST_MODERN_FORMAT = 6
# The size of a LAS 1.4 header, in bytes.
_HEADER_SIZE = 375
# The least size of a variable-length record, in bytes.
_RECORD_HEADER_SIZE = 54
# The user id and the record id of the record that describes extra bytes.
_EXTRA_BYTES_RECORD = b"LASF_Spec".ljust(16, b"\0") + b"\4\0"
# The same with a user id that no reader knows.
_RENAMED_RECORD = _EXTRA_BYTES_RECORD.replace(b"LASF_Spec", b"unusable_")
# LAZ never packs more points than this into a byte.
_MOST_POINTS_A_BYTE = 50


@contextmanager
def open_las(path: Path, *, all_fields: bool = False, header_only: bool = False) -> Iterator[Any]:
    """Open a laspy reader whose header has been checked against the file. Raise ValueError on damage.

    Newer LAZ compresses each field apart, so times, colours and intensities are unpacked only with
    `all_fields`. With `header_only`, a COPC file that has lost its index still opens.
    """
    import laspy

    logging.getLogger("laspy").setLevel(logging.CRITICAL)
    field = laspy.DecompressionSelection
    needed = (
        field.base() | field.Z | field.CLASSIFICATION | field.FLAGS | field.POINT_SOURCE_ID | field.GPS_TIME
    )
    fields = field.all() if all_fields else needed
    with _open_stream(path) as (file, size):
        _check_record_counts(file, size)
        try:
            reader = _make_reader(file, fields)
        except (laspy.LaspyException, ValueError, TypeError):
            reader = _make_reader(_WithoutExtraBytes(file), fields)
        header = reader.header
        _check_point_count(header, size)
        # lazrs would panic on this, and print a backtrace.
        if is_copc(header) and header.start_of_first_evlr > size and not header_only:
            raise ValueError("is cut short: its index is missing")
        yield reader


def _check_record_counts(file: IO[bytes], size: int) -> None:
    """Refuse a header that lists more records than fit in `size` bytes, before laspy tries to read them."""
    header = file.read(_HEADER_SIZE).ljust(_HEADER_SIZE, b"\0")
    if header[:4] != b"LASF":
        return
    minor_version = header[25]
    record_count = int.from_bytes(header[100:104], "little")
    extended_count = int.from_bytes(header[243:247], "little") if minor_version >= 4 else 0
    if max(record_count, extended_count) * _RECORD_HEADER_SIZE > size:
        raise ValueError("its header lists more records than the file can hold")


def _check_point_count(header: Any, size: int) -> None:
    """Refuse a header that claims more points than fit in a file of `size` bytes."""
    held = max(size - header.offset_to_point_data, 0) // header.point_format.size
    if not header.are_points_compressed and held < header.point_count:
        raise ValueError(f"holds {held} points, but its header says {header.point_count}")
    if header.point_count > _MOST_POINTS_A_BYTE * size:
        raise ValueError(f"is too short for the {header.point_count} points in its header")


def is_copc(header: Any) -> bool:
    """Tell whether a laspy header is that of a Cloud Optimized Point Cloud."""
    return any(record.user_id == "copc" and record.record_id == 1 for record in header.vlrs)


@contextmanager
def _open_stream(path: Path) -> Iterator[tuple[IO[bytes], int]]:
    """Open a file, a member of a zip or a node of an EPT as the bytes of a LAS file, with their number."""
    if path.suffix.lower() == ".zip":
        raise ValueError("is damaged or cut short, or is no zip")
    if path.suffix.lower() not in ENDINGS and ept.is_node(path):
        converted = ept.as_las(path)
        yield converted, converted.getbuffer().nbytes
        return
    with open_binary(path) as opened:
        yield opened


def _make_reader(file: Any, fields: Any) -> Any:
    """Return a laspy reader that unpacks only the selection of `fields`, and leaves the file open."""
    import laspy

    file.seek(0)
    # The parallel decompressor starts threads of its own in every worker.
    reader = laspy.LasReader(file, False, laspy.LazBackend.Lazrs, decompression_selection=fields)
    # This raises now if the extra bytes are described wrongly.
    reader.header.point_format.dtype()
    return reader


class _WithoutExtraBytes(io.RawIOBase):
    """A file whose record of extra bytes has another name, since laspy refuses one that is wrong."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def readable(self) -> bool:
        """Tell that the file can be read."""
        return True

    def seekable(self) -> bool:
        """Tell that the file can be read in any order."""
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        """Move to a position in the file, and return it."""
        return self._file.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        """Fill the buffer from the file, with the record renamed, and return the number of bytes."""
        # laspy reads all the records at once, so the name is never cut in two.
        content = self._file.read(len(buffer)).replace(_EXTRA_BYTES_RECORD, _RENAMED_RECORD)
        buffer[: len(content)] = content
        return len(content)


def frame_of(header: Any, wanted: Georeference, path: Path | None = None) -> Frame:
    """Return the system that a LAS file's points come out in.

    If `path` is a node of an EPT that names a system, that counts in place of the header's. The system that a
    virtual point cloud gives it counts only where neither names one.
    """
    declared = ept.declared_for(path) if path and ept.is_node(path) else Declared()
    if not declared.definition:
        declared = declared_in(header)
    return wanted.frame(with_listed_system(declared, path))


def chunks(reader: Any, start: int = 0, stop: int | None = None, size: int = CHUNK) -> Iterator[Any]:
    """Yield laspy's points from position `start` to `stop`, at most `size` at a time.

    Raise ValueError, with the number of points that can be read, if the file holds fewer than it claims.
    """
    claimed = reader.header.point_count
    stop = claimed if stop is None else stop
    if start and is_copc(reader.header):
        # lazrs seeks to the wrong point in a file whose chunks differ in size.
        for _ in chunks(reader, 0, start, size):
            pass
    elif start:
        reader.seek(start)
    while start < stop:
        count = min(size, stop - start)
        try:
            chunk = reader.read_points(count)
        except RuntimeError as error:
            held = start + _count_readable(reader, start, count)
            raise ValueError(
                f"is damaged or cut short: {held} points can be read, but its header says {claimed} ({error})"
            ) from error
        if not len(chunk):
            raise ValueError(f"holds {start} points, but its header says {claimed}")
        start += len(chunk)
        yield chunk


def _count_readable(reader: Any, start: int, failing_count: int) -> int:
    """Count the compressed points that can be read from `start`, by bisection below a count that fails."""

    def fails(count: int) -> bool:
        try:
            reader.seek(start)
            reader.read_points(count)
        except RuntimeError:
            return True
        return False

    return bisect_left(range(1, failing_count), True, key=fails)


def coordinates(chunk: Any) -> Floats:
    """Return the (n, 3) coordinates of laspy's points, in the file's own system and units."""
    return np.column_stack([chunk.x, chunk.y, chunk.z])


def is_usable(chunk: Any) -> Mask:
    """Tell which of laspy's points are neither withheld, nor noise, nor culled from an overlap as class 12.

    The overlap flag of newer formats only says where a sound point lies.
    """
    codes = np.array(chunk.classification)
    is_dropped = (codes == _NOISE) | (codes == _HIGH_NOISE)
    if chunk.point_format.id < _FIRST_MODERN_FORMAT:
        is_dropped |= codes == _OVERLAP
    return np.asarray(~is_dropped & (np.asarray(chunk.withheld) == 0))

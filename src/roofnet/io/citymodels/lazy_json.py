"""Parsing CityJSON while its arrays of numbers stay in the file until they are needed.

As Python lists they take over ten times the room that they do as text, and most of them may be terrain.
"""

import codecs
import gzip
import io
import json
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain
from typing import IO, Any

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.support.text import decoded, encoding_of

# A key under which CityJSON has arrays of numbers that can be large, up to the array. A quote within a text
# has a backslash before it, so no text can match.
_BULK_KEY = re.compile(rb'"(?:boundaries|vertices|values|vertices-texture)"\s{0,40}:\s{0,40}(?=\[)')
# No match of that is longer than this many bytes.
_LONGEST_KEY = 100
# The characters that an array of numbers and nulls is made of.
_NUMBERS = re.compile(rb"[-+.\deE,\s\[\]nul]*")
# What stands for an array: the start and the end of its text in the file.
_PLACEHOLDER = re.compile(r"\0(\d{1,15}) (\d{1,15})")
# The same, as JSON spells it.
_WRITTEN_PLACEHOLDER = re.compile(rb'(?<=":)"\\u0000(\d{1,15}) (\d{1,15})"')
# The bytes that are searched at once. The search starts afresh after each array.
_WINDOW_SIZE = 2**13
# The bytes that are copied, or unpacked as vertices, at once.
_CHUNK_SIZE = 2**20


@contextmanager
def plain_file(file: IO[bytes]) -> Iterator[IO[bytes]]:
    """Give a file as `LazyJson` needs it. One that is gzipped, a pipe or in UTF-16 is copied to the disk."""
    start = file.read(4)
    encoding = encoding_of(start)
    is_wide = encoding != "utf-8-sig"
    if file.seekable() and not is_wide and not isinstance(file, gzip.GzipFile):
        yield file
        return
    chunks: Iterable[bytes] = chain([start], iter(partial(file.read, _CHUNK_SIZE), b""))
    if is_wide:
        chunks = map(str.encode, codecs.iterdecode(chunks, encoding, "replace"))
    with tempfile.TemporaryFile() as copy:
        copy.writelines(chunks)
        yield copy


class LazyJson:
    """A JSON document in whose `root` a placeholder stands for each array of numbers.

    Its file must stay open, be quick to seek in, and spell ASCII in single bytes. Raise json.JSONDecodeError
    if the text is no JSON.
    """

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._size = file.seek(0, io.SEEK_END)
        self.root: Any = json.loads(decoded(b"".join(self._without_arrays())), strict=False)

    def _read(self, start: int, end: int) -> bytes:
        """Return the file's bytes from `start` up to `end`, or up to its own end."""
        self._file.seek(start)
        return self._file.read(max(min(end, self._size) - start, 0))

    def _without_arrays(self) -> Iterator[bytes]:
        """Yield the text in pieces, with placeholders. They keep the line breaks, for messages' sake."""
        position = 0
        while window := self._read(position, position + _WINDOW_SIZE):
            key = _BULK_KEY.search(window)
            if key:
                length = key.end()
            elif len(window) == _WINDOW_SIZE:
                length = _WINDOW_SIZE - _LONGEST_KEY  # A key may lie across the window's end.
            else:
                length = len(window)
            yield window[:length]
            position += length
            if key and (array := self._measure_array(position)):
                end, line_count = array
                yield b'"\\u0000%d %d"' % (position, end) + b"\n" * line_count
                position = end

    def _measure_array(self, start: int) -> tuple[int, int] | None:
        """Return the end of the array at `start` and its number of line breaks, if it holds only numbers."""
        position = start
        end = start
        depth = 0
        line_count = 0
        lines_within = 0
        while True:
            window = self._read(position, position + _WINDOW_SIZE)
            numbers = _NUMBERS.match(window)[0]  # type: ignore[index]
            depth += numbers.count(b"[") - numbers.count(b"]")
            if length := numbers.rfind(b"]") + 1:
                end = position + length
                lines_within = line_count + numbers.count(b"\n", 0, length)
            line_count += numbers.count(b"\n")
            position += len(numbers)
            if len(numbers) < _WINDOW_SIZE:
                return None if depth else (end, lines_within)

    def unpacked(self, value: Any) -> Any:
        """Return a part of `root` with its arrays in place of their placeholders."""
        if isinstance(value, dict):
            return {key: self.unpacked(item) for key, item in value.items()}
        if isinstance(value, list):
            return [self.unpacked(item) for item in value]
        if isinstance(value, str) and (match := _PLACEHOLDER.fullmatch(value)):
            return json.loads(self._read(int(match[1]), int(match[2])))
        return value

    def vertices(self, value: Any, place: Callable[[Floats], Floats] = np.asarray) -> Floats:
        """Return a part of `root` that lists vertices as `vertex_array` does, but passed through `place`.

        A long list is mapped from a temporary file, so only the vertices that are used take memory.
        """
        match = _PLACEHOLDER.fullmatch(value) if isinstance(value, str) else None
        if match is None or int(match[2]) - int(match[1]) <= _CHUNK_SIZE:
            return place(vertex_array(self.unpacked(value)))
        with tempfile.TemporaryFile() as spool:
            for rows in self._rows_between(int(match[1]) + 1, int(match[2]) - 1):
                spool.write(place(vertex_array(rows)).tobytes())
            if not spool.tell():
                return np.empty((0, 3))
            return np.asarray(np.memmap(spool, float, "r")).reshape(-1, 3)

    def rows(self, value: Any) -> Iterator[list[Any]]:
        """Yield the rows of a part of `root` that lists vertices, as they are, a list of some at a time."""
        match = _PLACEHOLDER.fullmatch(value) if isinstance(value, str) else None
        if match is None:
            return iter([self.unpacked(value)])
        return self._rows_between(int(match[1]) + 1, int(match[2]) - 1)

    def pieces(self, members: dict[str, Any], end: bytes) -> Iterator[bytes]:
        """Yield the text of an object made of parts of `root`, on one line, with `end` for its last brace."""
        text = json.dumps(members, separators=(",", ":")).encode().removesuffix(b"}")
        position = 0
        for match in _WRITTEN_PLACEHOLDER.finditer(text):
            yield text[position : match.start()]
            for start in range(int(match[1]), int(match[2]), _CHUNK_SIZE):
                yield self._read(start, min(start + _CHUNK_SIZE, int(match[2]))).translate(None, b" \t\r\n")
            position = match.end()
        yield text[position:] + end

    def _rows_between(self, start: int, end: int) -> Iterator[Any]:
        """Yield the rows whose text lies between two positions, a list of some at a time."""
        while text := self._read(start, min(start + _CHUNK_SIZE, end)):
            if start + len(text) < end and b"]" in text:
                text = text[: text.rfind(b"]") + 1]
            yield json.loads(b"[" + text.strip().removeprefix(b",") + b"]")
            start += len(text)


def vertex_array(rows: Any) -> Floats:
    """Return a list of vertices as an (n, 3) array.

    A vertex of two numbers has nan as its height, and one that cannot be read is infinite.
    """
    if not isinstance(rows, list):
        raise ValueError("its vertices are not a list")
    try:
        vertices = np.array(rows, float)
        if vertices.shape[1:] == (3,) and not np.isnan(vertices).any():
            return vertices
    except (OverflowError, TypeError, ValueError):
        pass
    return np.array([_vertex(row) for row in rows], float).reshape(-1, 3)


def _vertex(row: Any) -> Floats:
    """Return one vertex of a list that has odd ones."""
    try:
        numbers = np.array(row, float)
    except (OverflowError, TypeError, ValueError):
        return np.full(3, np.inf)
    if numbers.shape not in ((2,), (3,)) or np.isnan(numbers).any():
        return np.full(3, np.inf)
    return np.append(numbers, np.nan)[:3]

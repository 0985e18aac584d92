"""Parsing CityJSON without unpacking its arrays of numbers until they are needed.

As Python lists they take over ten times the room that they do as text, and most of them may be terrain.
"""

import json
import re
from typing import Any

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.support.text import decoded, encoding_of

# The keys under which CityJSON has arrays of numbers that can be large.
_BULK_KEYS = ("boundaries", "vertices", "values", "vertices-texture")
# Such a key and its array. A quote that ends a key has no backslash before it, so no text can match.
_BULK_ARRAY = re.compile(
    rb'(?<!\\)("(?:%b)"\s*:\s*)(\[[-+.\deE,\s\[\]nul]*\])(?=\s*[,}])' % "|".join(_BULK_KEYS).encode()
)
# What stands for an array: the start and the end of its text in the file.
_PLACEHOLDER = re.compile(r"\0(\d+) (\d+)")
# The bytes of vertices that are unpacked at once.
_CHUNK_SIZE = 2**20


class LazyJson:
    """A JSON document in whose `root` a placeholder stands for each array of numbers.

    Raise json.JSONDecodeError if the text is no JSON.
    """

    def __init__(self, content: bytes) -> None:
        if encoding_of(content[:4]) != "utf-8-sig":
            content = decoded(content).encode()
        self._content = content
        self.root: Any = json.loads(decoded(_BULK_ARRAY.sub(self._placeholder, content)), strict=False)

    def _placeholder(self, match: re.Match[bytes]) -> bytes:
        """Return a key with a placeholder for its array. It keeps the line breaks, for messages' sake."""
        start, end = match.span(2)
        # An array that also holds text or objects matches only in part, and stays as it is.
        if self._content.count(b"[", start, end) != self._content.count(b"]", start, end):
            return match[0]
        line_breaks = b"\n" * self._content.count(b"\n", start, end)
        return b'%b"\\u0000%d %d"%b' % (match[1], start, end, line_breaks)

    def unpacked(self, value: Any) -> Any:
        """Return a part of `root` with its arrays in place of their placeholders."""
        if isinstance(value, dict):
            return {key: self.unpacked(item) for key, item in value.items()}
        if isinstance(value, list):
            return [self.unpacked(item) for item in value]
        if isinstance(value, str) and (match := _PLACEHOLDER.fullmatch(value)):
            return json.loads(self._content[int(match[1]) : int(match[2])])
        return value

    def vertices(self, value: Any) -> Floats:
        """Return a part of `root` that lists vertices as an (n, 3) array, as `vertex_array` does."""
        match = _PLACEHOLDER.fullmatch(value) if isinstance(value, str) else None
        if match is None:
            return vertex_array(value)
        start = int(match[1]) + 1
        end = int(match[2]) - 1
        chunks = [np.empty((0, 3))]
        while start < end:
            cut = self._content.find(b"]", start + _CHUNK_SIZE, end)
            stop = end if cut < 0 else cut + 1
            rows = self._content[start:stop].strip().removeprefix(b",")
            chunks.append(vertex_array(json.loads(b"[" + rows + b"]")))
            start = stop
        return np.concatenate(chunks)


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

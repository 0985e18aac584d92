"""Encoding buildings in the worker that made them, since the one process that writes would be too slow."""

from collections.abc import Callable, Iterable, Iterator

from roofnet.geometry.arrays import Floats
from roofnet.io.citymodels.write import Encoder, Encodings
from roofnet.io.runs.journal import Entry, Line, from_entry
from roofnet.model.building import Building

Made = tuple[Building, Callable[[], Floats], Encodings]
"""A building, a function that reads its points again, and what a worker has encoded of it."""


class EncodedLine(Line):
    """A task's entries, encoded for the journal and for the output files. The journal keeps only its own."""

    def __init__(self, encoder: Encoder, entries: Iterable[Entry]) -> None:
        super().__init__(entries)
        self.encodings = [encoder(from_entry(entry)) if "attributes" in entry else {} for entry in self]


def with_encodings(results: Iterable[list[Entry]]) -> Iterator[tuple[Entry, Encodings]]:
    """Yield each entry of some tasks with its encodings, which are none unless a worker has just made it."""
    for entries in results:
        if isinstance(entries, EncodedLine):
            yield from zip(entries, entries.encodings, strict=True)
        else:
            yield from ((entry, {}) for entry in entries)

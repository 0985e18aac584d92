"""A scene's points sorted into squares on disk, so that any window is read without reading whole tiles.

A file of the store is an array of `RECORD`, and its ending tells the format. COPC files have an index of
their own, and stay where they are.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from roofnet.geometry.arrays import Ints
from roofnet.geometry.clusters import groups
from roofnet.io.files import writing
from roofnet.io.points.tiles import Box, Tile, overlap, within
from roofnet.scene.crowding import Crowds, thinned
from roofnet.scene.records import RECORD, Records, as_records, square_numbers

# The side of a square of the store, in metres.
SQUARE = 100.0
# To measure the area that has points, a square is cut into this many patches along each side.
_PATCHES = 10
# Points are read so many at a time, which the processor's cache holds.
_PIECE = 25_000
# The ending of the store's files.
_ENDING = ".points2"
# A journal of format 1 has files with this ending, whose records have no stamp.
_FIRST_ENDING = ".points"
_FIRST_RECORD = np.dtype([("xyz", "<f8", 3), ("code", "u1"), ("echo", "u1")])


def squares_in(box: Box) -> Iterator[tuple[int, int]]:
    """Return the column and row of each square that a box, in metres, reaches into."""
    west, south, east, north = (int(side // SQUARE) for side in box)
    return product(range(west, east + 1), range(south, north + 1))


@dataclass(frozen=True)
class Store:
    """A folder with a subfolder of points for each square, and the tiles that need no sorting."""

    folder: Path
    indexed: tuple[Tile, ...] = ()
    """The COPC tiles, which are read in place."""

    def put(self, name: str, chunks: Iterable[Records]) -> dict[str, Any]:
        """Store points under a name, in place of any that it had, and return an entry.

        The entry has the classes seen, and for each square its count and a bit for each patch with points.
        """
        counts: Counter[str] = Counter()
        patches: dict[str, int] = {}
        codes: set[int] = set()
        for records in chunks:
            codes.update(_distinct(records["code"]))
            x, y = (np.floor(axis * (_PATCHES / SQUARE)).astype(np.int64) for axis in records["xyz"].T[:2])
            east = x // _PATCHES
            north = y // _PATCHES
            places = (x - east * _PATCHES) * _PATCHES + y - north * _PATCHES
            for rows in groups(square_numbers(east, north)):
                square = f"{east[rows[0]]}_{north[rows[0]]}"
                path = self.folder / square / f"{name}{_ENDING}"
                if not counts[square]:
                    # An earlier release may have been stopped halfway through the same points.
                    path.with_suffix(_FIRST_ENDING).unlink(missing_ok=True)
                with writing(path), path.open("ab" if counts[square] else "wb") as file:
                    file.write(records.take(rows).tobytes())
                counts[square] += len(rows)
                bits = sum(1 << place for place in _distinct(places[rows]))
                patches[square] = patches.get(square, 0) | bits
        return {
            "codes": sorted(codes),
            "squares": {square: [counts[square], patches[square]] for square in counts},
        }

    def drop(self, name: str) -> None:
        """Remove the points that were put under a name."""
        for path in self.folder.glob(f"*/{name}.*"):
            path.unlink()

    def read(self, box: Box, names: str = "*") -> tuple[Records, Crowds]:
        """Return the points in a box, in metres, thinned where very dense, and a record of the thinning.

        `names` is a glob pattern for the names that the points were put under.
        """
        return thinned(self._parts(box, names))

    def _parts(self, box: Box, names: str) -> Iterator[Records]:
        """Yield the points in a box piece by piece, from the squares and then from the COPC tiles."""
        for x, y in squares_in(box):
            for path in (self.folder / f"{x}_{y}").glob(f"{names}{_FIRST_ENDING}*"):
                for records in _read_pieces(path):
                    yield within(records, box)
        for tile in self.indexed:
            if overlap(tile.box, box):
                yield from tile.nodes(box)


def _read_pieces(path: Path) -> Iterator[Records]:
    """Yield the records in a file of the store, of either format, a piece at a time."""
    with path.open("rb") as file:
        if path.suffix == _ENDING:
            while len(records := np.fromfile(file, RECORD, _PIECE)):
                yield records
        else:
            while len(records := np.fromfile(file, _FIRST_RECORD, _PIECE)):
                yield as_records(records["xyz"], records["code"], records["echo"])


def _distinct(small: Ints) -> list[int]:
    """Return the distinct values, in order, among small integers that are not negative."""
    return np.flatnonzero(np.bincount(small)).tolist()


def area_of_patches(bits: int) -> float:
    """Return the area, in m², of the patches of a square that have points, given a bit for each."""
    return bits.bit_count() * (SQUARE / _PATCHES) ** 2

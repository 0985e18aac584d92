"""A scene's points sorted into squares on disk, so that any window is read without reading whole tiles.

COPC files have an index of their own, and stay where they are.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from roofnet.geometry.clusters import groups
from roofnet.io.files import writing
from roofnet.io.tiles import Box, Tile, overlap, within
from roofnet.scene import RECORD, Records

SQUARE = 100.0
_PATCHES = 10


def squares_in(box: Box, size: float = SQUARE) -> Iterator[tuple[int, int]]:
    west, south, east, north = (int(own // size) for own in box)
    return product(range(west, east + 1), range(south, north + 1))


@dataclass(frozen=True)
class Store:
    folder: Path
    indexed: tuple[Tile, ...] = ()

    def put(self, name: str, chunks: Iterable[Records]) -> dict[str, Any]:
        """Returns the classes seen, and for each square its count and a bit for each patch with points.

        Putting a name again replaces it.
        """
        counts: Counter[str] = Counter()
        patches: dict[str, int] = {}
        codes: set[int] = set()
        for records in chunks:
            codes.update(np.unique(records["code"]).tolist())
            squares, places = np.divmod(
                np.floor(records["xyz"][:, :2] * (_PATCHES / SQUARE)).astype(np.int64), _PATCHES
            )
            keys = squares - squares.min(axis=0, initial=0)
            for rows in groups((keys[:, 0] << 31) + keys[:, 1]):
                square = "{}_{}".format(*squares[rows[0]])
                path = self.folder / square / f"{name}.points"
                with writing(path), path.open("ab" if counts[square] else "wb") as file:
                    file.write(records[rows].tobytes())
                counts[square] += len(rows)
                bits = np.unique(places[rows, 0] * _PATCHES + places[rows, 1]).tolist()
                patches[square] = patches.get(square, 0) | sum(1 << bit for bit in bits)
        return {
            "codes": sorted(codes),
            "squares": {square: [counts[square], patches[square]] for square in counts},
        }

    def drop(self, name: str) -> None:
        for path in self.folder.glob(f"*/{name}.points"):
            path.unlink()

    def read(self, box: Box) -> Records:
        paths = (path for x, y in squares_in(box) for path in (self.folder / f"{x}_{y}").glob("*.points"))
        parts = [within(np.fromfile(path, RECORD), box) for path in paths]
        parts += [within(tile.query(box), box) for tile in self.indexed if overlap(tile.box, box)]
        return np.concatenate([np.empty(0, RECORD), *parts])


def covered_area(patches: Iterable[int]) -> float:
    return sum(bits.bit_count() for bits in patches) * (SQUARE / _PATCHES) ** 2

"""The colours of a tile's points, and a store that keeps them by square for the time of a run."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from roofnet.geometry.arrays import Floats, hashes_of
from roofnet.geometry.clusters import groups
from roofnet.io.files import reading, writing
from roofnet.io.points import las, ply
from roofnet.io.points.read import is_las
from roofnet.io.points.tiles import Box, Tile, within
from roofnet.io.runs.store import SQUARE, squares_in
from roofnet.scene.records import square_numbers

# A coloured point: its place in metres, and its red, green and blue from 0 to 255.
_COLOURED = np.dtype([("xyz", "<f8", 3), ("rgb", "u1", 3)])
_CHANNELS = ("red", "green", "blue")
# These make one number of a colour.
_CHANNEL_WEIGHTS = np.array([1, 2**8, 2**16], np.uint64)
# Points are read back so many at a time.
_PIECE = 250_000

Coloured = NDArray[Any]
"""An array of points with the fields `xyz` and `rgb`."""


def coloured_points(tile: Tile, start: int, stop: int) -> Iterator[Coloured]:
    """Yield those of a tile's points from `start` to `stop` that have a colour. Black stands for none.

    A PLY file is not read in parts, so it gives all its points.
    """
    with reading(tile.path):
        for points, colours in _chunks(tile, start, stop):
            records = np.empty(len(points), _COLOURED)
            records["xyz"] = tile.frame.convert(points) * tile.frame.units.factors
            records["rgb"] = _as_bytes(colours)
            yield records.compress(colours.any(axis=1) & np.isfinite(records["xyz"]).all(axis=1))


def _chunks(tile: Tile, start: int, stop: int) -> Iterator[tuple[Floats, NDArray[Any]]]:
    """Yield coordinates and colours as a LAS or PLY file has them, and nothing for any other file."""
    if is_las(tile.path):
        with las.open_las(tile.path, all_fields=True) as reader:
            if "red" not in reader.header.point_format.dimension_names:
                return
            for chunk in las.chunks(reader, start, stop):
                is_usable = las.is_usable(chunk)
                colours = np.column_stack([chunk[channel] for channel in _CHANNELS])
                yield las.coordinates(chunk)[is_usable], colours[is_usable]
    elif tile.path.suffix.lower() == ".ply":
        with tile.path.open("rb") as file:
            yield from ply.read_coloured_vertices(file, tile.path.stat().st_size)


def _as_bytes(colours: NDArray[Any]) -> NDArray[np.uint8]:
    """Return many colours from 0 to 255. LAS asks for 16 bits and many files have 8, so the values tell."""
    brightest = colours.max(initial=0)
    if brightest > 255:
        colours = colours // 256
    elif brightest <= 1 and colours.dtype.kind == "f":
        colours = colours * 255
    return np.asarray(np.nan_to_num(colours).clip(0, 255), np.uint8)


@dataclass(frozen=True)
class ColourStore:
    """A folder with a subfolder of coloured points for each square of 100 m."""

    folder: Path

    def put(self, name: str, chunks: Iterable[Coloured]) -> int:
        """Store points under a name, in place of any that it had, and return their number."""
        begun = set()
        count = 0
        for records in chunks:
            count += len(records)
            east, north = (records["xyz"][:, :2] // SQUARE).astype(np.int64).T
            for rows in groups(square_numbers(east, north)):
                path = self.folder / f"{east[rows[0]]}_{north[rows[0]]}" / f"{name}.colours"
                with writing(path), path.open("ab" if path in begun else "wb") as file:
                    file.write(records.take(rows).tobytes())
                begun.add(path)
        return count

    def read(self, box: Box, cube: float) -> Coloured:
        """Return the points in a box in a fixed order, with one to each cube that is `cube` metres wide.

        So memory does not grow with the survey's density.
        """
        squares = [np.empty(0, _COLOURED)]
        for east, north in squares_in(box):
            square = squares[0]
            for path in (self.folder / f"{east}_{north}").glob("*.colours"):
                with path.open("rb") as file:
                    while len(records := np.fromfile(file, _COLOURED, _PIECE)):
                        square = _thinned(np.concatenate([square, within(records, box)]), cube)
            squares.append(square)
        return np.concatenate(squares)


def _thinned(records: Coloured, cube: float) -> Coloured:
    """Keep the one point of each cube that has the lowest hash, whatever the points' order and files."""
    x, y, z = np.floor(records["xyz"].T / cube).astype(np.int64) & (2**21 - 1)
    hashes = hashes_of(np.ascontiguousarray(records["xyz"])) ^ (records["rgb"] @ _CHANNEL_WEIGHTS)
    by_hash = np.argsort(hashes)
    _, firsts = np.unique((x << 42 | y << 21 | z)[by_hash], return_index=True)
    return records.take(by_hash[firsts])

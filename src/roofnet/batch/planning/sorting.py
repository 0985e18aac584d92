"""Sorting the points of tiles into the store, which also shows where they lie and what classes they have."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely

from roofnet.batch.workers import DIED, Attempt, Stage
from roofnet.errors import InputError
from roofnet.io.points.tiles import WRONG_EXTENT, Box, Tile, box_of, holds, union, within
from roofnet.io.runs.journal import Entry
from roofnet.io.runs.store import SQUARE, Store, area_of_patches, squares_in
from roofnet.scene.records import Records

# A large tile is sorted in several tasks, each of this many points.
POINTS_A_TASK = 4_000_000
# This many of the coarsest levels of a COPC file show which classes it has.
_SAMPLED_LEVELS = 3


@dataclass(frozen=True)
class Sorting:
    """The task of putting some of a tile's points into the store."""

    store: Store
    tile: Tile
    number: int
    """The tile's position among the run's tiles."""
    start: int
    """The position in the tile of the first point to be sorted."""
    area: Box | None
    """The box, in metres, outside which points are not needed."""

    @property
    def name(self) -> str:
        """Return the name under which the store keeps these points."""
        return f"{self.number}-{self.start}"

    def __call__(self) -> list[Entry]:
        """Store the points, and return one entry that says what was found, or why they cannot be read."""
        stop = min(self.start + POINTS_A_TASK, self.tile.count)
        boxes = [self.tile.box]

        def chunks() -> Iterator[Records]:
            for chunk in filter(len, self.tile.records(self.start, stop, self.area)):
                boxes.append(box_of(chunk["xyz"]))
                yield within(chunk, self.area) if self.area else chunk

        try:
            entry = self.store.put(self.name, chunks())
        except InputError as error:
            return self._give_up(str(error))
        if not holds(self.tile.box, union(boxes)):
            entry["box"] = union(boxes)
        return [entry]

    def rescue(self, attempt: Attempt) -> list[Entry]:
        """Give these points up, since reading them has killed a worker."""
        return self._give_up(f"{self.tile.path}: {DIED}")

    def _give_up(self, reason: str) -> list[Entry]:
        """Remove what was stored of these points, and return an entry with the reason."""
        self.store.drop(self.name)
        return [{"tile": str(self.tile.path), "reason": reason}]


def sort_tiles(
    tiles: list[Tile], store: Store, area: Box | None, stage: Stage
) -> tuple[list[Tile], list[tuple[Path, Entry]]]:
    """Put the points in an area into the store, but for those of COPC tiles, which have their own index.

    Return the tiles with the extents that their points turned out to have, and each task's tile and result.
    """
    tasks = [
        Sorting(store, tile, number, start, area)
        for number, tile in enumerate(tiles)
        if not tile.is_copc
        for start in range(0, tile.count if tile.is_read_in_parts else 1, POINTS_A_TASK)
    ]
    entries = [entry for (entry,) in stage("points", tasks)]
    corrected = list(tiles)
    results = []
    for task, entry in zip(tasks, entries, strict=False):
        results.append((task.tile.path, entry))
        if "box" in entry:
            box = union([corrected[task.number].box, entry["box"]])
            corrected[task.number] = replace(task.tile, box=box, warnings=(WRONG_EXTENT,))
    return corrected, results


@dataclass(frozen=True)
class Inventory:
    """What a scene's tiles turned out to hold."""

    squares: dict[tuple[int, int], tuple[float, float]]
    """For the column and row of each square that has points, their number and the m² that they cover."""
    codes: dict[Path, set[int]]
    """The LAS classes in each tile."""
    indexed: tuple[Tile, ...]
    """The COPC tiles that can be read."""

    def density(self, box: Box | None = None) -> float:
        """Return the points a square metre, voids apart, in the squares that a box reaches, or in all."""
        keys = self.squares if box is None else squares_in(box)
        filled = [self.squares[key] for key in keys if key in self.squares]
        count = sum(count for count, _ in filled)
        area = sum(area for _, area in filled)
        return max(count, 1) / max(area, 1)


def take_inventory(
    sorted_parts: Sequence[tuple[Path, Entry]], indexed: Sequence[Tile], faults: dict[Path, str]
) -> Inventory:
    """Sum up the results of `sort_tiles`, and samples of the COPC tiles. Damaged tiles join `faults`.

    InputError is raised if there is no point at all.
    """
    patches: dict[str, int] = defaultdict(int)
    codes: dict[Path, set[int]] = defaultdict(set)
    counts: dict[str, int] = defaultdict(int)
    for path, entry in sorted_parts:
        if "reason" in entry:
            faults.setdefault(Path(entry["tile"]), entry["reason"])
        codes[path].update(entry.get("codes", ()))
        for square, (points, bits) in entry.get("squares", {}).items():
            counts[square] += points
            patches[square] |= bits
    squares: dict[tuple[int, int], tuple[float, float]] = {}
    for square, bits in patches.items():
        column, row = map(int, square.split("_"))
        squares[column, row] = counts[square], area_of_patches(bits)

    for tile in indexed:
        try:
            sample = tile.query(None, _SAMPLED_LEVELS)
        except InputError as error:
            faults[tile.path] = str(error)
            continue
        codes[tile.path].update(np.unique(sample["code"]).tolist())
        _spread_over_squares(tile, squares)
    if not squares:
        raise InputError(next(iter(faults.values()), "the tiles hold no usable point"))
    sound = tuple(tile for tile in indexed if tile.path not in faults)
    return Inventory(squares, codes, sound)


def _spread_over_squares(tile: Tile, squares: dict[tuple[int, int], tuple[float, float]]) -> None:
    """Add a COPC tile's points to the squares' counts and areas, as if they lay evenly in its extent."""
    extent = shapely.box(*tile.box)
    density = tile.count / max(extent.area, 1)
    for column, row in squares_in(tile.box):
        square = shapely.box(column * SQUARE, row * SQUARE, (column + 1) * SQUARE, (row + 1) * SQUARE)
        added = (extent & square).area
        count, area = squares.get((column, row), (0, 0))
        squares[column, row] = count + density * added, min(area + added, SQUARE**2)

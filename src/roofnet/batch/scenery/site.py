"""A block as the stages of terrain and textures see it, and the files that they leave for each other."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from roofnet.batch.blocks.reading import Scene, block_box
from roofnet.batch.workers import DIED, Attempt
from roofnet.errors import InputError, OutputError
from roofnet.geometry.arrays import Floats
from roofnet.io.files import atomic, writing
from roofnet.io.points.tiles import Box
from roofnet.io.runs.journal import Entry, from_entry
from roofnet.model.building import Building
from roofnet.scene.records import BLOCK
from roofnet.scenery.tin import Floor

Key = tuple[int, int]
"""The column and row of a block."""


def keys_in(box: Box) -> Iterator[Key]:
    """Return the column and row of each block that a box, in metres, reaches into."""
    west, south, east, north = (int(side // BLOCK) for side in box)
    return product(range(west, east + 1), range(south, north + 1))


@dataclass(frozen=True)
class Shelf:
    """A folder in the journal, with a file of each kind for each block."""

    folder: Path

    def append(self, kind: str, key: Key, value: object) -> None:
        """Add a line of JSON to a block's list."""
        path = self._path(kind, key, "jsonl")
        with writing(path), path.open("a") as file:
            file.write(json.dumps(value) + "\n")

    def lines(self, kind: str, key: Key) -> list[Any]:
        """Return the values in a block's list."""
        path = self._path(kind, key, "jsonl")
        return list(map(json.loads, path.read_bytes().splitlines())) if path.exists() else []

    def clear_lists(self) -> None:
        """Empty all lists. A resumed run fills them again, from the journal."""
        for path in self.folder.glob("*/*.jsonl"):
            path.unlink()

    def save(self, kind: str, key: Key, **arrays: Any) -> None:
        """Keep a block's arrays, whole or not at all."""
        with atomic(self._path(kind, key, "npz")) as file:
            np.savez(file, allow_pickle=False, **arrays)

    def load(self, kind: str, key: Key, *names: str) -> list[Any] | None:
        """Return the arrays of a block that have these names, or None if it has saved none."""
        path = self._path(kind, key, "npz")
        if not path.exists():
            return None
        with np.load(path) as arrays:
            return [arrays[name] for name in names]

    def _path(self, kind: str, key: Key, ending: str) -> Path:
        """Return the path of a block's file."""
        return self.folder / kind / f"{key[0]}_{key[1]}.{ending}"


@dataclass(frozen=True)
class Site:
    """One block, with the survey as it sees it."""

    scene: Scene
    key: Key
    shelf: Shelf
    wanted: Box | None
    """The box, in metres, outside which only the buildings get terrain."""

    @property
    def box(self) -> Box:
        """Return its west, south, east and north, in metres."""
        return block_box(self.key)

    @property
    def corner(self) -> Floats:
        """Return its south-west corner at the height zero, in metres."""
        return np.array([*self.box[:2], 0.0])

    @property
    def name(self) -> str:
        """Return its south-west corner in metres, as a part of a name."""
        return "{:.0f}_{:.0f}".format(*self.box[:2])

    def buildings(self) -> list[Building]:
        """Return the buildings whose middles lie in it."""
        return [from_entry(entry) for entry in self.shelf.lines("buildings", self.key)]

    def floors(self) -> list[Floor]:
        """Return the floors in it and at its sides, in metres."""
        return [
            Floor(shapely.from_wkb(plan), height) for plan, height in self.shelf.lines("floors", self.key)
        ]


@dataclass(frozen=True)
class SiteTask:
    """The task of one stage on one block. A block that fails goes without, and the others go on."""

    work: Callable[[Site], Entry]
    site: Site

    def __call__(self) -> list[Entry]:
        """Do the work, and return its one entry, or one with a `fault`."""
        try:
            return [self.work(self.site)]
        except OutputError:
            raise
        except InputError as error:
            return [{"fault": str(error)}]
        except Exception as error:
            return [{"fault": f"a fault in roofnet ({type(error).__name__}: {error})"}]

    def rescue(self, attempt: Attempt) -> list[Entry]:
        """Give the block up, since it has killed a worker."""
        return [{"fault": DIED}]

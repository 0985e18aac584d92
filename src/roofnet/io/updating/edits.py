"""What is to be done to a city model: the buildings to remove, to replace and to add."""

import filecmp
import io
import json
import os
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, NamedTuple
from urllib.parse import quote, unquote

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.io.citymodels.catalogue import Catalogue, WriteOptions
from roofnet.io.citymodels.frame import FileFrame
from roofnet.io.citymodels.images import ImageFolder
from roofnet.io.runs.journal import as_entry, from_entry
from roofnet.model.building import Building
from roofnet.model.face import Face
from roofnet.settings import GmlProfile, Settings


class Key(NamedTuple):
    """What tells a building from the others in its file, even where ids repeat."""

    name: str
    """Its id in the file."""
    occurrence: int
    """The number of buildings with that id that come before it."""


class KeyCounter:
    """The keys of a file's buildings, which are handed out in the file's order."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()

    def next(self, name: str) -> Key:
        """Return the key of the next building, which has this id."""
        self._counts[name] += 1
        return Key(name, self._counts[name] - 1)

    def __contains__(self, name: str) -> bool:
        return name in self._counts


@dataclass(eq=False)
class Edits:
    """The edits to one model. New geometry waits in `spool`, in the model's coordinates with east first."""

    spool: IO[bytes]
    frame: FileFrame
    lod_names: Mapping[str, str] = field(default_factory=dict)
    """The model's own names for roofnet's levels of detail."""
    removed: set[Key] = field(default_factory=set)
    _replaced: dict[Key, int] = field(default_factory=dict)
    _added: list[int] = field(default_factory=list)
    _extent: Floats | None = None

    @property
    def replaced(self) -> Collection[Key]:
        """Return the keys of the buildings that get new geometry."""
        return self._replaced.keys()

    @property
    def extent(self) -> Floats | None:
        """Return the lowest and highest corner round the new geometry, in the file's order of axes."""
        return None if self._extent is None else self._extent[:, self._axes]

    @property
    def _axes(self) -> list[int]:
        """Return the positions of the file's three axes among east, north and up."""
        return [1, 0, 2] if self.frame.is_north_first else [0, 1, 2]

    def put(self, key: Key | None, building: Building) -> None:
        """Take a building that replaces the one with this key, or without a key a new one."""
        position = self.spool.seek(0, io.SEEK_END)
        self.spool.write(json.dumps(as_entry(building)).encode() + b"\n")
        if key is None:
            self._added.append(position)
        else:
            self._replaced[key] = position
        corners = [face.rings[0] for face in building._all_faces]
        points = np.concatenate(corners if self._extent is None else [self._extent, *corners])
        self._extent = np.array([points.min(axis=0), points.max(axis=0)])

    def replacement(self, key: Key) -> Building:
        """Return the building that replaces the one with this key."""
        return self._read(self._replaced[key])

    def added(self) -> Iterator[Building]:
        """Yield the new buildings."""
        return map(self._read, self._added)

    def in_file_order(self, building: Building) -> Building:
        """Return a building with its axes in the order that the file has them."""

        def turned(face: Face) -> Face:
            return replace(face, rings=tuple(ring[:, self._axes] for ring in face.rings))

        return building._with_faces(turned) if self.frame.is_north_first else building

    def _read(self, position: int) -> Building:
        """Return the building at a position in the spool."""
        self.spool.seek(position)
        return from_entry(json.loads(self.spool.readline()))


def lone_catalogue(gml_profile: GmlProfile = "standard") -> Catalogue:
    """Return a catalogue with which a writer encodes one building, without textures, for another file."""
    no_images = ImageFolder(Path("unused"), ExitStack(), overwrite=False)
    return Catalogue(Settings(), WriteOptions(gml_profile, keeps_all_levels=True), images=no_images)


def relinked(address: str, source: Path, target: Path) -> str:
    """Return the address of an image as a model at `target` must give it, where one at `source` gave this.

    It changes only if it is a relative path that would no longer lead to its file, or to a copy of that.
    """
    for path in (address.strip(), unquote(address.strip())):
        try:
            image = source.parent / path
            namesake = target.parent / path
            if image.is_file() and not (namesake.is_file() and filecmp.cmp(image, namesake)):
                relative = Path(os.path.relpath(image, target.parent)).as_posix()
                return relative if path == address.strip() else quote(relative)
        except (OSError, ValueError):  # It is no path, or is on another drive.
            continue
    return address

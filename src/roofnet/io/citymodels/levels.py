"""The names of levels of detail, and which of a building's levels go into a file."""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from roofnet.model.building import Building, Installation
from roofnet.model.face import Face

LOD_NAME = re.compile(r"[0-4](\.\d)?")
"""The form of a level's name in a file."""


def roofnet_lod(name: str) -> str:
    """Return the level that a file's level counts as: "0", "1.2", "1.3", "2.2", "2.3", "3" or "4"."""
    if name in ("1.3", "2.3"):
        return name
    number = name[0]
    return f"{number}.2" if number in "12" else number


def implied_lods(lods: Collection[str]) -> dict[str, str]:
    """Return the names of LoD1 and LoD2, by number, in CityGML that was written with these `lods`."""
    return {"1": "1.3" if "1.3" in lods else "1.2", "2": "2.3" if "2.3" in lods else "2.2"}


class Level(NamedTuple):
    """One level of detail of a building or of a part."""

    name: str
    """Its name in the file that it was read from, such as "2", or else roofnet's."""
    faces: tuple[Face, ...]
    installations: tuple[Installation, ...] = ()

    @property
    def all_faces(self) -> list[Face]:
        """Return its faces, and then those of its installations."""
        return [*self.faces, *(face for installation in self.installations for face in installation.faces)]


@dataclass(frozen=True)
class LevelChoice:
    """The levels that are asked for, and the room that a format has for them."""

    wanted: Collection[str] | None = None
    """Roofnet's names for the levels to write. None asks for all that a building has."""
    slot_of: Callable[[str], str] = str
    """The place in the format of a level of some name. Each place holds one level."""

    def of(self, part: Building) -> list[Level]:
        """Return the levels to write of a building or part, without those of its parts, the lowest first."""
        by_slot: dict[str, Level] = {}
        for level in self._asked_for(part):
            by_slot.setdefault(self.slot_of(level.name), level)
        return sorted(by_slot.values(), key=lambda level: level.name)

    def faces(self, building: Building) -> list[Face]:
        """Return the faces to write of a building and its parts, and then those of their installations."""
        levels = [level for part in (building, *building.parts) for level in self.of(part)]
        faces = [face for level in levels for face in level.faces]
        for level in levels:
            for installation in level.installations:
                faces += installation.faces
        return faces

    def crowded_out(self, building: Building) -> set[str]:
        """Return the names of the levels that are asked for but have no place in the format."""
        names: set[str] = set()
        for part in (building, *building.parts):
            asked_for = {level.name for level in self._asked_for(part)}
            if len(asked_for) > 1:
                names |= asked_for - {level.name for level in self.of(part)}
        return names

    def lacking(self, building: Building) -> set[str]:
        """Return the levels that are asked for, and that neither a building nor any of its parts has."""
        if self.wanted is None:
            return set()
        held = {lod for part in (building, *building.parts) for lod, _ in _levels(part)}
        return set(self.wanted) - held

    def _asked_for(self, part: Building) -> list[Level]:
        """Return the levels of a building or part that are asked for, the most valuable first.

        If it lacks the LoD2 that is asked for, its most valuable level stands in, under its own name.
        """
        levels = list(_levels(part))
        if self.wanted is None:
            return [level for _, level in levels]
        chosen = {lod: level for lod, level in reversed(levels) if lod in self.wanted}
        lacks_lod2 = any(lod.startswith("2") and lod not in chosen for lod in self.wanted)
        if lacks_lod2 and levels:
            lod, level = levels[0]
            if not any(other[0] == lod[0] for other in chosen):
                chosen[lod] = level
        return list(reversed(chosen.values()))


def _levels(part: Building) -> Iterator[tuple[str, Level]]:
    """Yield each level of a building or part after roofnet's name for it: the main one, then the finest."""
    if part.faces or part.installations:
        named_faces = part.faces if part.faces else part.installations[0].faces
        yield part.lod, Level(_name(part.lod, named_faces), part.faces, part.installations)
    others = [Level(_name(lod, faces), faces) for lod, faces in part.lower_lods.items() if faces]
    others += [Level(name, faces) for name, faces in part._other_lods.items()]
    for level in sorted(others, key=lambda level: level.name, reverse=True):
        yield roofnet_lod(level.name), level


def _name(lod: str, faces: tuple[Face, ...]) -> str:
    """Return the name that the faces of a level had in their file, or else roofnet's name `lod`."""
    stored_as = faces[0]._stored_as if faces else None
    if stored_as is not None and roofnet_lod(stored_as.lod) == lod:
        return stored_as.lod
    return lod

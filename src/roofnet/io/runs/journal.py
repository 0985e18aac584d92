"""The finished work of a run, kept beside its output until the run is whole."""

import json
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from roofnet.errors import InputError, OutputError
from roofnet.io.archives import file_holding
from roofnet.io.files import atomic, reading, writing
from roofnet.io.runs.migration import JOURNAL_FORMAT, migrated
from roofnet.model.building import Building, Installation
from roofnet.model.face import Face
from roofnet.model.units import Units
from roofnet.settings import FILE_SETTINGS, Settings
from roofnet.version import VERSION

_Task = TypeVar("_Task")
Entry = dict[str, Any]
"""One result of a task, as JSON: a building, or a remark on the task."""


class Line(list[Entry]):
    """A task's entries together with their line of the journal, which a worker can then encode."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        super().__init__(entries)
        self.text = json.dumps(self, separators=(",", ":")).encode() + b"\n"


class Journal:
    """A folder with `run.json`, and for each stage a file with a line of JSON for each finished task."""

    def __init__(self, output: Path, *, resume: bool) -> None:
        """Find the journal that belongs to an output. With `resume`, read the header that a run has left."""
        self._output = output
        self.folder = folder_of(output)
        self._path = self.folder / "run.json"
        self._earlier: dict[str, Any] | None = None
        self.versions: tuple[str, ...] = (VERSION,)
        """The versions of roofnet that have worked on the run, this one last."""
        if resume and self._path.exists():
            with reading(self._path):
                self._earlier = migrated(json.loads(self._path.read_bytes()))
                named = [*self._earlier["earlier versions"], self._earlier["version of roofnet"]]
                others = [str(version) for version in dict.fromkeys(named) if version != VERSION]
                self.versions = (*others, VERSION)

    def settings_to_keep(self, settings: Settings) -> dict[str, object]:
        """Return the values that another version ran with, where they are not given now and differ."""
        if not self._earlier or len(self.versions) == 1:
            return {}
        now = _as_json(settings._record())
        by_default = now.keys() - settings.model_fields_set - FILE_SETTINGS
        with reading(self._path):
            earlier = self._earlier["settings"]
            return {
                name: value for name, value in earlier.items() if name in by_default and value != now[name]
            }

    def begun_elsewhere(self) -> tuple[list[Path], bool] | None:
        """Return the files that the run depends on and whether it is a scene, if another version began it."""
        if not self._earlier or len(self.versions) == 1:
            return None
        with reading(self._path):
            files = [Path(name) for name, *_ in self._earlier["inputs"]]
            return files, self._earlier["options"]["mode"] == "scene"

    def begin(self, settings: Settings, run: Mapping[str, object], *, overwrite: bool) -> None:
        """Write the header of a new or resumed run. `run` is all else that the result depends on.

        InputError is raised if a resumed run has changed, and OutputError if an unfinished one would be lost.
        """
        header = _as_json({"settings": settings._record(), **run})
        if self._earlier:
            self._check_unchanged(self._earlier, header)
        elif self._path.exists() and not overwrite:
            raise OutputError(
                f"{self._output}: has an unfinished run; go on with --resume, or start again with --overwrite"
            )
        elif self._path.exists():
            self.remove()
        versions = {
            "version": JOURNAL_FORMAT,
            "version of roofnet": VERSION,
            "earlier versions": self.versions[:-1],
        }
        with atomic(self._path) as file:
            file.write(json.dumps(versions | header).encode())

    def _check_unchanged(self, earlier: dict[str, Any], header: dict[str, Any]) -> None:
        """Raise InputError if the header of the stopped run differs from that of this one."""
        defaults = _as_json(Settings()._record())
        with reading(self._path):
            # A setting that it did not know had its default, and one that is gone does not matter.
            settings = {name: earlier["settings"].get(name, default) for name, default in defaults.items()}
        earlier = earlier | {"settings": settings}
        changed = [name for name in header if earlier.get(name) != header[name]]
        if changed:
            raise InputError(
                f"{self._output}: cannot resume, because the {' and '.join(changed)} changed; "
                "start again with --overwrite and without --resume"
            )

    def stage(
        self,
        name: str,
        tasks: Iterable[_Task],
        run: Callable[[Iterator[_Task]], Iterable[list[Entry]]],
        is_answered: Callable[[_Task, list[Entry]], bool] = lambda task, entries: True,
    ) -> Iterator[list[Entry]]:
        """Yield each task's entries in order: those that were noted, then the rest as `run` makes them.

        From the first line that does not answer its task, the work is done again.
        """
        path = self.folder / f"{name}.jsonl"
        pending = iter(tasks)
        with writing(path), path.open("a+b") as file:
            file.seek(0)
            kept_bytes = 0
            for line in file:
                entries = _parse_line(line)
                if entries is None:
                    break
                task = next(pending, None)
                if task is not None and not is_answered(task, entries):
                    pending = chain([task], pending)
                    break
                kept_bytes += len(line)
                yield entries
            file.truncate(kept_bytes)
            for entries in run(pending):
                file.write((entries if isinstance(entries, Line) else Line(entries)).text)
                file.flush()
                yield entries
            os.fsync(file.fileno())

    @property
    def is_resumed(self) -> bool:
        """Tell whether this run goes on from a stopped one."""
        return self._earlier is not None

    def has_work(self) -> bool:
        """Tell whether any task has been finished and noted."""
        return any(path.stat().st_size for path in self.folder.glob("*.jsonl"))

    def remove(self) -> None:
        """Delete the journal's folder, with all that is in it."""
        shutil.rmtree(self.folder, ignore_errors=True)


def _parse_line(line: bytes) -> list[Entry] | None:
    """Return the entries on a line of a stage's file, or None if the run ended in the middle of it."""
    try:
        return list(json.loads(line)) if line.endswith(b"\n") else None
    except (TypeError, ValueError):
        return None


def folder_of(output: Path) -> Path:
    """Return the folder that holds the journal of an output."""
    return output.parent / f"{output.name}.unfinished"


def _as_json(values: Mapping[str, object]) -> dict[str, Any]:
    """Return values as they come back from JSON, so that they compare equal to stored ones."""
    return dict(json.loads(json.dumps(values)))


def stamps(paths: Iterable[Path]) -> list[tuple[str, int, int]]:
    """Return the name, size and time of each file, in folders too. They change if the file does."""
    found = []
    resolved = cache(Path.resolve)
    for path in paths:
        files = sorted(path.rglob("*")) if path.is_dir() else [path]
        for file in files:
            name = str(resolved(file.parent) / file.name)
            holder = file_holding(file)
            if holder.exists():
                stat = holder.stat()
                found.append((name, stat.st_size, stat.st_mtime_ns))
            else:
                found.append((name, -1, 0))
    return found


def as_entry(building: Building) -> Entry:
    """Convert a building to plain JSON values, with nothing lost."""

    def faces(solid: Iterable[Face]) -> list[object]:
        return [[face.kind, *(ring.tolist() for ring in face.rings), dict(face.attributes)] for face in solid]

    return {
        "attributes": dict(building.attributes),
        "crs": building.crs,
        "units": building._units,
        "faces": faces(building.faces),
        "lod": building.lod,
        "lower_lods": {lod: faces(solid) for lod, solid in building.lower_lods.items()},
        "installations": [
            [body.kind, faces(body.faces), dict(body.attributes)] for body in building.installations
        ],
        "parts": [as_entry(part) for part in building.parts],
    }


def from_entry(entry: Entry) -> Building:
    """Convert an entry that `as_entry` made, in this release or an earlier one, back to its building."""
    units = Units(*entry["units"])

    def faces(solid: list[Any]) -> tuple[Face, ...]:
        # The first release gave a face no attributes.
        rows = (row if isinstance(row[-1], dict) else [*row, {}] for row in solid)
        return tuple(Face(kind, tuple(map(np.array, rings)), units, values) for kind, *rings, values in rows)

    installations = (
        Installation(kind, faces(solid), values) for kind, solid, values in entry["installations"]
    )
    return Building(
        faces(entry["faces"]),
        entry["attributes"],
        entry["crs"],
        tuple(installations),
        tuple(map(from_entry, entry["parts"])),
        {lod: faces(solid) for lod, solid in entry["lower_lods"].items()},
        entry.get("lod", "2.2"),
    )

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
from roofnet.model.building import Building, Installation
from roofnet.model.face import Face
from roofnet.model.units import Units
from roofnet.settings import FILE_SETTINGS, Settings
from roofnet.version import VERSION

JOURNAL_FORMAT = 1

_Task = TypeVar("_Task")
Entry = dict[str, Any]


class Journal:
    """A folder with `run.json`, and for each stage a file with a line of JSON for each finished task."""

    def __init__(self, output: Path, *, resume: bool) -> None:
        self._output, self.folder = output, folder_of(output)
        self._path = self.folder / "run.json"
        self._earlier: dict[str, Any] | None = None
        self.versions: tuple[str, ...] = (VERSION,)
        """Of roofnet: all that have worked on the run, this one last."""
        if resume and self._path.exists():
            with reading(self._path):
                self._earlier = earlier = json.loads(self._path.read_bytes())
                if earlier["version"] != JOURNAL_FORMAT:
                    raise ValueError(f"journal format {earlier['version']} needs a newer roofnet")
                others = [*earlier.get("earlier versions", ()), earlier["version of roofnet"]]
                self.versions = (
                    *(str(other) for other in dict.fromkeys(others) if other != VERSION),
                    VERSION,
                )

    def settings_to_keep(self, settings: Settings) -> dict[str, object]:
        """The values that another version ran with, where they were not given now and the default differs."""
        if not self._earlier or len(self.versions) == 1:
            return {}
        with reading(self._path):
            now = _as_json(settings._record())
            return {
                name: value
                for name, value in self._earlier["settings"].items()
                if name in now.keys() - settings.model_fields_set - FILE_SETTINGS and value != now[name]
            }

    def begun_elsewhere(self) -> tuple[list[Path], bool] | None:
        """If another version began the run: all the files that it depends on, and whether it is a scene."""
        if not self._earlier or len(self.versions) == 1:
            return None
        with reading(self._path):
            return [Path(name) for name, *_ in self._earlier["inputs"]], self._earlier["options"].endswith(
                "True)"
            )

    def begin(self, settings: Settings, run: Mapping[str, object], *, overwrite: bool) -> None:
        """`run` is all else that the result depends on."""
        header = _as_json({"settings": settings._record(), **run})
        if self._earlier:
            with reading(self._path):
                # A setting that it did not know had its default, and one that is gone does not matter.
                defaults, known = _as_json(Settings()._record()), self._earlier["settings"]
                earlier = self._earlier | {
                    "settings": {name: known.get(name, defaults[name]) for name in defaults}
                }
            if changed := [name for name in header if earlier.get(name) != header[name]]:
                raise InputError(
                    f"{self._output}: cannot resume, because the {' and '.join(changed)} changed; "
                    "start again with --overwrite and without --resume"
                )
        elif self._path.exists() and not overwrite:
            raise OutputError(
                f"{self._output}: has an unfinished run; go on with --resume, or start again with --overwrite"
            )
        elif self._path.exists():
            self.remove()
        made = {
            "version": JOURNAL_FORMAT,
            "version of roofnet": VERSION,
            "earlier versions": self.versions[:-1],
        }
        with atomic(self._path) as file:
            file.write(json.dumps(made | header).encode())

    def stage(
        self,
        name: str,
        tasks: Iterable[_Task],
        run: Callable[[Iterator[_Task]], Iterable[list[Entry]]],
        is_answered: Callable[[_Task, list[Entry]], bool] = lambda task, entries: True,
    ) -> Iterator[list[Entry]]:
        """Each task's result, in order: first those that were noted, and then the rest as they are made.

        From the first line that does not answer its task, the work is done again.
        """
        path, pending = self.folder / f"{name}.jsonl", iter(tasks)
        with writing(path), path.open("a+b") as file:
            file.seek(whole := 0)
            for line in file:
                try:
                    entries = json.loads(line) if line.endswith(b"\n") else None
                except ValueError:
                    entries = None
                if entries is None:  # The run ended in the middle of this line.
                    break
                if (task := next(pending, None)) is not None and not is_answered(task, entries):
                    pending = chain([task], pending)
                    break
                whole += len(line)
                yield entries
            file.truncate(whole)
            for entries in run(pending):
                file.write(json.dumps(entries, separators=(",", ":")).encode() + b"\n")
                file.flush()
                yield entries
            os.fsync(file.fileno())

    @property
    def is_resumed(self) -> bool:
        return self._earlier is not None

    def has_work(self) -> bool:
        return any(path.stat().st_size for path in self.folder.glob("*.jsonl"))

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def folder_of(output: Path) -> Path:
    return output.parent / f"{output.name}.unfinished"


def _as_json(values: Mapping[str, object]) -> dict[str, Any]:
    return dict(json.loads(json.dumps(values)))


def stamps(paths: Iterable[Path]) -> list[tuple[str, int, int]]:
    """The names, sizes and times of files, which change if they do."""
    found, resolved = [], cache(Path.resolve)
    for path in paths:
        for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
            stat = holder.stat() if (holder := file_holding(file)).exists() else None
            name = str(resolved(file.parent) / file.name)
            found.append((name, stat.st_size if stat else -1, stat.st_mtime_ns if stat else 0))
    return found


def as_entry(building: Building) -> Entry:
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
    units = Units(*entry["units"])

    def faces(solid: list[Any]) -> tuple[Face, ...]:
        # The first release gave a face no attributes.
        rows = (row if isinstance(row[-1], dict) else [*row, {}] for row in solid)
        return tuple(Face(kind, tuple(map(np.array, rings)), units, values) for kind, *rings, values in rows)

    return Building(
        faces(entry["faces"]),
        entry["attributes"],
        entry["crs"],
        tuple(
            Installation(kind, faces(solid), attributes) for kind, solid, attributes in entry["installations"]
        ),
        tuple(map(from_entry, entry["parts"])),
        {lod: faces(solid) for lod, solid in entry["lower_lods"].items()},
        entry.get("lod", "2.2"),
    )

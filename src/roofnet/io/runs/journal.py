"""The finished work of a run, kept beside its output until the run is whole."""

import json
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from roofnet.errors import InputError, OutputError
from roofnet.io.files import atomic, reading, writing
from roofnet.model.building import Building, Installation
from roofnet.model.face import Face
from roofnet.model.units import Units

JOURNAL_FORMAT = 1

_Task = TypeVar("_Task")
Entry = dict[str, Any]


class Journal:
    """A folder with `run.json`, and for each stage a file with a line of JSON for each finished task."""

    def __init__(self, output: Path, run: Mapping[str, object], *, resume: bool, overwrite: bool) -> None:
        """`run` is all that the result depends on."""
        self.folder = output.with_name(f"{output.name}.unfinished")
        header = json.loads(json.dumps({"version": JOURNAL_FORMAT, **run}))
        path = self.folder / "run.json"
        if resume and path.exists():
            with reading(path):
                earlier = json.loads(path.read_bytes())
                if earlier["version"] != JOURNAL_FORMAT:
                    raise ValueError(f"journal format {earlier['version']} needs a newer roofnet")
            if changed := [name for name in header if earlier.get(name) != header[name]]:
                raise InputError(
                    f"{output}: cannot resume, because the {' and '.join(changed)} changed; "
                    "start again with --overwrite and without --resume"
                )
            return
        if path.exists() and not overwrite:
            raise OutputError(
                f"{output}: has an unfinished run; go on with --resume, or start again with --overwrite"
            )
        if path.exists():
            self.remove()
        with atomic(path) as file:
            file.write(json.dumps(header).encode())

    def stage(
        self, name: str, tasks: Iterable[_Task], run: Callable[[Iterator[_Task]], Iterable[list[Entry]]]
    ) -> Iterator[list[Entry]]:
        """Each task's result, in order: first those that were noted, and then the rest as they are made."""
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
                whole += len(line)
                next(pending, None)
                yield entries
            file.truncate(whole)
            for entries in run(pending):
                file.write(json.dumps(entries, separators=(",", ":")).encode() + b"\n")
                file.flush()
                yield entries
            os.fsync(file.fileno())

    def has_work(self) -> bool:
        return any(path.stat().st_size for path in self.folder.glob("*.jsonl"))

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def stamps(paths: Iterable[Path]) -> list[tuple[str, int, int]]:
    """The names, sizes and times of files, which change if they do."""
    found, resolved = [], cache(Path.resolve)
    for path in paths:
        for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
            stat = file.stat() if file.exists() else None
            name = str(resolved(file.parent) / file.name)
            found.append((name, stat.st_size if stat else -1, stat.st_mtime_ns if stat else 0))
    return found


def as_entry(building: Building) -> Entry:
    def faces(solid: Iterable[Face]) -> list[object]:
        return [[face.kind, *(ring.tolist() for ring in face.rings)] for face in solid]

    return {
        "attributes": dict(building.attributes),
        "crs": building.crs,
        "units": building._units,
        "faces": faces(building.faces),
        "lower_lods": {lod: faces(solid) for lod, solid in building.lower_lods.items()},
        "installations": [
            [body.kind, faces(body.faces), dict(body.attributes)] for body in building.installations
        ],
        "parts": [as_entry(part) for part in building.parts],
    }


def from_entry(entry: Entry) -> Building:
    units = Units(*entry["units"])

    def faces(solid: list[Any]) -> tuple[Face, ...]:
        return tuple(Face(kind, tuple(map(np.array, rings)), units) for kind, *rings in solid)

    return Building(
        faces(entry["faces"]),
        entry["attributes"],
        entry["crs"],
        tuple(
            Installation(kind, faces(solid), attributes) for kind, solid, attributes in entry["installations"]
        ),
        tuple(map(from_entry, entry["parts"])),
        {lod: faces(solid) for lod, solid in entry["lower_lods"].items()},
    )

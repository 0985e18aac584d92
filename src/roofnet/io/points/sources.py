"""From the files and folders that a user names to the buildings in them, none of which is read yet."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from roofnet.errors import InputError
from roofnet.io.crs import AS_DECLARED, Georeference
from roofnet.io.datasets.labels import LABELS_FILE
from roofnet.io.files import reading
from roofnet.io.points.read import READERS, read_scan
from roofnet.io.points.roofn3d import is_roofn3d_table, read_rows
from roofnet.model.cloud import Scan


class Source(Protocol):
    """Where one building's points are. It is small enough to send to a worker."""

    @property
    def source_id(self) -> str: ...

    @property
    def origin(self) -> str:
        """How a message names this source."""

    def read(self, wanted: Georeference = AS_DECLARED) -> Scan: ...


@dataclass(frozen=True)
class PointFile:
    path: Path

    @property
    def source_id(self) -> str:
        return self.path.stem

    @property
    def origin(self) -> str:
        return str(self.path)

    def read(self, wanted: Georeference = AS_DECLARED) -> Scan:
        return read_scan(self.path, wanted)


def find_files(inputs: Iterable[Path], outputs: Iterable[Path] = ()) -> list[Path]:
    """The named files, and the point clouds in and below the named folders, each once, in a fixed order."""
    found: dict[Path, Path] = {}
    skipped = {path.absolute() for path in outputs}
    for path in inputs:
        with reading(path):
            path.stat()
            files = (
                [file for file in _clouds_below(path) if file.absolute() not in skipped]
                if path.is_dir()
                else [path]
            )
        if not files:
            raise InputError(f"{path}: holds no file that ends in {', '.join(READERS)}")
        for file in files:
            found.setdefault(file.absolute(), file)
    return list(found.values())


def _clouds_below(folder: Path) -> list[Path]:
    return sorted(
        path
        for path in folder.rglob("*")
        if path.suffix.lower() in READERS
        and path.name.lower() != LABELS_FILE
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
        and not path.is_dir()
    )


def sources_in(files: Iterable[Path]) -> Iterator[Source]:
    for path in files:
        if is_roofn3d_table(path):
            yield from read_rows(path)
        else:
            yield PointFile(path)


def count_sources(files: Sequence[Path]) -> int | None:
    """None if a table is among the files: counting its rows would mean reading gigabytes twice."""
    return None if any(map(is_roofn3d_table, files)) else len(files)

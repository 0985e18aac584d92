"""From the files and folders that a user names to the buildings in them, none of which is read yet."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol
from zipfile import BadZipFile

from roofnet.errors import InputError
from roofnet.io.archives import file_holding, members, size_of
from roofnet.io.crs import AS_DECLARED, Georeference
from roofnet.io.datasets.labels import LABELS_FILE
from roofnet.io.files import reading, visible
from roofnet.io.points import ept, las, vpc
from roofnet.io.points.listed import Region
from roofnet.io.points.read import READERS, read_scan
from roofnet.io.points.roofn3d import is_roofn3d_table, read_rows
from roofnet.io.rasters.heights import is_raster
from roofnet.model.cloud import Scan


class Source(Protocol):
    """Where one building's points are. It is small enough to send to a worker."""

    @property
    def source_id(self) -> str:
        """Return the id that the building will have."""

    @property
    def origin(self) -> str:
        """Return the name by which a message points to this source."""

    def read(self, wanted: Georeference = AS_DECLARED) -> Scan:
        """Read the building's points. Raise `InputError` if they cannot be read."""


@dataclass(frozen=True)
class PointFile:
    """A file that holds one building."""

    path: Path

    @property
    def source_id(self) -> str:
        """Return the file's name without its ending."""
        return self.path.stem

    @property
    def origin(self) -> str:
        """Return the file's path."""
        return str(self.path)

    def read(self, wanted: Georeference = AS_DECLARED) -> Scan:
        """Read the file's points."""
        return read_scan(self.path, wanted)


def find_files(
    inputs: Iterable[Path], outputs: Iterable[Path] = (), region: Region | None = None
) -> list[Path]:
    """Return the point clouds that these files and folders are, hold or list: each once, in a fixed order.

    `outputs` are passed over where they lie in a folder, and so is what a listing places outside `region`.
    Raise `InputError` for an input without any cloud, or if nothing is left.
    """
    found: dict[Path, Path] = {}
    skipped = {path.absolute() for path in outputs}
    emptied = []
    for path in inputs:
        with reading(path):
            file_holding(path).stat()
            if path.is_dir():
                below = _files_below(path)
                files = [file for file in _clouds_among(below, region) if file.absolute() not in skipped]
            else:
                below = [path]
                files = _listed_in(path, region)
        if not files and region and any(map(is_listing, below)):
            emptied.append(str(path))
        elif not files:
            endings = las.ENDINGS if path.is_file() else READERS
            raise InputError(f"{path}: holds no file that ends in {', '.join(endings)}")
        for file in files:
            found.setdefault(file.absolute(), file)
    if emptied and not found:
        raise InputError(f"--bbox misses the points, by the bounds that {' and '.join(emptied)} gives them")
    return list(found.values())


def is_listing(path: Path) -> bool:
    """Tell whether a file is the description of an EPT or a virtual point cloud, which list other files."""
    return path.name == ept.DESCRIPTION or path.suffix.lower() in vpc.ENDINGS


def _files_below(folder: Path) -> list[Path]:
    """Return the files at any depth below a folder, but for hidden ones and for the insides of an EPT."""
    files = []
    for parent, folder_names, file_names in os.walk(folder):
        if ept.DESCRIPTION in file_names:
            # Its hierarchy says which nodes count, and there may be millions.
            folder_names[:] = [name for name in folder_names if not name.startswith("ept-")]
        files += [Path(parent, name) for name in file_names]
    return visible(folder, files)


def _clouds_among(files: list[Path], region: Region | None) -> list[Path]:
    """Return the clouds that a folder's files are or hold, or its rasters if it has no cloud.

    A zip that has been unpacked beside itself counts once.
    """
    clouds = {
        path
        for path in files
        if path.suffix.lower() in READERS and path.name.lower() != LABELS_FILE and not is_raster(path)
    }
    clouds_by_name = defaultdict(list)
    for path in clouds:
        clouds_by_name[path.name].append(path)
    containers = [path for path in files if path.suffix.lower() == ".zip" or path.name == ept.DESCRIPTION]
    for container in containers:
        with reading(container):
            for listed in _listed_in(container, region):
                if not any(_is_unpacked(listed, other) for other in clouds_by_name[listed.name]):
                    clouds.add(listed)
    # Beside clouds, rasters are terrain models and pictures.
    if clouds or any(map(is_listing, containers)):
        return sorted(clouds)
    # A VRT would only repeat the files beside it.
    return sorted(path for path in files if is_raster(path) and path.suffix.lower() != ".vrt")


def _is_unpacked(member: Path, file: Path) -> bool:
    """Tell whether a file is as large as a zip's member, and beside the zip or in a folder named after it."""
    archive = file_holding(member)
    if archive == member:
        return False
    is_beside = file in (archive.parent / member.name, archive.parent / member.relative_to(archive))
    is_in_named_folder = file.is_relative_to(archive.with_suffix(""))
    if not (is_beside or is_in_named_folder) or not file.is_file():
        return False
    return size_of(member) == file.stat().st_size


def _listed_in(path: Path, region: Region | None) -> list[Path]:
    """Return the clouds that an EPT, a virtual point cloud or a zip lists, or else the file itself."""
    if path.name == ept.DESCRIPTION:
        return ept.nodes_of(path, region)
    if path.suffix.lower() in vpc.ENDINGS:
        return vpc.listed_files(path, region)
    if path.suffix.lower() == ".zip":
        with suppress(BadZipFile):  # Then it fails alone, when it is read.
            return [file for file in visible(path, members(path)) if file.suffix.lower() in las.ENDINGS]
    return [path]


def sources_in(files: Iterable[Path]) -> Iterator[Source]:
    """Yield a source for each file, and for each row of RoofN3D's table."""
    for path in files:
        if is_roofn3d_table(path):
            yield from read_rows(path)
        else:
            yield PointFile(path)


def count_sources(files: Sequence[Path]) -> int | None:
    """Return the number of buildings, or None if there is a table: counting rows would read it twice."""
    return None if any(map(is_roofn3d_table, files)) else len(files)

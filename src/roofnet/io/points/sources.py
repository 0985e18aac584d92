"""From the files and folders that a user names to the buildings in them, none of which is read yet."""

import json
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol
from urllib.parse import urlparse
from urllib.request import url2pathname
from zipfile import BadZipFile

from roofnet.errors import InputError
from roofnet.io.archives import file_holding, members, size_of
from roofnet.io.crs import AS_DECLARED, Georeference
from roofnet.io.datasets.labels import LABELS_FILE
from roofnet.io.files import read_text, reading, visible
from roofnet.io.points import ept, las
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


def find_files(inputs: Iterable[Path], outputs: Iterable[Path] = ()) -> list[Path]:
    """Return the point clouds that these files and folders are, hold or list: each once, in a fixed order.

    `outputs` are passed over where they lie in a folder. Raise `InputError` for an input without any cloud.
    """
    found: dict[Path, Path] = {}
    skipped = {path.absolute() for path in outputs}
    for path in inputs:
        with reading(path):
            file_holding(path).stat()
            if path.is_dir():
                files = [file for file in _clouds_below(path) if file.absolute() not in skipped]
            else:
                files = _listed_in(path)
        if not files:
            endings = las.ENDINGS if path.is_file() else READERS
            raise InputError(f"{path}: holds no file that ends in {', '.join(endings)}")
        for file in files:
            found.setdefault(file.absolute(), file)
    return list(found.values())


def _clouds_below(folder: Path) -> list[Path]:
    """Return the clouds at any depth below a folder, or its rasters if it has no cloud.

    A zip that has been unpacked beside itself counts once.
    """
    files = [path for path in visible(folder, folder.rglob("*")) if not path.is_dir()]
    clouds = {path for path in files if path.suffix.lower() in READERS and path.name.lower() != LABELS_FILE}
    clouds_by_name = defaultdict(list)
    for path in clouds:
        clouds_by_name[path.name].append(path)
    containers = [path for path in files if path.suffix.lower() == ".zip" or path.name == ept.DESCRIPTION]
    for container in containers:
        with reading(container):
            for listed in _listed_in(container):
                if not any(_is_unpacked(listed, other) for other in clouds_by_name[listed.name]):
                    clouds.add(listed)
    # Beside clouds, rasters are terrain models and pictures.
    if clouds:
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


def _listed_in(path: Path) -> list[Path]:
    """Return the clouds that an EPT, a virtual point cloud or a zip lists, or else the file itself."""
    if path.name == ept.DESCRIPTION:
        return ept.nodes_of(path)
    if path.suffix.lower() == ".vpc":
        return [_file_of_item(item, path) for item in json.loads(read_text(path))["features"]]
    if path.suffix.lower() == ".zip":
        with suppress(BadZipFile):  # Then it fails alone, when it is read.
            return [file for file in visible(path, members(path)) if file.suffix.lower() in las.ENDINGS]
    return [path]


def _file_of_item(item: dict[str, Any], listing: Path) -> Path:
    """Return the file of an item of the virtual point cloud at `listing`, which is a STAC item collection."""
    assets = item["assets"]
    asset = assets["data"] if assets.get("data") else next(iter(assets.values()))
    address = str(asset["href"])
    if address.startswith("file:"):
        address = url2pathname(urlparse(address).path)
    elif "://" in address:
        raise ValueError(f"lists {address}, and roofnet reads only local files; download it first")
    return Path(os.path.normpath(listing.parent / address))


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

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
    """The point clouds that these files and folders are, hold or list: each once, in a fixed order."""
    found: dict[Path, Path] = {}
    skipped = {path.absolute() for path in outputs}
    for path in inputs:
        with reading(path):
            file_holding(path).stat()
            files = (
                [file for file in _clouds_below(path) if file.absolute() not in skipped]
                if path.is_dir()
                else _listed_in(path)
            )
        if not files:
            endings = las.ENDINGS if path.is_file() else READERS
            raise InputError(f"{path}: holds no file that ends in {', '.join(endings)}")
        for file in files:
            found.setdefault(file.absolute(), file)
    return list(found.values())


def _clouds_below(folder: Path) -> list[Path]:
    """A zip that has been unpacked beside itself counts once."""
    files = [path for path in visible(folder, folder.rglob("*")) if not path.is_dir()]
    clouds = {path for path in files if path.suffix.lower() in READERS and path.name.lower() != LABELS_FILE}
    namesakes = defaultdict(list)
    for path in clouds:
        namesakes[path.name].append(path)
    for path in files:
        if path.suffix.lower() == ".zip" or path.name == ept.DESCRIPTION:
            with reading(path):
                clouds.update(
                    file
                    for file in _listed_in(path)
                    if not any(_is_unpacked(file, other) for other in namesakes[file.name])
                )
    # Beside clouds, rasters are terrain models and pictures. A VRT would only repeat the files beside it.
    return sorted(clouds or (path for path in files if is_raster(path) and path.suffix.lower() != ".vrt"))


def _is_unpacked(member: Path, file: Path) -> bool:
    """Whether a file is as large as a zip's member, and beside the zip or in a folder named after it."""
    if (archive := file_holding(member)) == member:
        return False
    places = archive.parent / member.name, archive.parent / member.relative_to(archive)
    if not (file in places or file.is_relative_to(archive.with_suffix(""))) or not file.is_file():
        return False
    return size_of(member) == file.stat().st_size


def _listed_in(path: Path) -> list[Path]:
    if path.name == ept.DESCRIPTION:
        return ept.nodes_of(path)
    if path.suffix.lower() == ".vpc":
        return [_asset(item, path) for item in json.loads(read_text(path))["features"]]
    if path.suffix.lower() == ".zip":
        with suppress(BadZipFile):  # Then it fails alone, when it is read.
            return [file for file in visible(path, members(path)) if file.suffix.lower() in las.ENDINGS]
    return [path]


def _asset(item: dict[str, Any], listing: Path) -> Path:
    """The file of an item of a virtual point cloud, which is a STAC item collection."""
    assets = item["assets"]
    address = str((assets.get("data") or next(iter(assets.values())))["href"])
    if address.startswith("file:"):
        address = url2pathname(urlparse(address).path)
    elif "://" in address:
        raise ValueError(f"lists {address}, and roofnet reads only local files; download it first")
    return Path(os.path.normpath(listing.parent / address))


def sources_in(files: Iterable[Path]) -> Iterator[Source]:
    for path in files:
        if is_roofn3d_table(path):
            yield from read_rows(path)
        else:
            yield PointFile(path)


def count_sources(files: Sequence[Path]) -> int | None:
    """None if a table is among the files: counting its rows would mean reading gigabytes twice."""
    return None if any(map(is_roofn3d_table, files)) else len(files)

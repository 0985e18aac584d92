"""Reading a city model, whose ending gives the format."""

import gzip
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import IO, cast

from roofnet.errors import InputError
from roofnet.io.citymodels.assembly import assemble
from roofnet.io.citymodels.citygml_reader import parse_citygml
from roofnet.io.citymodels.cityjson_reader import parse_cityjson, parse_cityjson_sequence
from roofnet.io.citymodels.frame import FileFrame, find_frame
from roofnet.io.citymodels.obj import parse_obj
from roofnet.io.citymodels.parsed import ParsedBuilding
from roofnet.io.citymodels.stored import StoredBuilding
from roofnet.io.files import reading, visible

# The parser of each ending. It takes a function that opens the file.
_PARSERS: dict[str, Callable[[Callable[[], IO[bytes]]], Iterator[ParsedBuilding]]] = {
    ".gml": parse_citygml,
    ".xml": parse_citygml,
    ".gml3": parse_citygml,
    ".json": parse_cityjson,
    ".jsonl": parse_cityjson_sequence,
    ".obj": parse_obj,
}


def read_model(path: Path) -> Iterator[StoredBuilding]:
    """Yield the buildings of a file, which may be gzipped, or of a folder of OBJ files named by building.

    An element that cannot be read is left out, and its building's `warning` says so. InputError is raised
    only for a file that is no city model, or whose syntax is broken.
    """
    with reading(path):
        path.stat()
        if not path.is_dir():
            yield from _read_file(path)
            return
        files = sorted(file for file in visible(path, path.iterdir()) if file.suffix.lower() == ".obj")
    if not files:
        raise InputError(f"{path}: holds no .obj file")
    for file in files:
        with reading(file):
            yield from _assembled(parse_obj(partial(open_model, file), is_one_building=True), file.stem)


def _read_file(path: Path) -> Iterator[StoredBuilding]:
    """Yield the buildings of one file."""
    ending = model_ending(path)
    if ending not in _PARSERS:
        raise InputError(f"{path}: not a city model; the known endings are {', '.join(_PARSERS)}")
    return _assembled(_PARSERS[ending](partial(open_model, path)), _unpacked_name(path).stem)


def model_ending(path: Path) -> str:
    """Return the ending that tells a model's format, whether or not it is gzipped."""
    return _unpacked_name(path).suffix.lower()


def _unpacked_name(path: Path) -> Path:
    """Return a model's path without the ending that says it is gzipped."""
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def open_model(path: Path) -> IO[bytes]:
    """Open a file to read its bytes, unpacked if it is gzipped."""
    if path.suffix.lower() == ".gz":
        return cast(IO[bytes], gzip.open(path))
    return path.open("rb")


def _assembled(buildings: Iterator[ParsedBuilding], file_name: str) -> Iterator[StoredBuilding]:
    """Assemble a file's buildings. One without a name takes `file_name`.

    The first building with geometry settles the frame, for all that name the same system.
    """
    frames: dict[str | None, FileFrame] = {}
    for parsed in buildings:
        if parsed.feature.name is None:
            parsed.feature.name = file_name
        frame = frames.get(parsed.header.system_name)
        if frame is None:
            polygons = list(parsed.feature.all_polygons())
            frame = find_frame(parsed.header, polygons)
            if polygons:
                frames[parsed.header.system_name] = frame
        yield assemble(parsed, frame)

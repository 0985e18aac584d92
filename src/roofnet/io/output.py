"""Writing a city model, whose ending gives the format."""

import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import IO, Protocol

from roofnet.building import Building
from roofnet.errors import OutputError
from roofnet.io.citygml_writer import CityGMLWriter
from roofnet.io.cityjson_writer import CityJSONSeqWriter, CityJSONWriter
from roofnet.io.files import atomic, check_output, writing


class _Writer(Protocol):
    def add(self, building: Building) -> None: ...

    def finish(self, file: IO[bytes]) -> None: ...


WRITERS: dict[str, Callable[[IO[bytes]], _Writer]] = {
    ".gml": CityGMLWriter,
    ".xml": CityGMLWriter,
    ".json": CityJSONWriter,
    ".jsonl": CityJSONSeqWriter,
}


def check_ending(path: Path) -> None:
    if path.suffix.lower() not in WRITERS:
        raise OutputError(f"{path}: the ending names no format; use {', '.join(WRITERS)}")


def write_model(buildings: Iterable[Building], path: Path, *, overwrite: bool) -> None:
    """Stream buildings to a file, which appears only if they all arrive."""
    check_ending(path)
    check_output(path, overwrite=overwrite)
    # Beside the output: a folder that cannot be written shows at once, and /tmp may be small.
    with writing(path), tempfile.TemporaryFile(dir=path.parent) as spool:
        writer = WRITERS[path.suffix.lower()](spool)
        for building in buildings:
            writer.add(building)
        with atomic(path) as file:
            writer.finish(file)

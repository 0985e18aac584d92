"""Writing city models, whose endings give their formats."""

import tempfile
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Protocol

from roofnet.errors import OutputError
from roofnet.io.citymodels.catalogue import DEFAULT_OPTIONS, Catalogue, WriteOptions
from roofnet.io.citymodels.citygml3_writer import CityGML3Writer
from roofnet.io.citymodels.citygml_writer import CityGMLWriter
from roofnet.io.citymodels.cityjson_writer import CityJSONSeqWriter, CityJSONWriter
from roofnet.io.citymodels.glb_writer import GlbWriter
from roofnet.io.citymodels.obj_writer import ObjWriter, materials_file
from roofnet.io.citymodels.table_writers import CsvWriter, GeoPackageWriter
from roofnet.io.citymodels.tileset_writer import TilesetWriter, check_tileset_folder
from roofnet.io.files import check_output, writing
from roofnet.model.building import Building
from roofnet.settings import Settings


class _FormatWriter(Protocol):
    """What the writer of each format offers."""

    def add(self, building: Building) -> None:
        """Take the next building."""

    def finish(self, path: Path) -> None:
        """Put the whole file in place at once."""


_WRITERS: dict[str, Callable[[IO[bytes], Catalogue], _FormatWriter]] = {
    ".gml": CityGMLWriter,
    ".xml": CityGMLWriter,
    ".gml3": CityGML3Writer,
    ".json": CityJSONWriter,
    ".jsonl": CityJSONSeqWriter,
    ".obj": ObjWriter,
    ".glb": GlbWriter,
    ".3dtiles": TilesetWriter,
    ".gpkg": GeoPackageWriter,
    ".csv": CsvWriter,
}


def _ending(path: Path) -> str:
    """Return the ending that names a path's format.

    Some programs open only `.gml`, so `.v3.gml` names CityGML 3.0 too.
    """
    return ".gml3" if path.name.lower().endswith(".v3.gml") else path.suffix.lower()


def check_format(path: Path, settings: Settings) -> None:
    """Raise OutputError unless the path names a format that can hold the settings' levels of detail."""
    ending = _ending(path)
    if ending not in _WRITERS:
        raise OutputError(f"{path}: the ending names no format; use {', '.join(_WRITERS)}")
    if ending in (".gml", ".xml", ".gml3") and {"1.2", "1.3"} <= set(settings.lods):
        raise OutputError(f"{path}: CityGML holds one LoD1, so not both 1.2 and 1.3; CityJSON holds both")
    if ending in (".gml", ".xml", ".gml3") and {"2.2", "2.3"} <= set(settings.lods):
        raise OutputError(f"{path}: CityGML holds one LoD2, so not both 2.2 and 2.3; CityJSON holds both")
    if ending in (".obj", ".glb", ".3dtiles") and len(settings.lods) > 1:
        raise OutputError(f"{path}: holds one level of detail; CityGML and CityJSON hold several")


def files_of(path: Path) -> list[Path]:
    """Return the paths that writing to `path` makes or replaces."""
    return [path, materials_file(path)] if _ending(path) == ".obj" else [path]


def check_target(path: Path, *, overwrite: bool) -> None:
    """Raise OutputError if something is at `path` that must not be replaced."""
    if _ending(path) == ".3dtiles":
        check_tileset_folder(path, overwrite=overwrite)
    else:
        check_output(path, overwrite=overwrite)


def write_models(
    buildings: Iterable[Building],
    paths: Sequence[Path],
    settings: Settings,
    options: WriteOptions = DEFAULT_OPTIONS,
) -> list[str]:
    """Stream buildings to files, which appear only if they all arrive. Return notes for the user."""
    with ExitStack() as spools:
        writers = {}
        catalogues = {path: Catalogue(settings, options) for path in paths}
        for path in paths:
            # The spool lies beside the output, so that a folder that cannot be written shows at once.
            # The temporary folder may also be too small for it.
            spools.enter_context(writing(path))
            spool = spools.enter_context(tempfile.TemporaryFile(dir=path.parent))
            writers[path] = _WRITERS[_ending(path)](spool, catalogues[path])
        for building in buildings:
            for writer in writers.values():
                writer.add(building)
        for path, writer in writers.items():
            writer.finish(path)
    return [note for catalogue in catalogues.values() for note in catalogue.notes]

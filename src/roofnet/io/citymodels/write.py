"""Writing city models, whose endings give their formats."""

import io
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import IO, Any, NamedTuple, Protocol

from roofnet.errors import OutputError
from roofnet.io.citymodels.catalogue import DEFAULT_OPTIONS, Catalogue, WriteOptions
from roofnet.io.citymodels.citygml3_writer import CityGML3Writer
from roofnet.io.citymodels.citygml_writer import CityGMLWriter
from roofnet.io.citymodels.cityjson_writer import CityJSONSeqWriter, CityJSONWriter, cityjson_lod
from roofnet.io.citymodels.glb_writer import GlbWriter
from roofnet.io.citymodels.gml import GmlWriter
from roofnet.io.citymodels.images import ImageFolder, check_image_folder, image_folder
from roofnet.io.citymodels.levels import LevelChoice
from roofnet.io.citymodels.obj_writer import ObjWriter, materials_file
from roofnet.io.citymodels.table_writers import CsvWriter, GeoPackageWriter
from roofnet.io.citymodels.tileset_writer import TilesetWriter, check_tileset_folder
from roofnet.io.files import check_output, writing
from roofnet.model.building import Building
from roofnet.model.terrain import TerrainPatch
from roofnet.settings import Settings


class _FormatWriter(Protocol):
    """What the writer of each format offers."""

    def add(self, building: Building) -> None:
        """Take the next building."""

    def add_terrain(self, patch: TerrainPatch) -> None:
        """Take the next patch of terrain."""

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


# The place that each format with geometry has for a level of some name. A place holds one level.
_LEVEL_SLOTS: dict[str, Callable[[str], str]] = {
    **dict.fromkeys((".gml", ".xml"), CityGMLWriter.number_of),
    ".gml3": CityGML3Writer.number_of,
    **dict.fromkeys((".json", ".jsonl"), cityjson_lod),
    **dict.fromkeys((".obj", ".glb", ".3dtiles"), lambda _: "the only one"),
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


def check_images(path: Path, *, overwrite: bool) -> None:
    """Raise OutputError if a model at `path` would put its images where something must not be replaced."""
    if _ending(path) in (".gml", ".xml", ".gml3", ".json", ".jsonl", ".obj"):
        check_image_folder(image_folder(path), overwrite=overwrite)


Encodings = Mapping[Path, Any]
"""A building as the writers of some files have encoded it ahead."""


class Encoded(NamedTuple):
    """A building on its way to `write_models`, with what an `Encoder` has made of it."""

    building: Building
    encodings: Encodings


@dataclass(frozen=True)
class Encoder:
    """The part of writing that does not depend on other buildings, so that any process can do it ahead.

    It serves CityGML and 3D Tiles, for buildings without textures, and changes no byte of the files.
    """

    paths: tuple[Path, ...]
    settings: Settings
    options: WriteOptions

    def __call__(self, building: Building) -> Encodings:
        """Encode a building for each file that has a use for that."""
        encodings = {}
        for path, writer in _encoding_writers(self, building.crs).items():
            # The file's own writer meets the same fault, and names it.
            with suppress(Exception):
                encodings[path] = writer.encode(building)
        return encodings


@lru_cache(4)
def _encoding_writers(encoder: Encoder, crs: str | None) -> dict[Path, GmlWriter | TilesetWriter]:
    """Return writers that only encode, and only buildings in one system. PROJ makes them slow to set up."""
    writers = {}
    for path in encoder.paths:
        kind = _WRITERS[_ending(path)]
        if isinstance(kind, type) and issubclass(kind, GmlWriter | TilesetWriter):
            images = ImageFolder(path, ExitStack(), overwrite=False)
            catalogue = Catalogue(encoder.settings, encoder.options, _LEVEL_SLOTS[_ending(path)], images)
            writers[path] = kind(io.BytesIO(), catalogue)
    return writers


def write_models(
    buildings: Iterable[Building | Encoded | TerrainPatch],
    paths: Sequence[Path],
    settings: Settings,
    options: WriteOptions = DEFAULT_OPTIONS,
) -> list[str]:
    """Stream buildings and terrain to files, which appear only if they all arrive. Return notes for the user.

    Raise OutputError if a building has geometry, but at none of the levels that are asked for.
    """
    catalogues = {}
    losses: Counter[str] = Counter()
    with ExitStack() as spools:
        writers = {}
        for path in paths:
            # The spool lies beside the output, so that a folder that cannot be written shows at once.
            # The temporary folder may also be too small for it.
            spools.enter_context(writing(path))
            spool = spools.enter_context(tempfile.TemporaryFile(dir=path.parent))
            images = ImageFolder(path, spools, overwrite=options.overwrites)
            catalogues[path] = Catalogue(settings, options, _LEVEL_SLOTS.get(_ending(path), str), images)
            writers[path] = _WRITERS[_ending(path)](spool, catalogues[path])
        has_levels = {path: _ending(path) in _LEVEL_SLOTS for path in paths}
        for item in buildings:
            building, encodings = item if isinstance(item, Encoded) else (item, {})
            for path, writer in writers.items():
                if isinstance(building, TerrainPatch):
                    writer.add_terrain(building)
                    continue
                if has_levels[path]:
                    losses.update(_level_losses(building, catalogues[path].levels, path))
                if isinstance(writer, GmlWriter | TilesetWriter):
                    writer.add(building, encodings.get(path))
                else:
                    writer.add(building)
        for path, writer in writers.items():
            writer.finish(path)
            catalogues[path].images.put_in_place()
    notes = [f"Warning: {loss} ({count} of the buildings)" for loss, count in losses.items()]
    return notes + [note for catalogue in catalogues.values() for note in catalogue.notes]


def _level_losses(building: Building, levels: LevelChoice, path: Path) -> list[str]:
    """Return phrases that name the levels that are asked for, but that the file will lack for a building.

    Raise OutputError if the building would lose all its geometry.
    """
    if not building._all_faces:
        return []
    lacking = sorted(levels.lacking(building))
    if lacking and not levels.faces(building):
        raise OutputError(
            f"{path}: {building.source_id} has no level {' or '.join(lacking)}; "
            "reconstruct it with these settings, or write it without them"
        )
    losses = []
    if lacking:
        losses.append(f"{path} lacks level {' and '.join(lacking)}, which was not built")
    if crowded_out := sorted(levels.crowded_out(building)):
        losses.append(f"{path} has no room for level {' and '.join(crowded_out)} beside a finer one")
    return losses

"""Opening the headers of a scene's tiles, and finding the one coordinate system that they share."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from roofnet.errors import InputError
from roofnet.io.crs import Frame, Georeference
from roofnet.io.points.tiles import Box, Tile, open_tile
from roofnet.io.runs.store import SQUARE
from roofnet.io.systems import shared_system, title_of

# A COPC file whose header claims more of the store's squares than this is damaged.
_MOST_SQUARES = 1_000_000
# A message lists at most this many faults.
MOST_LISTED = 20


def index_tiles(files: Sequence[Path], georeference: Georeference) -> tuple[list[Tile], dict[Path, str]]:
    """Open each file's header. Return the tiles that hold points, and the fault of each that cannot be read.

    InputError is raised if no tile is left.
    """
    tiles = []
    faults = {}
    for path in files:
        try:
            tile = open_tile(path, georeference)
            _check_extent(tile)
        except InputError as error:
            faults[path] = str(error)
            continue
        if tile.count:
            tiles.append(tile)
    if tiles:
        return tiles, faults
    if faults:
        raise InputError("\n".join(list(faults.values())[:MOST_LISTED]))
    raise InputError(f"{files[0]}: holds no points")


def _check_extent(tile: Tile) -> None:
    """Refuse a COPC tile that claims an absurd extent, since blocks would be laid out all over it."""
    west, south, east, north = tile.box
    area = (east - west + SQUARE) * (north - south + SQUARE)
    if tile.is_copc and not area < _MOST_SQUARES * SQUARE**2:
        raise InputError(f"{tile.path}: its header claims an extent of over 10,000 km²")


def common_frame(tiles: list[Tile]) -> tuple[Frame, list[str]]:
    """Return the system and units of all the tiles, and any warning, or raise InputError if they differ.

    What a tile does not name, it is taken to share with the others.
    """
    fullest = max(tiles, key=lambda tile: (bool(tile.frame.name), bool(tile.frame.height_datum)))
    for tile in tiles:
        _check_same_frame(tile, fullest)
    warnings = []
    silent = [tile for tile in tiles if not tile.frame.height_datum]
    if fullest.frame.height_datum and silent:
        warnings.append(
            f"Warning: {silent[0].path} names no datum of heights, and is taken to share {fullest.path}'s"
        )
    return Frame(fullest.frame.name, fullest.frame.units), warnings


def _check_same_frame(tile: Tile, reference: Tile) -> None:
    """Raise InputError if two tiles name different systems, units or datums of heights."""
    pair = f"{tile.path} and {reference.path}"
    datum = reference.frame.height_datum
    if datum and tile.frame.height_datum not in (None, datum):
        raise InputError(
            f"{pair} have heights over {tile.frame.height_datum} and over {datum}; convert "
            "one of them, or if a header is wrong, name the system with its heights in --crs"
        )
    try:
        shared_system(reference.frame.name, tile.frame.name)
        is_same = tile.frame.units.equals(reference.frame.units)
    except ValueError:
        is_same = False
    if not is_same:
        raise InputError(f"{pair} differ in system or units; mend that with --crs or --to-crs")


def tile_warnings(tiles: list[Tile]) -> list[str]:
    """Return each kind of warning about the tiles once, with the first tile that it is about."""
    paths_by_warning: dict[str, list[Path]] = defaultdict(list)
    for tile in tiles:
        for warning in (*tile.warnings, tile.frame.warning):
            if warning:
                paths_by_warning[warning].append(tile.path)
    messages = []
    for warning, (first, *others) in paths_by_warning.items():
        subject = f"{first} and {len(others)} more" if others else str(first)
        messages.append(f"Warning: {subject}: {warning}")
    return messages


def describe_box(box: Box, frame: Frame) -> str:
    """Put a box that is in metres into words for a message, in the tiles' own units and with their system."""
    bounds = ", ".join(f"{side / frame.units.across:.7g}" for side in box)
    hint = "" if frame.name else "; --crs gives one"
    return f"{bounds} (in {title_of(frame.name)}{hint})"

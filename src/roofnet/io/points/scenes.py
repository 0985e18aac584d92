"""Guessing whether point files are the tiles of a scene, or hold one building each."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from roofnet.errors import InputError
from roofnet.io.crs import Georeference
from roofnet.io.points import ept, las
from roofnet.io.points.read import is_las
from roofnet.io.points.roofn3d import is_roofn3d_table
from roofnet.io.points.tiles import POINTS_A_PIECE, Box, Tile, box_of, open_tile, union
from roofnet.io.rasters.heights import is_raster
from roofnet.scene.landscape import NARROWEST_SCENE, WIDEST_BUILDING, is_landscape
from roofnet.scene.records import Records, joined, ranks_of
from roofnet.settings import Settings

# The number of files that are looked at.
_SAMPLED_FILES = 5
# A file is thinned to about this many points to see what it holds.
_SAMPLED_POINTS = 60_000
# A supplier's ground class shows a tile if it has this share of the points.
_LEAST_GROUND_SHARE = 0.1


def scene_files(files: Sequence[Path]) -> list[Path]:
    """Return the LAS files if there are any, since other clouds beside them are cuts, tables and notes."""
    las_files = [path for path in files if is_las(path)]
    return las_files if las_files else list(files)


def is_scene(files: Sequence[Path], wanted: Georeference, settings: Settings) -> bool:
    """Tell whether at least half of a few of the files are tiles, and not cut buildings."""
    files = scene_files(files)
    if ept.is_node(files[0]) or is_raster(files[0]):
        return True
    sample = files[:: len(files) // _SAMPLED_FILES + 1]
    votes = []
    for path in sample:
        try:
            votes.append(not is_roofn3d_table(path) and _is_tile(open_tile(path, wanted), settings))
        except InputError:
            continue  # The run will name it.
        if 2 * sum(votes) >= len(sample):
            break
    return 2 * sum(votes) >= max(len(votes), 1)


def _is_tile(tile: Tile, settings: Settings) -> bool:
    """Tell whether a file is a tile: by its supplier's ground class, or else by what is found in it."""
    width = _shorter_side(tile.box)
    if width < NARROWEST_SCENE / 2:
        return False
    if is_las(tile.path) and _has_classed_ground(tile, settings):
        return True
    if width < NARROWEST_SCENE:
        return False
    # A few stray points may widen a small file, but so large a one is not read through to find that out.
    if width > WIDEST_BUILDING and tile.count > las.CHUNK:
        return True
    return is_landscape(_sample(tile), settings)


def _has_classed_ground(tile: Tile, settings: Settings) -> bool:
    """Tell whether much of the first part of a LAS file has a ground class."""
    is_narrow = _shorter_side(tile.box) < 2 * NARROWEST_SCENE
    count = min(tile.count, las.CHUNK)
    ground_count = 0
    boxes = []
    for piece in filter(len, tile.records(0, count)):
        boxes.append(box_of(piece["xyz"]))
        ground_count += int(np.count_nonzero(np.isin(piece["code"], settings.ground_classes)))
        # The first points of a narrow file may be all the ground that a cut building has.
        seen_count = count if is_narrow else min(len(boxes) * POINTS_A_PIECE, count)
        # A header's extent may be too wide.
        is_wide = tile.count > count or _shorter_side(union(boxes)) >= NARROWEST_SCENE / 2
        if ground_count > _LEAST_GROUND_SHARE * seen_count and is_wide:
            return True
    return False


def _sample(tile: Tile) -> Records:
    """Return a fair sample of all the points in a file, whatever their order."""
    stride = np.uint64(tile.count // _SAMPLED_POINTS + 1)
    # The low bits of a hash are the least random.
    pieces = (piece.compress((ranks_of(piece) >> np.uint64(32)) % stride == 0) for piece in tile.records())
    return joined(pieces)


def _shorter_side(box: Box) -> float:
    """Return the length of a box's shorter side."""
    west, south, east, north = box
    return min(east - west, north - south)

"""Guessing whether point files are the tiles of a scene, or hold one building each."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from roofnet.errors import InputError
from roofnet.geometry.arrays import Floats
from roofnet.io.crs import Georeference
from roofnet.io.points import ept, las
from roofnet.io.points.read import is_las, read_scan
from roofnet.io.points.roofn3d import is_roofn3d_table
from roofnet.io.points.tiles import POINTS_A_PIECE, Box, Tile, box_of, open_tile, union
from roofnet.io.rasters.heights import is_raster
from roofnet.scene.terrain import heights_above_ground
from roofnet.settings import Settings

# The number of files that are looked at.
_SAMPLED_FILES = 5
# The number of a file's points whose relief is looked at.
_SAMPLED_POINTS = 100_000
# A cloud that is narrower than this, in metres, is taken for one building, unless it has classes.
_NARROWEST_SCENE = 45.0
# A cloud that is wider than this, in metres, is never taken for one building.
_WIDEST_BUILDING = 400.0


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
    """Tell whether a file shows much ground: by its classes, or as a wide, low surface with things on it."""
    width = _shorter_side(tile.box)
    if width < _NARROWEST_SCENE / 2:
        return False
    if not is_las(tile.path):
        points = read_scan(tile.path, tile.wanted, las.CHUNK).points * tile.frame.units.factors
        return _has_relief_of_scene(points[np.isfinite(points).all(axis=1)], tile)

    count = min(tile.count, las.CHUNK)
    ground_count = 0
    pieces = []
    for piece in filter(len, tile.records(0, count)):
        pieces.append(piece["xyz"])
        ground_count += int(np.count_nonzero(np.isin(piece["code"], settings.ground_classes)))
        # The first points of a narrow file may be all the ground that a cut building has.
        seen_count = count if width < 2 * _NARROWEST_SCENE else min(len(pieces) * POINTS_A_PIECE, count)
        # A header's extent may be too wide.
        is_wide = tile.count > count or _shorter_side(union(map(box_of, pieces))) >= _NARROWEST_SCENE / 2
        if ground_count > 0.1 * seen_count and is_wide:
            return True
    return _has_relief_of_scene(np.concatenate([np.empty((0, 3)), *pieces]), tile)


def _has_relief_of_scene(points: Floats, tile: Tile) -> bool:
    """Tell whether some of a tile's points, in metres, show wide terrain with things on it and none below."""
    if not len(points):
        return False
    points = points[:: len(points) // _SAMPLED_POINTS + 1]
    # Quantiles keep a few stray points from widening the cloud.
    low, high = np.quantile(points[:, :2], [0.03, 0.97], axis=0)
    is_read_whole = tile.count <= las.CHUNK
    width = min(high - low) / 0.94 if is_read_whole else _shorter_side(tile.box)
    if width > _WIDEST_BUILDING:
        return True
    if width < _NARROWEST_SCENE:
        return False
    points = points[((points[:, :2] >= low) & (points[:, :2] <= high)).all(axis=1)]
    cell = max(2, max(high - low) / 500)
    is_low = heights_above_ground(points, cell) < 0.5
    if not is_low.any():
        return False
    heights = points[:, 2]
    is_raised = heights > np.median(heights[is_low]) + 2
    is_under = heights < np.quantile(heights[is_low], 0.02) - 2
    return bool(is_low.mean() > 0.15 and is_raised.mean() > 0.05 and is_under.mean() < 0.01)


def _shorter_side(box: Box) -> float:
    """Return the length of a box's shorter side."""
    west, south, east, north = box
    return min(east - west, north - south)

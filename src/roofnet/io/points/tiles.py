"""Survey tiles: what their headers say, and their points as records in metres."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from roofnet.errors import InputError
from roofnet.geometry.arrays import Floats
from roofnet.io.archives import file_holding
from roofnet.io.crs import Frame, Georeference
from roofnet.io.files import reading
from roofnet.io.points import copc, ept, las
from roofnet.io.points.read import is_las, open_cloud, read_scan
from roofnet.io.points.roofn3d import is_roofn3d_table
from roofnet.io.rasters import surface
from roofnet.io.rasters.heights import is_raster
from roofnet.scene.records import Records, as_records, joined
from roofnet.scene.terrain import heights_above_ground
from roofnet.settings import Settings

Box = tuple[float, float, float, float]
"""West, south, east and north."""

WRONG_EXTENT = "its header gives a wrong extent, so that of its points is used"

_SAMPLED_FILES = 5
_FIRST_POINTS = 1000
_WIDEST_TILE = 100_000.0
# Points are converted so many at a time, which the processor's cache holds.
_PIECE = 25_000
# In metres: what is narrower is taken for one building, unless it has classes, and what is wider never is.
_SCENE_WIDTHS = 45.0, 400.0


class DamagedTileError(InputError):
    """A query has failed. Other tiles can still be asked."""

    def __init__(self, message: str, path: Path) -> None:
        super().__init__(message)
        self.path = path


@dataclass(frozen=True)
class Tile:
    path: Path
    wanted: Georeference
    frame: Frame
    count: int
    box: Box
    """In metres: the header's, unless the first points belie it."""
    is_copc: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def is_read_in_parts(self) -> bool:
        return is_las(self.path) or is_raster(self.path)

    def records(self, start: int = 0, stop: int | None = None) -> Iterator[Records]:
        if is_raster(self.path):
            for chunk in surface.cell_points(self.path, start, self.count if stop is None else stop):
                yield as_records(_in_metres(chunk, self.frame), 0, 0)
            return
        if not is_las(self.path):
            with open_cloud(self.path, self.wanted) as cloud:
                for chunk in cloud.chunks:
                    yield as_records(_in_metres(chunk, self.frame), 0, 0)
            return
        with reading(self.path), las.open_las(self.path) as reader:
            for chunk in las.chunks(reader, start, stop, _PIECE):
                yield self._usable(chunk)

    def query(self, box: Box | None, levels: int = 64) -> Records:
        """Through a COPC file's index. Its first few levels are a thin sample of the whole."""
        return joined(self.nodes(box, levels))

    def nodes(self, box: Box | None, levels: int = 64) -> Iterator[Records]:
        corners = None if box is None else np.reshape(box, (2, 2)) / self.frame.units.across + [[-1], [1]]
        try:
            with reading(self.path):
                for part in map(self._usable, copc.query(self.path, corners, levels)):
                    yield within(part, box) if box else part
        except InputError as error:
            raise DamagedTileError(str(error), self.path) from error

    def _usable(self, chunk: Any) -> Records:
        points = self.frame.convert(las.coordinates(chunk)) * self.frame.units.factors
        if not np.abs(points).max(initial=0) < 1e9:
            raise ValueError("has coordinates that are nowhere on Earth")
        returns, number = np.asarray(chunk.number_of_returns), np.asarray(chunk.return_number)
        records = as_records(
            points, np.asarray(chunk.classification), (returns > 1) * (1 + (number < returns))
        )
        return records.compress(las.is_usable(chunk))


def _in_metres(points: Floats, frame: Frame) -> Floats:
    """Those that are finite."""
    points = frame.convert(points) * frame.units.factors
    return points.compress(np.isfinite(points).all(axis=1), axis=0)


def open_tile(path: Path, wanted: Georeference) -> Tile:
    """Of a LAS file with a sound header, only that and the first points are read."""
    if is_raster(path):
        frame, count, corners = surface.read_header(path, wanted)
        return Tile(path, wanted, frame, count, box_of(_in_metres(corners, frame)))
    if not is_las(path):
        with open_cloud(path, wanted) as cloud:
            parts = [
                (len(part), box_of(part))
                for chunk in cloud.chunks
                if len(part := _in_metres(chunk, cloud.frame))
            ]
        count, boxes = sum(count for count, _ in parts), [box for _, box in parts] or [(0, 0, 0, 0)]
        return Tile(path, wanted, cloud.frame, count, union(boxes), warnings=tuple(cloud.warnings))
    with reading(path):
        with las.open_las(path, header_only=True) as reader:
            header = reader.header
        frame, ((x0, y0, _), (x1, y1, _)) = las.frame_of(header, wanted, path), (header.mins, header.maxs)
        corners = frame.convert(np.array([[x, y, 0] for x in (x0, x1) for y in (y0, y1)], float))
        is_copc = las.is_copc(header) and not frame.reprojection and file_holding(path) == path
        tile = Tile(path, wanted, frame, header.point_count, box_of(corners * frame.units.across), is_copc)
    # Damage is named when the tile is read.
    with suppress(InputError):
        first = tile.query(None, 1) if is_copc else joined(tile.records(0, min(tile.count, _FIRST_POINTS)))
        if len(first) and not (holds(tile.box, box_of(first["xyz"])) and _is_plausible(tile.box)):
            boxes = [box_of(piece["xyz"]) for piece in tile.records() if len(piece)]
            return replace(tile, box=union(boxes), warnings=(WRONG_EXTENT,))
    return tile


def _is_plausible(box: Box) -> bool:
    return max(box[2] - box[0], box[3] - box[1]) < _WIDEST_TILE


def _width(box: Box) -> float:
    return min(box[2] - box[0], box[3] - box[1])


def box_of(points: Floats) -> Box:
    x, y = points[:, 0], points[:, 1]
    return float(x.min()), float(y.min()), float(x.max()), float(y.max())


def union(boxes: Iterable[Iterable[float]]) -> Box:
    west, south, east, north = zip(*boxes, strict=True)
    return float(min(west)), float(min(south)), float(max(east)), float(max(north))


def holds(box: Box, other: Box) -> bool:
    """But for rounding, and for the bend of an edge that was reprojected."""
    slack = 1 + 0.01 * max(box[2] - box[0], box[3] - box[1])
    return bool((np.subtract(other, box) * (-1, -1, 1, 1) <= slack).all())


def overlap(first: Box, second: Box) -> bool:
    return first[0] <= second[2] and second[0] <= first[2] and first[1] <= second[3] and second[1] <= first[3]


def within(records: Records, box: Box) -> Records:
    x, y, _ = records["xyz"].T
    # Indexing copies records field by field, and `compress` and `take` copy them whole.
    return records.compress((x >= box[0]) & (x < box[2]) & (y >= box[1]) & (y < box[3]))


def scene_files(files: Sequence[Path]) -> list[Path]:
    """Beside LAS tiles, other clouds in a folder are cuts, tables and notes."""
    return [path for path in files if is_las(path)] or list(files)


def is_scene(files: Sequence[Path], wanted: Georeference, settings: Settings) -> bool:
    """Whether most of a few of the files are tiles, and not cut buildings."""
    votes, files = [], scene_files(files)
    if ept.is_node(files[0]) or is_raster(files[0]):
        return True
    sample = files[:: len(files) // _SAMPLED_FILES + 1]
    for path in sample:
        try:
            votes.append(not is_roofn3d_table(path) and _is_tile(open_tile(path, wanted), settings))
        except InputError:
            continue  # The run will name it.
        if 2 * sum(votes) >= len(sample):
            break
    return 2 * sum(votes) >= max(len(votes), 1)


def _is_tile(tile: Tile, settings: Settings) -> bool:
    """A tile shows much ground: by its classes, or by being wide with things on a low surface."""
    if (width := _width(tile.box)) < _SCENE_WIDTHS[0] / 2:
        return False
    if is_las(tile.path):
        count, grounds, pieces = min(tile.count, las.CHUNK), np.intp(0), []
        for piece in filter(len, tile.records(0, count)):
            pieces.append(piece["xyz"])
            grounds += np.count_nonzero(np.isin(piece["code"], settings.ground_classes))
            # The first points of a narrow file may be all the ground that a cut building has.
            seen = count if width < 2 * _SCENE_WIDTHS[0] else min(len(pieces) * _PIECE, count)
            # A header's extent may be too wide.
            is_wide = tile.count > count or _width(union(map(box_of, pieces))) >= _SCENE_WIDTHS[0] / 2
            if grounds > 0.1 * seen and is_wide:
                return True
        points = np.concatenate([np.empty((0, 3)), *pieces])
    else:
        points = read_scan(tile.path, tile.wanted, las.CHUNK).points * tile.frame.units.factors
        points = points[np.isfinite(points).all(axis=1)]
    if not len(points):
        return False
    points = points[:: len(points) // 100_000 + 1]
    low, high = np.quantile(points[:, :2], [0.03, 0.97], axis=0)
    width = min(high - low) / 0.94 if tile.count <= las.CHUNK else width
    if width > _SCENE_WIDTHS[1]:
        return True
    if width < _SCENE_WIDTHS[0]:
        return False
    points = points[((points[:, :2] >= low) & (points[:, :2] <= high)).all(axis=1)]
    is_low = heights_above_ground(points, max(2, max(high - low) / 500)) < 0.5
    is_raised = points[:, 2] > np.median(points[is_low, 2]) + 2 if is_low.any() else is_low
    is_under = points[:, 2] < np.quantile(points[is_low, 2], 0.02) - 2 if is_low.any() else is_low
    return bool(is_low.mean() > 0.15 and is_raised.mean() > 0.05 and is_under.mean() < 0.01)

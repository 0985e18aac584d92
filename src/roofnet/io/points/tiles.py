"""Survey tiles: what their headers say, and their points as records in metres."""

from collections.abc import Iterable, Iterator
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
from roofnet.io.points import copc, las
from roofnet.io.points.read import is_las, open_cloud
from roofnet.io.rasters.heights import is_raster
from roofnet.io.rasters.surface import SurfaceModel, read_header
from roofnet.scene.records import Records, as_records, joined
from roofnet.scene.strips import strip_stamps

Box = tuple[float, float, float, float]
"""A rectangle in plan, as its west, south, east and north sides."""

WRONG_EXTENT = "its header gives a wrong extent, so that of its points is used"
"""The warning for a tile whose points lie outside the box in its header."""

POINTS_A_PIECE = 25_000
"""The number of points that are converted at a time, which the processor's cache holds."""

# The number of points that are read to check a header's extent.
_FIRST_POINTS = 1000
# A header that gives a wider extent than this, in metres, is not believed.
_WIDEST_TILE = 100_000.0
# No coordinate on Earth is this large, in metres.
_LARGEST_COORDINATE = 1e9


class DamagedTileError(InputError):
    """A query has failed on the tile at `path`. Other tiles can still be asked."""

    def __init__(self, message: str, path: Path) -> None:
        super().__init__(message)
        self.path = path


@dataclass(frozen=True)
class Tile:
    """A file of a survey. It holds no points and no open file, so it can be sent to a worker."""

    path: Path
    wanted: Georeference
    """What the user says of the coordinates."""
    frame: Frame
    """The system and units that the points come out in."""
    count: int
    """The number of points in the file, usable or not, or of cells in a raster."""
    box: Box
    """The extent in metres. It is the header's, unless the first points lie outside that."""
    is_copc: bool = False
    """Whether the points in a box can be read through the file's own index, as often as they are needed."""
    warnings: tuple[str, ...] = ()
    has_index: bool = False
    """Whether the file has such an index at all. If its points are reprojected, they are read only once."""
    surface: SurfaceModel | None = None
    """Where the cells lie, if the file is a raster."""

    @property
    def is_read_in_parts(self) -> bool:
        """Tell whether `records` can read a range of the points without reading the rest."""
        return is_las(self.path) or self.surface is not None

    def records(self, start: int = 0, stop: int | None = None, near: Box | None = None) -> Iterator[Records]:
        """Yield the usable points, in metres, a piece at a time.

        `start` and `stop` are positions in the file. A tile that is not read in parts ignores them. A raster
        or a file with an index passes over what lies far from the box `near`, which is in metres.
        """
        stop = self.count if stop is None else stop
        if self.surface:
            for chunk in self.surface.points(start, stop, self._corners_in_file(near)):
                yield as_records(_finite_in_metres(chunk, self.frame), 0, 0)
        elif self.has_index and (near or start):
            with reading(self.path):
                for chunk in copc.query(self.path, self._corners_in_file(near), span=range(start, stop)):
                    yield self._usable_records(chunk)
        elif is_las(self.path):
            with reading(self.path), las.open_las(self.path) as reader:
                for chunk in las.chunks(reader, start, stop, POINTS_A_PIECE):
                    yield self._usable_records(chunk)
        else:
            with open_cloud(self.path, self.wanted) as cloud:
                for chunk in cloud.chunks:
                    yield as_records(_finite_in_metres(chunk, self.frame), 0, 0)

    def query(self, box: Box | None, levels: int = copc.ALL_LEVELS) -> Records:
        """Return a COPC file's points in a box in metres, from the first `levels` levels of its octree.

        The first few levels are a thin sample of the whole.
        """
        return joined(self.nodes(box, levels))

    def nodes(self, box: Box | None, levels: int = copc.ALL_LEVELS) -> Iterator[Records]:
        """Yield what `query` returns, one node at a time. Raise `DamagedTileError` on damage."""
        corners = self._corners_in_file(box)
        try:
            with reading(self.path):
                for chunk in copc.query(self.path, corners, levels):
                    records = self._usable_records(chunk)
                    yield within(records, box) if box else records
        except InputError as error:
            raise DamagedTileError(str(error), self.path) from error

    def _corners_in_file(self, box: Box | None) -> Floats | None:
        """Return the corners, in the file's own coordinates, of a box in metres. None is everywhere."""
        if box is None:
            return None
        # One unit more on each side allows for rounding.
        return self.frame.corners_in_file(np.reshape(box, (2, 2)) / self.frame.units.across + [[-1], [1]])

    def _usable_records(self, chunk: Any) -> Records:
        """Convert laspy's points to records in metres, and drop those that are withheld or noise."""
        points = self.frame.convert(las.coordinates(chunk)) * self.frame.units.factors
        if not np.abs(points).max(initial=0) < _LARGEST_COORDINATE:
            raise ValueError("has coordinates that are nowhere on Earth")
        return_count = np.asarray(chunk.number_of_returns)
        is_one_of_several = return_count > 1
        is_before_last = np.asarray(chunk.return_number) < return_count
        echoes = is_one_of_several * (1 + is_before_last)
        has_times = "gps_time" in chunk.point_format.dimension_names
        stamps = strip_stamps(chunk.point_source_id, chunk.gps_time if has_times else 0)
        records = as_records(points, np.asarray(chunk.classification), echoes, stamps)
        return records.compress(las.is_usable(chunk))


def _finite_in_metres(points: Floats, frame: Frame) -> Floats:
    """Convert a file's own coordinates to metres in `frame`, and drop the points that are not finite."""
    points = frame.convert(points) * frame.units.factors
    return points.compress(np.isfinite(points).all(axis=1), axis=0)


def open_tile(path: Path, wanted: Georeference) -> Tile:
    """Find a file's system, extent and number of points, reading as little of it as its format allows."""
    if is_raster(path):
        surface, frame = read_header(path, wanted)
        with reading(path):
            corners = _finite_in_metres(surface.corners(), frame)
            if not len(corners):
                raise ValueError("has coordinates that are nowhere on Earth")
        return Tile(path, wanted, frame, surface.width * surface.height, box_of(corners), surface=surface)
    if is_las(path):
        return _with_checked_extent(_tile_from_header(path, wanted))
    return _tile_from_points(path, wanted)


def _tile_from_points(path: Path, wanted: Georeference) -> Tile:
    """Describe a text or PLY file, whose extent shows only by reading all of it."""
    count = 0
    boxes = []
    with open_cloud(path, wanted) as cloud:
        for chunk in cloud.chunks:
            points = _finite_in_metres(chunk, cloud.frame)
            if len(points):
                count += len(points)
                boxes.append(box_of(points))
    box = union(boxes) if boxes else (0.0, 0.0, 0.0, 0.0)
    return Tile(path, wanted, cloud.frame, count, box, warnings=tuple(cloud.warnings))


def _tile_from_header(path: Path, wanted: Georeference) -> Tile:
    """Describe a LAS file by its header alone."""
    with reading(path):
        with las.open_las(path, header_only=True) as reader:
            header = reader.header
        frame = las.frame_of(header, wanted, path)
        west, south, _ = header.mins
        east, north, _ = header.maxs
        corners = frame.convert(np.array([[x, y, 0] for x in (west, east) for y in (south, north)], float))
        box = box_of(corners * frame.units.across)
        # An index cannot be followed inside a zip.
        has_index = las.is_copc(header) and file_holding(path) == path
        is_copc = has_index and not frame.reprojection
        return Tile(path, wanted, frame, header.point_count, box, is_copc, has_index=has_index)


def _with_checked_extent(tile: Tile) -> Tile:
    """Return the tile, with the extent of all its points if its first points show the header to be wrong."""
    # Damage is named when the tile is read.
    with suppress(InputError):
        first_count = min(tile.count, _FIRST_POINTS)
        first = tile.query(None, 1) if tile.is_copc else joined(tile.records(0, first_count))
        if not len(first):
            return tile
        is_plausible = _longer_side(tile.box) < _WIDEST_TILE
        if not (holds(tile.box, box_of(first["xyz"])) and is_plausible):
            boxes = [box_of(piece["xyz"]) for piece in tile.records() if len(piece)]
            return replace(tile, box=union(boxes), warnings=(WRONG_EXTENT,))
    return tile


def _longer_side(box: Box) -> float:
    """Return the length of a box's longer side."""
    west, south, east, north = box
    return max(east - west, north - south)


def box_of(points: Floats) -> Box:
    """Return the smallest box that holds the points in plan."""
    x, y = points[:, 0], points[:, 1]
    return float(x.min()), float(y.min()), float(x.max()), float(y.max())


def union(boxes: Iterable[Iterable[float]]) -> Box:
    """Return the smallest box that holds all the boxes."""
    wests, souths, easts, norths = zip(*boxes, strict=True)
    return float(min(wests)), float(min(souths)), float(max(easts)), float(max(norths))


def holds(box: Box, other: Box) -> bool:
    """Tell whether `box` holds `other`, but for rounding and for the bend of an edge that was reprojected."""
    slack = 1 + 0.01 * _longer_side(box)
    overshoots = np.subtract(other, box) * (-1, -1, 1, 1)
    return bool((overshoots <= slack).all())


def overlap(first: Box, second: Box) -> bool:
    """Tell whether two boxes overlap or touch."""
    meet_in_x = first[0] <= second[2] and second[0] <= first[2]
    meet_in_y = first[1] <= second[3] and second[1] <= first[3]
    return meet_in_x and meet_in_y


def within(records: Records, box: Box) -> Records:
    """Return the records in a box, which includes its west and south sides but not the other two."""
    west, south, east, north = box
    x, y, _ = records["xyz"].T
    # Indexing copies records field by field, and `compress` and `take` copy them whole.
    return records.compress((x >= west) & (x < east) & (y >= south) & (y < north))

"""Survey tiles: what their headers say, and their points as records in metres."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from roofnet.errors import InputError
from roofnet.io.crs import Frame, Georeference
from roofnet.io.files import reading
from roofnet.io.points import las
from roofnet.io.points.read import is_las, read_scan
from roofnet.io.points.roofn3d import is_roofn3d_table
from roofnet.scene.records import RECORD, Records, joined
from roofnet.scene.terrain import heights_above_ground
from roofnet.settings import Settings

Box = tuple[float, float, float, float]
"""West, south, east and north."""

_SAMPLED_FILES = 5
# Points are converted so many at a time, which the processor's cache holds.
_PIECE = 25_000
# In metres: what is narrower is taken for one building, unless it has classes, and what is wider never is.
_SCENE_WIDTHS = 45.0, 400.0


@dataclass(frozen=True)
class Tile:
    path: Path
    wanted: Georeference
    frame: Frame
    count: int
    box: Box
    """In metres, as the header gives it."""
    is_copc: bool = False

    def records(self, start: int = 0, stop: int | None = None) -> Iterator[Records]:
        with reading(self.path):
            if not is_las(self.path):
                points = read_scan(self.path, self.wanted).points * self.frame.units.factors
                yield _records(points[np.isfinite(points).all(axis=1)], 0, 0)
                return
            with las.open_las(self.path) as reader:
                for chunk in las.chunks(reader, start, stop, _PIECE):
                    yield self._usable(chunk)

    def query(self, box: Box | None) -> Records:
        """Through a COPC file's index. Without a box, a thin sample of the whole."""
        import laspy

        with reading(self.path), self.path.open("rb") as file, laspy.CopcReader(file) as reader:
            if box is None:
                chunk = reader.query(level=range(3))
            else:
                corners = np.reshape(box, (2, 2)) / self.frame.units.across
                chunk = reader.query(laspy.Bounds(corners[0] - 1, corners[1] + 1))
        return self._usable(chunk) if len(chunk) else np.empty(0, RECORD)

    def _usable(self, chunk: Any) -> Records:
        points = self.frame.convert(las.coordinates(chunk)) * self.frame.units.factors
        if not np.abs(points).max(initial=0) < 1e9:
            raise ValueError("has coordinates that are nowhere on Earth")
        returns, number = np.asarray(chunk.number_of_returns), np.asarray(chunk.return_number)
        records = _records(points, np.asarray(chunk.classification), (returns > 1) * (1 + (number < returns)))
        return records.compress(las.is_usable(chunk))


def _records(points: Any, codes: Any, echoes: Any) -> Records:
    records = np.empty(len(points), RECORD)
    records["xyz"], records["code"], records["echo"] = points, codes, echoes
    return records


def open_tile(path: Path, wanted: Georeference) -> Tile:
    """Of a LAS file, only the header is read."""
    with reading(path):
        if is_las(path):
            with las.open_las(path) as reader:
                header = reader.header
            frame, count = las.frame_of(header, wanted), header.point_count
            (x0, y0, _), (x1, y1, _) = header.mins, header.maxs
            points = frame.convert(np.array([[x, y, 0] for x in (x0, x1) for y in (y0, y1)], float))
            is_copc = any(vlr.user_id == "copc" for vlr in header.vlrs) and not frame.reprojection
        else:
            scan = read_scan(path, wanted)
            points, frame, is_copc = (
                scan.points[np.isfinite(scan.points).all(axis=1)],
                Frame(scan.crs, scan.units),
                False,
            )
            count = len(points)
        plan = points[:, :2] * frame.units.across if len(points) else np.zeros((1, 2))
        (west, south), (east, north) = plan.min(axis=0).tolist(), plan.max(axis=0).tolist()
        return Tile(path, wanted, frame, count, (west, south, east, north), is_copc)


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
    width = min(tile.box[2] - tile.box[0], tile.box[3] - tile.box[1])
    if width < _SCENE_WIDTHS[0] / 2:
        return False
    count, grounds, pieces = min(tile.count, las.CHUNK), np.intp(0), []
    for piece in tile.records(0, count):
        pieces.append(piece)
        grounds += np.count_nonzero(np.isin(piece["code"], settings.ground_classes))
        # The first points of a narrow file may be all the ground that a cut building has.
        if grounds > 0.1 * (count if width < 2 * _SCENE_WIDTHS[0] else min(len(pieces) * _PIECE, count)):
            return True
    if not len(records := joined(pieces)):
        return False
    points = records["xyz"][:: len(records) // 100_000 + 1]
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

"""A copy of a tile with the classifier's classes."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from roofnet.geometry.arrays import Ints
from roofnet.geometry.clusters import groups
from roofnet.io.files import atomic, reading
from roofnet.io.points import las
from roofnet.io.points.tiles import Tile
from roofnet.scene.cell_widths import classifier_cell
from roofnet.scene.classifier import classify
from roofnet.scene.records import BLOCK, FILTER_MARGIN, KINDS, Records, joined, square_numbers
from roofnet.settings import Settings

# The LAS class for points that are neither ground, nor vegetation, nor a building.
_UNCLASSIFIED = 1
# The side, in metres, of the squares by which the area that has points is measured.
_DENSITY_SQUARE = 10

# A function that passes the blocks on, and may show a progress bar as it does.
_BlockProgress = Callable[[Sequence[Ints]], Iterable[Ints]]


def write_classified(tile: Tile, path: Path, settings: Settings, track: _BlockProgress) -> dict[str, int]:
    """Classify a LAS tile, write a copy with those classes, and return the number of points of each kind.

    Withheld, noise and culled points keep their classes.
    """
    kinds = classify_by_block(joined(tile.records()), settings, track)
    # These are in the order of `KINDS`.
    class_of_kind = [
        _UNCLASSIFIED,
        settings.ground_classes[0],
        settings.vegetation_classes[0],
        settings.building_classes[0],
    ]
    _copy_with_classes(tile.path, path, np.array(class_of_kind, np.uint8)[kinds])
    counts = np.bincount(kinds, minlength=len(KINDS))
    return dict(zip(KINDS, counts.tolist(), strict=True))


def _copy_with_classes(source: Path, target: Path, codes: NDArray[np.uint8]) -> None:
    """Copy a LAS file with all its fields, and give its usable points the classes in `codes`, in order."""
    import laspy

    is_compressed = target.suffix.lower() == ".laz"
    with reading(source), las.open_las(source, all_fields=True) as reader, atomic(target) as file:
        header = reader.header
        _make_writable(header)
        with laspy.LasWriter(file, header, do_compress=is_compressed, closefd=False) as writer:
            done = 0
            for chunk in las.chunks(reader):
                rows = np.flatnonzero(las.is_usable(chunk))
                classes = np.array(chunk.classification)
                classes[rows] = codes[done : done + len(rows)]
                chunk.classification = classes
                writer.write_points(chunk)
                done += len(rows)
            if header.evlrs:
                writer.write_evlrs(header.evlrs)


def _make_writable(header: Any) -> None:
    """Change a laspy header in place into one that is true of a plain copy, and that laspy can write."""
    import laspy

    # laspy writes no LAS 1.0, and 1.1 has the same records.
    if header.version.minor == 0:
        header.version = laspy.header.Version(1, 1)
    # The copy is a plain file, so a COPC index would be false in it.
    for records in (header.vlrs, header.evlrs):
        if records:
            records[:] = [record for record in records if record.user_id != "copc"]


def classify_by_block(records: Records, settings: Settings, track: _BlockProgress) -> NDArray[np.uint8]:
    """Return each point's position in `KINDS`. Each block is classified with a margin, as in a run."""
    plan = records["xyz"][:, :2]
    cell = classifier_cell(density_of(records))
    blocks = groups(_squares_of(records, BLOCK))
    corners = np.array([plan[rows[0]] // BLOCK * BLOCK for rows in blocks])
    kinds = np.zeros(len(records), np.uint8)
    for rows in track(blocks):
        corner = plan[rows[0]] // BLOCK * BLOCK
        is_adjacent = (np.abs(corners - corner) < 1.5 * BLOCK).all(axis=1)
        near = np.concatenate([blocks[block] for block in np.flatnonzero(is_adjacent)])
        is_in_margin = (np.abs(plan[near] - corner - BLOCK / 2) < BLOCK / 2 + FILTER_MARGIN).all(axis=1)
        near = np.sort(near[is_in_margin])
        kinds[rows] = classify(records[near], cell, settings)[np.searchsorted(near, rows)]
    return kinds


def density_of(records: Records) -> float:
    """Return the points to a square metre, over the squares of 10 m that hold any."""
    area = _DENSITY_SQUARE**2 * len(np.unique(_squares_of(records, _DENSITY_SQUARE)))
    return len(records) / max(area, 1)


def _squares_of(records: Records, side: float) -> Ints:
    """Return the number of the square that holds each point, on a grid of `side` metres."""
    east, north = (records["xyz"][:, :2] // side).astype(np.int64).T
    return square_numbers(east, north)

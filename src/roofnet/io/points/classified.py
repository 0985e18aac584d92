"""A copy of a tile with the classifier's classes."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from roofnet.geometry.arrays import Ints
from roofnet.geometry.clusters import groups
from roofnet.io.files import atomic, reading
from roofnet.io.points import las
from roofnet.io.points.tiles import Tile
from roofnet.scene.classifier import classify
from roofnet.scene.records import BLOCK, FILTER_MARGIN, KINDS, Records, joined, square_numbers
from roofnet.scene.window import classifier_cell
from roofnet.settings import Settings

_UNCLASSIFIED = 1

_Track = Callable[[Sequence[Ints]], Iterable[Ints]]


def write_classified(tile: Tile, path: Path, settings: Settings, track: _Track) -> dict[str, int]:
    """Returns the points of each kind. Withheld, noise and culled points keep their classes."""
    import laspy

    records = joined(tile.records())
    kinds = kinds_by_block(records, settings, track)
    firsts = settings.ground_classes[0], settings.vegetation_classes[0], settings.building_classes[0]
    codes, done = np.array([_UNCLASSIFIED, *firsts], np.uint8)[kinds], 0
    with reading(tile.path), las.open_las(tile.path, all_fields=True) as reader, atomic(path) as file:
        header = reader.header
        if header.version.minor == 0:  # laspy writes no LAS 1.0, and 1.1 has the same records.
            header.version = laspy.header.Version(1, 1)
        # The copy is a plain file, so a COPC index would be false in it.
        for vlrs in filter(None, (header.vlrs, header.evlrs)):
            vlrs[:] = [record for record in vlrs if record.user_id != "copc"]
        with laspy.LasWriter(
            file, header, do_compress=path.suffix.lower() == ".laz", closefd=False
        ) as writer:
            for chunk in las.chunks(reader):
                classes, rows = np.array(chunk.classification), np.flatnonzero(las.is_usable(chunk))
                classes[rows], done = codes[done : done + len(rows)], done + len(rows)
                chunk.classification = classes
                writer.write_points(chunk)
            if header.evlrs:
                writer.write_evlrs(header.evlrs)
    return dict(zip(KINDS, np.bincount(kinds, minlength=len(KINDS)).tolist(), strict=True))


def kinds_by_block(records: Records, settings: Settings, track: _Track) -> NDArray[np.uint8]:
    kinds, plan = np.zeros(len(records), np.uint8), records["xyz"][:, :2]
    cell, blocks = classifier_cell(density_of(records)), groups(_keys(records, BLOCK))
    corners = np.array([plan[rows[0]] // BLOCK * BLOCK for rows in blocks])
    for rows in track(blocks):
        low = plan[rows[0]] // BLOCK * BLOCK
        near = np.concatenate(
            [blocks[block] for block in np.flatnonzero((np.abs(corners - low) < 1.5 * BLOCK).all(axis=1))]
        )
        near = np.sort(near[(np.abs(plan[near] - low - BLOCK / 2) < BLOCK / 2 + FILTER_MARGIN).all(axis=1)])
        kinds[rows] = classify(records[near], cell, settings)[np.searchsorted(near, rows)]
    return kinds


def density_of(records: Records) -> float:
    return len(records) / max(100 * len(np.unique(_keys(records, 10))), 1)


def _keys(records: Records, size: float) -> Ints:
    return square_numbers(*(records["xyz"][:, :2] // size).astype(np.int64).T)

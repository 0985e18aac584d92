"""Finding tiles whose heights differ in datum or unit, by a jump in the ground where they meet."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import shapely

from roofnet.batch.workers import Attempt
from roofnet.errors import InputError
from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.clusters import groups
from roofnet.io.points.tiles import Box, Tile
from roofnet.io.runs.journal import Entry
from roofnet.io.runs.store import Store
from roofnet.scene.crowding import thinned
from roofnet.scene.records import Records, square_numbers

# In metres. The ground is fitted in patches of a seam, each by the lowest points of its cells.
_PATCH, _CELL, _LONGEST_SEAM = 10.0, 2.0, 100.0
_ROUGHEST_GROUND = 0.1
# Surveys in one datum agree better than this.
_LEAST_JUMP = 0.3
_FEWEST_PATCHES = 3
_MOST_NEIGHBOURS = 4


@dataclass(frozen=True)
class Seam:
    """The task of comparing two tiles, each with its number in the store."""

    store: Store
    sides: tuple[tuple[int, Tile], ...]
    box: Box
    ground_classes: tuple[int, ...]

    def __call__(self) -> list[Entry]:
        with suppress(InputError):  # Damage is named elsewhere.
            sides = [
                (thinned(tile.nodes(self.box)) if tile.is_copc else self.store.read(self.box, f"{number}-*"))[
                    0
                ]
                for number, tile in self.sides
            ]
            if jump := ground_jump(sides, self.box, self.ground_classes):
                return [{"tiles": [str(tile.path) for _, tile in self.sides], "jump": jump}]
        return []

    def rescue(self, attempt: Attempt) -> list[Entry]:
        return []


def seams(store: Store, tiles: Sequence[Tile], ground_classes: tuple[int, ...]) -> list[Seam]:
    """Of each tile, the longest few that it has with tiles before it."""
    boxes = np.array([tile.box for tile in tiles]).reshape(-1, 4) + np.array([-1, -1, 1, 1]) * _PATCH / 2
    tree, found = shapely.STRtree([shapely.box(*box) for box in boxes]), []
    for number, box in enumerate(boxes):
        others = np.sort(tree.query(tree.geometries[number]))
        others = others[others < number]
        lows, highs = np.maximum(boxes[others, :2], box[:2]), np.minimum(boxes[others, 2:], box[2:])
        lengths = (highs - lows).max(axis=1)
        for row in np.argsort(-lengths, kind="stable")[:_MOST_NEIGHBOURS]:
            if lengths[row] > 2 * _PATCH:
                middle, half = (
                    (lows[row] + highs[row]) / 2,
                    np.minimum(highs[row] - lows[row], _LONGEST_SEAM) / 2,
                )
                west, south, east, north = np.concatenate([middle - half, middle + half]).tolist()
                sides = tuple((int(side), tiles[side]) for side in (others[row], number))
                found.append(Seam(store, sides, (west, south, east, north), ground_classes))
    return found


def ground_jump(sides: Sequence[Records], box: Box, ground_classes: Sequence[int]) -> float | None:
    """How far the second side's ground lies over the first's, if it does so all along the box."""
    grounds = [side["xyz"][np.isin(side["code"], ground_classes)] for side in sides]
    clouds = grounds if any(map(len, grounds)) else [side["xyz"] for side in sides]
    if not all(map(len, clouds)):
        return None
    lowest = [_lowest(cloud - (box[0], box[1], 0)) for cloud in clouds]
    rows = np.concatenate(
        [np.column_stack([cloud, np.full(len(cloud), side)]) for side, cloud in enumerate(lowest)]
    )
    jumps = [jump for patch in groups(_squares(rows, _PATCH)) if (jump := _step(rows[patch])) is not None]
    if len(jumps) < _FEWEST_PATCHES:
        return None
    low, middle, high = np.quantile(jumps, [0.25, 0.5, 0.75])
    return float(middle) if low > _LEAST_JUMP or high < -_LEAST_JUMP else None


def _squares(points: Floats, size: float) -> Ints:
    return square_numbers(*(points[:, :2] // size).astype(np.int64).T)


def _lowest(points: Floats) -> Floats:
    points = points[np.argsort(points[:, 2])]
    return np.asarray(points[np.unique(_squares(points, _CELL), return_index=True)[1]])


def _step(rows: Floats) -> float | None:
    """Fits one plane with a step between the sides, so that a slope is no jump. None if that fits badly."""
    x, y, z, side = rows.T
    if min(side.sum(), (1 - side).sum()) < 4:
        return None
    terms = np.column_stack([x, y, np.ones(len(x)), side])
    solution = np.linalg.lstsq(terms, z)[0]
    roughest = max(_ROUGHEST_GROUND, abs(solution[3]) / 6)
    return float(solution[3]) if np.std(terms @ solution - z) < roughest else None

"""Finding tiles whose heights differ in datum or unit, by a jump in the ground where they meet."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from roofnet.batch.planning.index import MOST_LISTED
from roofnet.batch.workers import Attempt, Stage
from roofnet.errors import InputError
from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.clusters import groups
from roofnet.io.points.ept import survey_of
from roofnet.io.points.tiles import Box, Tile
from roofnet.io.runs.journal import Entry
from roofnet.io.runs.store import Store
from roofnet.scene.crowding import thinned
from roofnet.scene.records import Records, square_numbers

# The ground along a seam is fitted in square patches of this many metres.
_PATCH_WIDTH = 10.0
# In each patch, it is the lowest point of each cell of this many metres.
_CELL_WIDTH = 2.0
# Only this many metres in the middle of a seam are compared.
_LONGEST_SEAM = 100.0
# A patch whose ground scatters by more metres than this about its plane tells nothing.
_ROUGHEST_GROUND = 0.1
# Surveys in one datum agree to within this many metres.
_LEAST_JUMP = 0.3
# A jump must show in at least this many patches.
_FEWEST_PATCHES = 3
# Each tile is compared with at most this many others.
_MOST_NEIGHBOURS = 4


@dataclass(frozen=True)
class Seam:
    """The task of comparing the ground of two tiles where they meet."""

    store: Store
    sides: tuple[tuple[int, Tile], ...]
    """The two tiles, each with its number in the store."""
    box: Box
    ground_classes: tuple[int, ...]

    def __call__(self) -> list[Entry]:
        """Return an entry with the tiles and the jump between them, in metres, or none if they agree."""
        # The nodes of one EPT share their datum, and lie inside each other.
        if len({survey_of(tile.path) for _, tile in self.sides}) == 1:
            return []
        try:
            sides = [self._read(number, tile) for number, tile in self.sides]
        except InputError:
            return []  # Damage is named elsewhere.
        jump = ground_jump(sides, self.box, self.ground_classes)
        if jump is None:
            return []
        return [{"tiles": [str(tile.path) for _, tile in self.sides], "jump": jump}]

    def _read(self, number: int, tile: Tile) -> Records:
        """Read one tile's points along the seam."""
        if tile.is_copc:
            records, _ = thinned(tile.nodes(self.box))
        else:
            records, _ = self.store.read(self.box, f"{number}-*")
        return records

    def rescue(self, attempt: Attempt) -> list[Entry]:
        """Leave the seam unchecked, since checking it has killed a worker."""
        return []


def seam_warnings(
    store: Store, tiles: Sequence[Tile], ground_classes: tuple[int, ...], stage: Stage
) -> list[str]:
    """Compare the tiles along their seams, and return a warning for each jump in the ground."""
    warnings = []
    for entries in stage("seams", _seams(store, tiles, ground_classes)):
        for entry in entries:
            first, second = entry["tiles"]
            warnings.append(
                f"Warning: the ground jumps by {entry['jump']:.2f} m from {first} to {second}; "
                "their heights may differ in datum or unit"
            )
    return warnings[:MOST_LISTED]


def _seams(store: Store, tiles: Sequence[Tile], ground_classes: tuple[int, ...]) -> list[Seam]:
    """List, for each tile, the longest few seams that it has with the tiles before it."""
    boxes = np.array([tile.box for tile in tiles]).reshape(-1, 4)
    boxes = boxes + np.array([-1, -1, 1, 1]) * _PATCH_WIDTH / 2
    tree = shapely.STRtree([shapely.box(*box) for box in boxes])
    seams = []
    for number, box in enumerate(boxes):
        others = np.sort(tree.query(tree.geometries[number]))
        others = others[others < number]
        lows = np.maximum(boxes[others, :2], box[:2])
        highs = np.minimum(boxes[others, 2:], box[2:])
        lengths = (highs - lows).max(axis=1)
        for row in np.argsort(-lengths, kind="stable")[:_MOST_NEIGHBOURS]:
            if lengths[row] <= 2 * _PATCH_WIDTH:
                continue
            middle = (lows[row] + highs[row]) / 2
            half = np.minimum(highs[row] - lows[row], _LONGEST_SEAM) / 2
            west, south, east, north = np.concatenate([middle - half, middle + half]).tolist()
            sides = tuple((int(side), tiles[side]) for side in (others[row], number))
            seams.append(Seam(store, sides, (west, south, east, north), ground_classes))
    return seams


def ground_jump(sides: Sequence[Records], box: Box, ground_classes: Sequence[int]) -> float | None:
    """Return how many metres the second side's ground lies over the first's, if it does all along the box."""
    grounds = [side["xyz"][np.isin(side["code"], ground_classes)] for side in sides]
    clouds = grounds if any(map(len, grounds)) else [side["xyz"] for side in sides]
    if not all(map(len, clouds)):
        return None
    corner = (box[0], box[1], 0)
    lowest = [_lowest_in_cells(cloud - corner) for cloud in clouds]
    labelled = [np.column_stack([cloud, np.full(len(cloud), side)]) for side, cloud in enumerate(lowest)]
    rows = np.concatenate(labelled)
    steps = [_fit_step(rows[patch]) for patch in groups(_square_of(rows, _PATCH_WIDTH))]
    jumps = [step for step in steps if step is not None]
    if len(jumps) < _FEWEST_PATCHES:
        return None
    low, middle, high = np.quantile(jumps, [0.25, 0.5, 0.75])
    return float(middle) if low > _LEAST_JUMP or high < -_LEAST_JUMP else None


def _square_of(points: Floats, width: float) -> Ints:
    """Return the number of the square, on a grid of this width in metres, that each point lies in."""
    columns, rows = (points[:, :2] // width).astype(np.int64).T
    return square_numbers(columns, rows)


def _lowest_in_cells(points: Floats) -> Floats:
    """Return the lowest point of each cell."""
    points = points[np.argsort(points[:, 2])]
    _, firsts = np.unique(_square_of(points, _CELL_WIDTH), return_index=True)
    return np.asarray(points[firsts])


def _fit_step(rows: Floats) -> float | None:
    """Fit one plane with a step between two sides, so that a slope is no jump, and return the step in metres.

    The rows hold x, y, z and the side, 0 or 1. None is returned if a side has too few, or the fit is bad.
    """
    x, y, z, side = rows.T
    if min(side.sum(), (1 - side).sum()) < 4:
        return None
    terms = np.column_stack([x, y, np.ones(len(x)), side])
    solution = np.linalg.lstsq(terms, z)[0]
    step = float(solution[3])
    roughest = max(_ROUGHEST_GROUND, abs(step) / 6)
    return step if np.std(terms @ solution - z) < roughest else None

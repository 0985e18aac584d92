"""Point clouds that are laid over a finished model."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from roofnet.errors import InputError
from roofnet.geometry.arrays import Floats
from roofnet.io.crs import AS_DECLARED
from roofnet.io.points.tiles import Box, open_tile, within
from roofnet.model.building import Building
from roofnet.model.units import METRES
from roofnet.scene.records import Records, joined

# The most points that are held in memory, from which each building's points are drawn.
_MOST_KEPT = 8_000_000
# The most points that the page shows over the whole town.
_MOST_SHOWN = 1_000_000
# How far past the town points are taken, in metres.
_TOWN_MARGIN = 30.0
# How far past a building its points are taken, in metres.
_BUILDING_MARGIN = 1.0


class PointOverlay:
    """An even sample of the points in and round a town, of a bounded size however large the files are.

    Call `cover` for each building, then `read`, and only then `points_round`.
    """

    def __init__(self, files: Sequence[Path]) -> None:
        self._tiles = [open_tile(path, AS_DECLARED) for path in files]
        self._box: Box = np.inf, np.inf, -np.inf, -np.inf
        self._units = METRES
        self._points_by_x = np.empty((0, 3))
        self._sorted_x = np.empty(0)

    def cover(self, building: Building) -> None:
        """Widen the town to hold a building. The files are taken to be in its units."""
        self._units = building._units
        box = _box_round(building, _TOWN_MARGIN)
        west, south = np.minimum(self._box, box)[:2]
        east, north = np.maximum(self._box, box)[2:]
        self._box = west, south, east, north

    def read(self) -> Records:
        """Read the files, and return the points to show over the town, in metres.

        Raise InputError if no point lies near the town.
        """
        random = np.random.default_rng(0)
        records = self._sample(random)
        if not len(records):
            raise InputError(f"{self._tiles[0].path}: no point lies near the model; is it in another system?")
        self._points_by_x = records["xyz"][np.argsort(records["xyz"][:, 0], kind="stable")]
        self._sorted_x = self._points_by_x[:, 0].copy()
        return _thinned(records, _MOST_SHOWN / len(records), random)

    def _sample(self, random: np.random.Generator) -> Records:
        """Return the town's points in metres, halving the share that is kept whenever there are too many."""
        share = 1.0
        count = 0
        kept = []
        for tile in self._tiles:
            for records in tile.records():
                records["xyz"] *= np.divide(self._units.factors, tile.frame.units.factors)
                kept.append(_thinned(within(records, self._box), share, random))
                count += len(kept[-1])
                if count > _MOST_KEPT:
                    share /= 2
                    kept = [_thinned(joined(kept), 0.5, random)]
                    count = len(kept[0])
        return joined(kept)

    def points_round(self, building: Building) -> Floats:
        """Return the sampled points in a box round a building, in the building's units."""
        west, south, east, north = _box_round(building, _BUILDING_MARGIN)
        first, last = np.searchsorted(self._sorted_x, [west, east])
        strip = self._points_by_x[first:last]
        is_inside = (strip[:, 1] > south) & (strip[:, 1] < north)
        return np.asarray(strip[is_inside] / self._units.factors)


def _thinned(records: Records, share: float, random: np.random.Generator) -> Records:
    """Return a random sample in which each record is kept with the chance `share`."""
    return records.compress(random.random(len(records)) < share)


def _box_round(building: Building, margin: float) -> Box:
    """Return the box in plan that reaches `margin` past a building on each side, all in metres."""
    plan = np.concatenate([face.rings[0][:, :2] for face in building._all_faces]) * building._units.across
    west, south = plan.min(axis=0) - margin
    east, north = plan.max(axis=0) + margin
    return west, south, east, north

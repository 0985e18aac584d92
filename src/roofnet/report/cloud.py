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

_MOST_KEPT, _MOST_SHOWN = 8_000_000, 1_000_000
# In metres: how far past the town, and past a building, points are taken.
_SURROUNDINGS, _MARGIN = 30.0, 1.0


class Cloud:
    """An even sample of the points in and round a town, of a bounded size however large the files are."""

    def __init__(self, files: Sequence[Path]) -> None:
        self._tiles = [open_tile(path, AS_DECLARED) for path in files]
        self._box: Box = np.inf, np.inf, -np.inf, -np.inf
        self._units = METRES
        self._by_x, self._x = np.empty((0, 3)), np.empty(0)

    def cover(self, building: Building) -> None:
        """Widen the town to hold a building. The files are taken to be in its units."""
        box, self._units = _box_round(building, _SURROUNDINGS), building._units
        self._box = (*np.minimum(self._box, box)[:2], *np.maximum(self._box, box)[2:])

    def read(self) -> Records:
        """Returns the points to show, in metres."""
        random, share, count, kept = np.random.default_rng(0), 1.0, 0, []

        def thinned(records: Records, share: float) -> Records:
            return records.compress(random.random(len(records)) < share)

        for tile in self._tiles:
            for records in tile.records():
                records["xyz"] *= np.divide(self._units.factors, tile.frame.units.factors)
                kept.append(thinned(within(records, self._box), share))
                if (count := count + len(kept[-1])) > _MOST_KEPT:
                    share, kept = share / 2, [thinned(joined(kept), 0.5)]
                    count = len(kept[0])
        if not count:
            raise InputError(f"{self._tiles[0].path}: no point lies near the model; is it in another system?")
        records = joined(kept)
        self._by_x = records["xyz"][np.argsort(records["xyz"][:, 0], kind="stable")]
        self._x = self._by_x[:, 0].copy()
        return thinned(records, _MOST_SHOWN / count)

    def points_round(self, building: Building) -> Floats:
        """In the building's units, once the files have been read."""
        west, south, east, north = _box_round(building, _MARGIN)
        points = self._by_x[slice(*np.searchsorted(self._x, [west, east]))]
        return np.asarray(points[(points[:, 1] > south) & (points[:, 1] < north)] / self._units.factors)


def _box_round(building: Building, margin: float) -> Box:
    plan = np.concatenate([face.rings[0][:, :2] for face in building._all_faces]) * building._units.across
    (west, south), (east, north) = plan.min(axis=0) - margin, plan.max(axis=0) + margin
    return west, south, east, north

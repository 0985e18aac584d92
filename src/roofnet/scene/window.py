"""The classified points of one part of a scene, and the scans of the buildings in it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from roofnet.arrays import Floats, Ints
from roofnet.scene.clusters import BuildingCluster, find_clusters
from roofnet.scene.forest import load_forest
from roofnet.scene.records import BUILDING, GROUND, OTHER, Records
from roofnet.scene.terrain import Terrain
from roofnet.settings import Settings

# In metres. Eaves and facades reach this far beyond a footprint, and no roof is lower.
_OVERHANG = 0.5
_LOWEST_ROOF = 1.5
# Under this share of a footprint's raised points, the building class has missed the house.
_LEAST_BUILDING_SHARE = 0.2
# A building hides the ground, so the search widens by these many metres.
_SEARCHES = 2, 6, 20


def cell_width(density: float) -> float:
    """In metres, to hold a few points. It goes by steps, so that like surveys get the same."""
    return 0.5 if density >= 10 else 1.0 if density >= 1.5 else 2.5


def forest_cell(density: float) -> float:
    return max(cell_width(density), 1.0)


@dataclass(frozen=True, eq=False)
class Window:
    points: Floats
    """Sorted by the whole metres of x."""
    kinds: NDArray[np.uint8]
    density: float
    has_classes: bool

    @classmethod
    def classified(cls, records: Records, density: float, has_classes: bool, settings: Settings) -> Self:
        if not has_classes:
            # The forest's features are sums, so their last digits would depend on the order of the files.
            records = records[np.lexsort((records["echo"], *records["xyz"].T[::-1]))]
            kinds = load_forest(settings.classifier).classify(records, forest_cell(density))
            return cls(np.ascontiguousarray(records["xyz"]), kinds, density, has_classes)
        kinds = np.full(256, OTHER, np.uint8)
        kinds[list(settings.ground_classes)], kinds[list(settings.building_classes)] = GROUND, BUILDING
        # numpy sorts 16 bits in linear time, and no window is 65 km wide.
        strips = np.floor(records["xyz"][:, 0])
        records = records.take(
            np.argsort((strips - strips.min(initial=np.inf)).astype(np.uint16), kind="stable")
        )
        return cls(np.ascontiguousarray(records["xyz"]), kinds[records["code"]], density, has_classes)

    @cached_property
    def _terrain(self) -> Terrain:
        return Terrain(self.points, self.kinds == GROUND)

    def ground_height(self, points: Floats, margins: Iterable[int] = _SEARCHES) -> float | None:
        return self._terrain.height_at(points, margins) if len(points) else None

    def clusters(self, settings: Settings) -> Iterator[BuildingCluster]:
        return find_clusters(
            self.points, self.kinds == BUILDING, cell_width(self.density), settings, is_sure=self.has_classes
        )

    def points_in(self, footprint: BaseGeometry) -> Floats:
        """Those of the building class; or, where that has missed the house, all that are off the ground."""
        rows = self._rows_in(shapely.make_valid(footprint).buffer(_OVERHANG, quad_segs=1))
        points, kinds = self.points.take(rows, axis=0), self.kinds[rows]
        is_building, is_raised = kinds == BUILDING, kinds != GROUND

        def is_missed() -> bool:
            return bool(is_building.sum() <= _LEAST_BUILDING_SHARE * is_raised.sum())

        if is_missed() and (ground := self.ground_height(points)) is not None:
            is_raised &= points[:, 2] > ground + _LOWEST_ROOF
        return points.compress(is_raised if is_missed() else is_building, axis=0)

    def _rows_in(self, area: BaseGeometry) -> Ints:
        west, south, east, north = area.bounds
        start, end = np.searchsorted(self._strips, [west - 1, east])
        y = self._northings[start:end]
        rows = start + np.flatnonzero((y >= south) & (y <= north))
        return np.asarray(rows[shapely.contains_xy(area, *self.points.take(rows, axis=0).T[:2])])

    @cached_property
    def _strips(self) -> Floats:
        return np.floor(self.points[:, 0])

    @cached_property
    def _northings(self) -> Floats:
        return self.points[:, 1].copy()

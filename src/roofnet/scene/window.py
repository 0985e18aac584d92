"""The classified points of one part of a scene, and the scans of the buildings in it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.patches import covered_area, smooth_patches
from roofnet.model.cloud import SMOOTH, Surroundings
from roofnet.reconstruction.outline.walls import CANOPY
from roofnet.reconstruction.preprocess.footprints import nearest_to
from roofnet.scene.classifier import classify
from roofnet.scene.clusters import BuildingCluster, find_clusters
from roofnet.scene.crowding import NO_CROWDS, Crowds
from roofnet.scene.records import BUILDING, GROUND, OTHER, OVERHANG, VEGETATION, Records, ranks_of
from roofnet.scene.terrain import Relief, Terrain
from roofnet.settings import Settings

# In metres. A lower surface of another class is a deck or a car.
_LOWEST_ROOF = 1.5
# In square metres. A smaller smooth patch of another class is an awning, a lid or a few leaves.
_LEAST_ROOF = 4.0
# Through a crown, at least this share of the returns comes from the ground.
_SEEN_GROUND = 0.1
# Points a square metre, under which a roof's slopes are too narrow to show as smooth.
_SPARSE = 1.5
# A building hides the ground, so the search widens by these many metres.
_SEARCHES = 2, 6, 20


def cell_width(density: float) -> float:
    """In metres, to hold a few points. It goes by steps, so that like surveys get the same."""
    return 0.5 if density >= 10 else 1.0 if density >= _SPARSE else 2.5


def classifier_cell(density: float) -> float:
    return max(cell_width(density), 1.0)


def _keys(points: Floats) -> Floats:
    """A number for each point, which is the same only for the same point."""
    return np.asarray(points[:, 0] * 2**0.5 + points[:, 1] * 3**0.5 + points[:, 2])


@dataclass(frozen=True, eq=False)
class Window:
    points: Floats
    """Sorted by the whole metres of x."""
    kinds: NDArray[np.uint8]
    density: float
    has_classes: bool
    crowds: Crowds = NO_CROWDS

    @classmethod
    def classified(
        cls,
        records: Records,
        density: float,
        has_classes: bool,
        settings: Settings,
        unclassed: Sequence[Sequence[float]] = (),
        relief: Relief | None = None,
    ) -> Self:
        """`unclassed` are the boxes of the tiles that lack classes, where others have them."""
        kinds = np.full(256, OTHER, np.uint8)
        kinds[list(settings.vegetation_classes)] = VEGETATION
        kinds[list(settings.ground_classes)], kinds[list(settings.building_classes)] = GROUND, BUILDING
        if not has_classes:
            # The classifier's features are sums, so their last digits would depend on the order of the files.
            records = records.take(np.argsort(ranks_of(records)))
        # numpy sorts 16 bits in linear time, and no window is 65 km wide.
        strips = np.floor(records["xyz"][:, 0])
        records = records.take(
            np.argsort((strips - strips.min(initial=np.inf)).astype(np.uint16), kind="stable")
        )
        points, found = np.ascontiguousarray(records["xyz"]), kinds[records["code"]]
        if not has_classes:
            given, found = found, classify(records, classifier_cell(density), settings, relief)
            if unclassed:
                area = shapely.union_all(shapely.box(*np.transpose(unclassed))).buffer(OVERHANG)
                found = np.where(shapely.contains_xy(area, *points.T[:2]), found, given)
        return cls(points, found, density, has_classes)

    @cached_property
    def _terrain(self) -> Terrain:
        return Terrain(self.points, self.kinds == GROUND)

    def ground_height(self, points: Floats, margins: Iterable[int] = _SEARCHES) -> float | None:
        return self._terrain.height_at(points, margins) if len(points) and len(self.points) else None

    def clusters(self, settings: Settings) -> Iterator[BuildingCluster]:
        return find_clusters(
            self.points, self.kinds, cell_width(self.density), settings, is_sure=self.has_classes
        )

    def points_in(self, footprint: BaseGeometry) -> Floats:
        """Those of the building class, and the others that may be roof. The tiles' vegetation never is."""
        rows = self._rows_in(shapely.make_valid(footprint).buffer(OVERHANG, quad_segs=1))
        points, kinds = self.points.take(rows, axis=0), self.kinds[rows]
        is_roof = kinds == BUILDING
        is_other = kinds == OTHER if self.has_classes else ~is_roof & (kinds != GROUND)
        if is_other.any() and (ground := self.ground_height(points)) is not None:
            is_other &= points[:, 2] > ground + _LOWEST_ROOF
        others = np.flatnonzero(is_other)
        others = others[np.lexsort(points[others].T)]
        for patch in smooth_patches(points[others], SMOOTH):
            is_roof[others[patch]] = covered_area(points[others[patch]], self.density**-0.5) > _LEAST_ROOF
        # Sparse or noisy points show no smooth surface. But a house hides the ground, and a tree does not.
        least = _SEEN_GROUND * len(points)
        is_missed = (
            len(others) > least
            and (np.count_nonzero(is_roof) < len(others) or self.density < _SPARSE)
            and np.count_nonzero(shapely.contains_xy(footprint, *points[kinds == GROUND, :2].T)) < least
        )
        return points.compress(is_roof | (is_other & is_missed), axis=0)

    def surroundings(self, points: Floats, footprint: BaseGeometry | None) -> Surroundings:
        """The rest of what lies in and round a footprint; or, without one, round the points."""
        if footprint is None:
            footprint = shapely.LineString(np.concatenate([points, points[:1]])).convex_hull
        rows = self._rows_in(shapely.make_valid(footprint).buffer(_SEARCHES[0], quad_segs=1))
        is_ground = self.kinds[rows] == GROUND
        others = self.points.take(rows[~is_ground], axis=0)
        firsts = np.unique(np.append(_keys(points), _keys(others)), return_index=True)[1] - len(points)
        rest = firsts[firsts >= 0]
        return Surroundings(self.points.take(rows[is_ground], axis=0), others.take(rest, axis=0))

    def outskirts(self, footprint: BaseGeometry, others: Iterable[BaseGeometry]) -> Floats:
        """The points of roofs and of the ground that may lie on a footprint's overhang, or under it."""
        rows = self._rows_in((footprint := shapely.make_valid(footprint)).buffer(CANOPY))
        points = self.points[rows[np.isin(self.kinds[rows], (BUILDING, GROUND))]]
        return nearest_to(footprint, others, points[np.lexsort(points.T)], CANOPY)

    def _rows_in(self, area: BaseGeometry) -> Ints:
        if area.is_empty:
            return np.empty(0, np.int64)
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

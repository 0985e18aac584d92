"""The classified points of one part of a scene, and the scans of the buildings in it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.patches import covered_area, smooth_patches
from roofnet.model.cloud import MAX_ROOF_ROUGHNESS, Surroundings
from roofnet.reconstruction.outline.walls import MAX_CANOPY_WIDTH
from roofnet.reconstruction.preprocess.footprints import nearest_to
from roofnet.scene.classifier import classify
from roofnet.scene.clusters import BuildingCluster, find_clusters
from roofnet.scene.crowding import NO_CROWDS, Crowds
from roofnet.scene.records import BUILDING, GROUND, OTHER, OVERHANG, VEGETATION, Records, ranks_of
from roofnet.scene.terrain import Relief, Terrain
from roofnet.settings import Settings

# The least height of a roof that is not classed as building, in metres. A lower surface is a deck or a car.
_LOWEST_UNCLASSED_ROOF = 1.5
# The least area of such a roof, in square metres. A smaller smooth patch is an awning, a lid or a few leaves.
_LEAST_UNCLASSED_AREA = 4.0
# The least share of the returns in a tree's crown that come from the ground.
_GROUND_SHARE_UNDER_TREE = 0.1
# The density under which a roof's slopes are too narrow to show as smooth, in points a square metre.
_SPARSE_DENSITY = 1.5
# The density from which cells of half a metre hold a few points, in points a square metre.
_HIGH_DENSITY = 10
# The margins within which ground is looked for in turn, in metres. A building hides the ground under it.
_GROUND_MARGINS = 2, 6, 20
# The margin round a building from which its surroundings are taken, in metres.
_SURROUNDINGS_MARGIN = 2


def cell_width(density: float) -> float:
    """Return the width in metres of a cell that holds a few points, at so many points a square metre.

    It goes by steps, so that like surveys get the same.
    """
    if density >= _HIGH_DENSITY:
        return 0.5
    if density >= _SPARSE_DENSITY:
        return 1.0
    return 2.5


def classifier_cell(density: float) -> float:
    """Return the width in metres of the classifier's cells, which are never finer than a metre."""
    return max(cell_width(density), 1.0)


@dataclass(frozen=True, eq=False)
class Window:
    """The points of one part of a scene, each with its kind."""

    points: Floats
    """The points in metres, sorted by the whole metres of x."""
    kinds: NDArray[np.uint8]
    """The kind of each point, as an index into `KINDS`."""
    density: float
    """The survey's density, in points a square metre."""
    has_classes: bool
    """Whether the kinds are the survey's own, and not the classifier's."""
    crowds: Crowds = NO_CROWDS
    """The tally of the points that were dropped from a very dense survey while it was read."""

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
        """Make a window whose kinds are the survey's classes if it has them, and else the classifier's.

        Where only some tiles lack classes, `unclassed` holds their boxes, and the classifier's kinds are
        used in those alone. `relief` is the user's terrain model.
        """
        if not has_classes:
            # The classifier's features are sums, so their last digits would depend on the order of the files.
            records = records.take(np.argsort(ranks_of(records)))
        records = _sort_into_strips(records)
        points = np.ascontiguousarray(records["xyz"])
        given = _kinds_by_code(settings)[records["code"]]
        if has_classes:
            return cls(points, given, density, has_classes)
        kinds = classify(records, classifier_cell(density), settings, relief)
        if unclassed:
            area = shapely.union_all(shapely.box(*np.transpose(unclassed))).buffer(OVERHANG)
            kinds = np.where(shapely.contains_xy(area, *points.T[:2]), kinds, given)
        return cls(points, kinds, density, has_classes)

    def ground_height(self, points: Floats, margins: Iterable[int] = _GROUND_MARGINS) -> float | None:
        """Return the height of a floor under some points, or None if no ground is seen near them.

        The search widens by each of `margins` in turn, in metres.
        """
        if not (len(points) and len(self.points)):
            return None
        return self._terrain.height_at(points, margins)

    def clusters(self, settings: Settings) -> Iterator[BuildingCluster]:
        """Yield the points of each group of buildings that touch."""
        return find_clusters(
            self.points, self.kinds, cell_width(self.density), settings, is_sure=self.has_classes
        )

    def points_in(self, footprint: BaseGeometry) -> Floats:
        """Return the points in a footprint and on its eaves that may be the building's.

        They are those of the building class, and others that lie on a raised, smooth surface. What the
        survey itself classed as vegetation is never taken.
        """
        rows = self._rows_in(shapely.make_valid(footprint).buffer(OVERHANG, quad_segs=1))
        points = self.points.take(rows, axis=0)
        kinds = self.kinds[rows]
        is_doubtful = self._may_be_roof(points, kinds)
        is_roof = (kinds == BUILDING) | self._is_on_smooth_surface(points, is_doubtful)

        # Sparse or noisy points show no smooth surface. But a house hides the ground, and a tree does not.
        doubtful_count = np.count_nonzero(is_doubtful)
        few = _GROUND_SHARE_UNDER_TREE * len(points)
        is_surface_missed = np.count_nonzero(is_roof) < doubtful_count or self.density < _SPARSE_DENSITY
        if doubtful_count > few and is_surface_missed:
            is_ground_inside = shapely.contains_xy(footprint, *points[kinds == GROUND, :2].T)
            if np.count_nonzero(is_ground_inside) < few:
                is_roof |= is_doubtful
        return points.compress(is_roof, axis=0)

    def surroundings(self, points: Floats, footprint: BaseGeometry | None) -> Surroundings:
        """Return what lies in and round a building's footprint, apart from its own `points`.

        Without a footprint, the convex hull of the points stands for it.
        """
        if footprint is None:
            footprint = shapely.LineString(np.concatenate([points, points[:1]])).convex_hull
        rows = self._rows_in(shapely.make_valid(footprint).buffer(_SURROUNDINGS_MARGIN, quad_segs=1))
        is_ground = self.kinds[rows] == GROUND
        ground = self.points.take(rows[is_ground], axis=0)
        others = self.points.take(rows[~is_ground], axis=0)
        return Surroundings(ground, _points_not_in(others, points))

    def outskirts(self, footprint: BaseGeometry, others: Iterable[BaseGeometry]) -> Floats:
        """Return the points of roofs and of the ground that may lie on a footprint's overhang, or under it.

        Points that are nearer to one of the `others`, the neighbouring footprints, are left out.
        """
        footprint = shapely.make_valid(footprint)
        rows = self._rows_in(footprint.buffer(MAX_CANOPY_WIDTH))
        points = self.points[rows[np.isin(self.kinds[rows], (BUILDING, GROUND))]]
        return nearest_to(footprint, others, points[np.lexsort(points.T)], MAX_CANOPY_WIDTH)

    def _may_be_roof(self, points: Floats, kinds: NDArray[np.uint8]) -> Mask:
        """Tell which of a footprint's points are not classed as building, but could be roof all the same."""
        # The classifier's vegetation may be a roof that it missed. The survey's own is trusted.
        is_doubtful = kinds == OTHER if self.has_classes else (kinds != BUILDING) & (kinds != GROUND)
        if is_doubtful.any():
            ground = self.ground_height(points)
            if ground is not None:
                is_doubtful &= points[:, 2] > ground + _LOWEST_UNCLASSED_ROOF
        return np.asarray(is_doubtful)

    def _is_on_smooth_surface(self, points: Floats, is_tested: Mask) -> Mask:
        """Tell which of the tested points form, among themselves, a smooth surface as large as a roof."""
        rows = np.flatnonzero(is_tested)
        rows = rows[np.lexsort(points[rows].T)]
        is_on_surface = np.zeros(len(points), bool)
        for patch in smooth_patches(points[rows], MAX_ROOF_ROUGHNESS):
            area = covered_area(points[rows[patch]], self.density**-0.5)
            is_on_surface[rows[patch]] = area > _LEAST_UNCLASSED_AREA
        return is_on_surface

    def _rows_in(self, area: BaseGeometry) -> Ints:
        """Return the rows of the points that lie inside an area in plan."""
        if area.is_empty:
            return np.empty(0, np.int64)
        west, south, east, north = area.bounds
        start, end = np.searchsorted(self._strips, [west - 1, east])
        y = self._northings[start:end]
        rows = start + np.flatnonzero((y >= south) & (y <= north))
        is_inside = shapely.contains_xy(area, *self.points.take(rows, axis=0).T[:2])
        return np.asarray(rows[is_inside])

    @cached_property
    def _terrain(self) -> Terrain:
        """Return the heights of the window's ground."""
        return Terrain(self.points, self.kinds == GROUND)

    @cached_property
    def _strips(self) -> Floats:
        """Return the whole metres of each point's x, by which the points are sorted."""
        return np.floor(self.points[:, 0])

    @cached_property
    def _northings(self) -> Floats:
        """Return each point's y in an array of its own, which is quicker to scan than a column."""
        return self.points[:, 1].copy()


def _kinds_by_code(settings: Settings) -> NDArray[np.uint8]:
    """Return the kind that each of the 256 LAS class codes stands for."""
    kinds = np.full(256, OTHER, np.uint8)
    kinds[list(settings.vegetation_classes)] = VEGETATION
    kinds[list(settings.ground_classes)] = GROUND
    kinds[list(settings.building_classes)] = BUILDING
    return kinds


def _sort_into_strips(records: Records) -> Records:
    """Sort records by the whole metres of x, and keep their order within each such strip."""
    strips = np.floor(records["xyz"][:, 0])
    # numpy sorts 16 bits in linear time, and no window is 65 km wide.
    from_west = (strips - strips.min(initial=np.inf)).astype(np.uint16)
    return records.take(np.argsort(from_west, kind="stable"))


def _points_not_in(points: Floats, excluded: Floats) -> Floats:
    """Return the points that are not among `excluded`, each once, in an order that depends on them alone."""
    keys = np.append(_point_keys(excluded), _point_keys(points))
    _, first_rows = np.unique(keys, return_index=True)
    rows = first_rows - len(excluded)
    return points.take(rows[rows >= 0], axis=0)


def _point_keys(points: Floats) -> Floats:
    """Return a number for each point, which is the same only for the same point."""
    return np.asarray(points[:, 0] * 2**0.5 + points[:, 1] * 3**0.5 + points[:, 2])

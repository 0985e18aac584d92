"""The classified points of one part of a scene, and the scans of the buildings in it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from roofnet.geometry.arrays import Floats, Ints, Mask, median
from roofnet.geometry.patches import MIN_SMOOTH_PATCH_POINTS, covered_area, smooth_patches
from roofnet.model.cloud import MAX_ROOF_ROUGHNESS, Surroundings
from roofnet.reconstruction.outline.walls import MAX_CANOPY_WIDTH
from roofnet.reconstruction.preprocess.footprints import nearest_to
from roofnet.reconstruction.preprocess.surface_models import lattice_width
from roofnet.reconstruction.preprocess.surfaces import STOREY
from roofnet.scene.cell_widths import SPARSE_DENSITY, BlockDensities, CellWidths, cell_width, classifier_cell
from roofnet.scene.classifier import classify
from roofnet.scene.clusters import BuildingCluster, find_clusters
from roofnet.scene.crowding import NO_CROWDS, Crowds
from roofnet.scene.false_ground import is_roof_classed_as_ground, is_sunken_roof
from roofnet.scene.floors import Terrain
from roofnet.scene.records import (
    BUILDING,
    GROUND,
    OTHER,
    OVERHANG,
    OVERHEAD_CODES,
    VEGETATION,
    WATER_CODE,
    Records,
    ranks_of,
)
from roofnet.scene.terrain import Relief
from roofnet.settings import Settings

# The least height of a roof that is not classed as building, in metres. A lower surface is a deck or a car.
_LOWEST_UNCLASSED_ROOF = 1.5
# The least area of such a roof, in square metres. A smaller smooth patch is an awning, a lid or a few leaves.
_LEAST_UNCLASSED_AREA = 4.0
# The least share of the returns in a tree's crown that come from the ground.
_GROUND_SHARE_UNDER_TREE = 0.1
# The margins within which ground is looked for in turn, in metres. A building hides the ground under it.
_GROUND_MARGINS = 2, 6, 20
# The margin round a building from which its surroundings are taken, in metres.
_SURROUNDINGS_MARGIN = 2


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
    codes: NDArray[np.uint8] | None = None
    """The survey's own LAS class of each point, if those are to be believed."""
    strip_offset: float = 0.0
    """The metres by which its flight strips differed in height before they were levelled, or 0."""
    around: BlockDensities = ()
    """The densities of the blocks that it reaches into."""

    @classmethod
    def classified(
        cls,
        records: Records,
        density: float,
        has_classes: bool,
        settings: Settings,
        unclassed: Sequence[Sequence[float]] = (),
        relief: Relief | None = None,
        around: BlockDensities = (),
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
        widths = CellWidths.of(classifier_cell, density, around)
        codes = records["code"].copy() if settings.use_classes else None
        if has_classes:
            is_ground = given == GROUND
            given[
                widths.choose(points, partial(is_roof_classed_as_ground, points, records["code"], is_ground))
            ] = BUILDING
            return cls(points, given, density, has_classes, codes=codes, around=around)
        kinds = widths.choose(points, lambda cell: classify(records, cell, settings, relief))
        if codes is not None:
            kinds[np.isin(codes, OVERHEAD_CODES) & (given == OTHER)] = OTHER
        if unclassed:
            area = shapely.union_all(shapely.box(*np.transpose(unclassed))).buffer(OVERHANG)
            kinds = np.where(shapely.contains_xy(area, *points.T[:2]), kinds, given)
        return cls(points, kinds, density, has_classes, codes=codes, around=around)

    @property
    def cell_widths(self) -> CellWidths:
        """Return the widths of the cells in which its clusters are mapped."""
        return CellWidths.of(cell_width, self.density, self.around)

    def ground_height(self, points: Floats, margins: Sequence[int] = _GROUND_MARGINS) -> float | None:
        """Return the height of a floor under some points, or None if no ground is seen near them.

        The search widens by each of `margins` in turn, in metres.
        """
        if not (len(points) and len(self.points)):
            return None
        return self._terrain.floor_under(points, margins)

    def clusters(self, settings: Settings) -> Iterator[BuildingCluster]:
        """Yield the points of each group of buildings that touch."""
        found = find_clusters(self.points, self.kinds, self.cell_widths, settings, is_sure=self.has_classes)
        is_grid = not self.has_classes and lattice_width(self.points) is not None
        return (replace(each, survey_density=self.density, is_surface_model=is_grid) for each in found)

    def points_in(self, footprint: BaseGeometry) -> Floats:
        """Return the points in a footprint and on its eaves that may be the building's.

        They are those of the building class, and others that lie on a raised, smooth surface. What the
        survey itself classed as vegetation is never taken, nor is a bridge that passes over.
        """
        footprint = shapely.make_valid(footprint)
        rows = self.rows_in(footprint.buffer(OVERHANG, quad_segs=1))
        rows = rows[~self._is_passing_over(rows, footprint)]
        points = self.points.take(rows, axis=0)
        kinds = self.kinds[rows]
        is_doubtful = self._may_be_roof(points, kinds)
        is_roof = (kinds == BUILDING) | self._is_on_smooth_surface(points, is_doubtful)

        # Sparse or noisy points show no smooth surface. But a house hides the ground, and a tree does not.
        doubtful_count = np.count_nonzero(is_doubtful)
        few = _GROUND_SHARE_UNDER_TREE * len(points)
        is_surface_missed = np.count_nonzero(is_roof) < doubtful_count or self.density < SPARSE_DENSITY
        if doubtful_count > few and is_surface_missed:
            is_ground_inside = shapely.contains_xy(footprint, *points[kinds == GROUND, :2].T)
            if np.count_nonzero(is_ground_inside) < few:
                is_roof |= is_doubtful
        is_roof |= self._is_roof_taken_for_ground(points, kinds, footprint)
        return points.compress(is_roof, axis=0)

    def surroundings(self, points: Floats, footprint: BaseGeometry | None) -> Surroundings:
        """Return what lies in and round a building's footprint, apart from its own `points`.

        Without a footprint, the convex hull of the points stands for it. Water counts as ground.
        """
        if footprint is None:
            footprint = shapely.LineString(np.concatenate([points, points[:1]])).convex_hull
        rows = self.rows_in(shapely.make_valid(footprint).buffer(_SURROUNDINGS_MARGIN, quad_segs=1))
        is_ground = (self.kinds[rows] == GROUND) | self._is_water[rows]
        ground = self.points.take(rows[is_ground], axis=0)
        others = self.points.take(rows[~is_ground], axis=0)
        return Surroundings(ground, _points_not_in(others, points))

    def outskirts(self, footprint: BaseGeometry, others: Iterable[BaseGeometry]) -> Floats:
        """Return the points of roofs and of the ground that may lie on a footprint's overhang, or under it.

        Points that are nearer to one of the `others`, the neighbouring footprints, are left out.
        """
        footprint = shapely.make_valid(footprint)
        rows = self.rows_in(footprint.buffer(MAX_CANOPY_WIDTH))
        points = self.points[rows[np.isin(self.kinds[rows], (BUILDING, GROUND))]]
        return nearest_to(footprint, others, points[np.lexsort(points.T)], MAX_CANOPY_WIDTH)

    def _is_passing_over(self, rows: Ints, footprint: BaseGeometry) -> Mask:
        """Tell which of a footprint's `rows` are on a bridge, or on something else that passes over it.

        It goes on well beyond the footprint. The survey has either classed it as a bridge or a wire, or has
        left it unclassed on a smooth surface that is a storey above what it did class as building.
        """
        is_passing = np.zeros(len(rows), bool)
        least_height = self._height_over_roof(rows)
        if np.count_nonzero(self._may_pass_over(rows, least_height)) < MIN_SMOOTH_PATCH_POINTS:
            return is_passing
        near = self.rows_in(footprint.buffer(2 * MAX_CANOPY_WIDTH, quad_segs=1))
        near = near[self._may_pass_over(near, least_height)]
        near = near[np.lexsort(self.points[near].T)]
        x, y, _ = self.points[near].T
        is_beyond = ~np.asarray(shapely.contains_xy(footprint.buffer(MAX_CANOPY_WIDTH), x, y))
        classed = np.flatnonzero(self._has_overhead_code[near])
        for body in [classed, *smooth_patches(self.points[near], MAX_ROOF_ROUGHNESS)]:
            if np.count_nonzero(is_beyond[body]) >= MIN_SMOOTH_PATCH_POINTS:
                is_passing |= np.isin(rows, near[body])
        return is_passing

    def _height_over_roof(self, rows: Ints) -> float:
        """Return the height a storey above the survey's building points among `rows`, or infinity if few."""
        heights = self.points[rows[self.kinds[rows] == BUILDING], 2]
        if self.has_classes and len(heights) > _LEAST_UNCLASSED_AREA * self.density:
            return median(heights) + STOREY
        return np.inf

    def _may_pass_over(self, rows: Ints, least_height: float) -> Mask:
        """Tell the `rows` that are classed as a bridge or a wire, or unclassed and over `least_height`."""
        is_high = self.points[rows, 2] > least_height
        return np.asarray((self.kinds[rows] == OTHER) & (is_high | self._has_overhead_code[rows]))

    def _is_roof_taken_for_ground(
        self, points: Floats, kinds: NDArray[np.uint8], footprint: BaseGeometry
    ) -> Mask:
        """Tell which of a footprint's ground points are on its roof, as where a house is dug into a slope.

        Such a roof runs on into the hill. It is told by the walls that fall from it along the footprint.
        """
        is_inside = kinds == GROUND
        is_inside[is_inside] = shapely.contains_xy(footprint, *points[is_inside, :2].T)
        if np.count_nonzero(is_inside) < max(_GROUND_SHARE_UNDER_TREE * len(points), MIN_SMOOTH_PATCH_POINTS):
            return np.zeros(len(points), bool)
        around = self.rows_in(footprint.buffer(_SURROUNDINGS_MARGIN, quad_segs=1) - footprint)
        ground = self.points[around[self.kinds[around] == GROUND]]
        rows = np.flatnonzero(is_inside)
        is_inside[rows] = is_sunken_roof(points[rows], ground, footprint)
        return np.asarray(is_inside)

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

    def rows_in(self, area: BaseGeometry) -> Ints:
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
        """Return the heights of the window's ground and water."""
        return Terrain(self.points.compress(self.kinds == GROUND, axis=0), self.points[self._is_water])

    @cached_property
    def _is_water(self) -> Mask:
        """Return whether the survey has classed each point as water."""
        if self.codes is None:
            return np.zeros(len(self.points), bool)
        return np.asarray((self.codes == WATER_CODE) & (self.kinds != BUILDING))

    @cached_property
    def _has_overhead_code(self) -> Mask:
        """Return whether the survey has classed each point as a bridge or a wire."""
        if self.codes is None:
            return np.zeros(len(self.points), bool)
        return np.isin(self.codes, OVERHEAD_CODES)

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

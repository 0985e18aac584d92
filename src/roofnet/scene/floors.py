"""The height of a building's floor, from the ground and the water that a scene shows along its walls."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from roofnet.geometry.arrays import Floats, Mask, median, quantile
from roofnet.model.cloud import MIN_ROOF_CLEARANCE
from roofnet.scene.grid import Grid
from roofnet.scene.ground_filter import nearest_cells

# The number of steps to a metre in which heights are summed. Whole steps sum alike in any order.
_STEPS_A_METRE = 1024
# The number of cells with ground points that give a height.
_LEAST_GROUND_CELLS = 4
# The share of the ground along a building's walls that lies lower than its floor.
_FLOOR_QUANTILE = 0.15
# The distance from a building within which water is looked for, and within which a pit must end, in metres.
_NEIGHBOURHOOD = 20
# A cell and the eight round it.
_AROUND = np.ones((3, 3), bool)


class _Heights:
    """The mean height of some points in cells of a metre."""

    def __init__(self, points: Floats) -> None:
        self._first = np.zeros(2, np.int64)
        self._means = np.empty((0, 0))
        if len(points):
            grid = Grid.over(points, 1.0)
            cells = grid.cells(points)
            counts = grid.count(cells)
            sums = grid.count(cells, np.floor(points[:, 2].round(3) * _STEPS_A_METRE))
            self._first = np.array(grid.first)
            self._means = sums / np.where(counts > 0, counts, np.nan) / _STEPS_A_METRE

    def on(self, grid: Grid) -> Floats:
        """Return the heights in the cells of a grid of whole metres, with nan where there are no points."""
        heights = np.full(grid.shape, np.nan)
        offset = grid.first - self._first
        west, south = np.maximum(offset, 0)
        east, north = np.minimum(offset + grid.shape, self._means.shape)
        if west < east and south < north:
            x, y = offset
            heights[west - x : east - x, south - y : north - y] = self._means[west:east, south:north]
        return heights


class Terrain:
    """The heights of a scene's ground points and water points."""

    def __init__(self, ground: Floats, water: Floats) -> None:
        self._land = _Heights(ground)
        self._water = _Heights(water)

    def floor_under(self, points: Floats, margins: Sequence[int]) -> float | None:
        """Return the height of the floor under a building's points, or None if no ground is seen near them.

        A building that is mostly surrounded by water stands on it. Any other floor is low among the ground
        along the walls, so that on a slope they reach it nearly all round. Pits do not count. The ground is
        looked for within each of `margins` in turn, in whole metres.
        """
        under = Grid.over(points, 1.0)
        water_level = self._water_level(points, under.widened(_NEIGHBOURHOOD))
        if water_level is not None:
            return water_level
        for margin in margins:
            grid = under.widened(margin)
            land = self._land.on(grid)
            heights = land[_is_along_walls(land, _is_covered(points, grid), margin)]
            # From far off, a few cells are the nearest to all of a small building.
            if len(heights) >= (1 if margin == max(margins) else _LEAST_GROUND_CELLS):
                floor = quantile(heights, _FLOOR_QUANTILE)
                pit_level = median(heights) - MIN_ROOF_CLEARANCE
                return floor if floor > pit_level else self._floor_beside_pits(points, margin, pit_level)
        return None

    def _water_level(self, points: Floats, grid: Grid) -> float | None:
        """Return the level of the water round a building's points, or None if there is more land than water.

        Water returns few pulses, so each cell round the building counts as whichever was seen nearest to it.
        """
        water = self._water.on(grid)
        if np.isnan(water).all():
            return None
        is_land = np.isfinite(self._land.on(grid))
        is_covered = _is_covered(points, grid)
        is_beside = ndimage.binary_dilation(is_covered, _AROUND, iterations=2) & ~is_covered
        nearest = tuple(nearest_cells(is_land | np.isfinite(water))[:, is_beside])
        is_wet = ~is_land[nearest]
        return median(water[nearest][is_wet]) if is_wet.mean() > 0.5 else None

    def _floor_beside_pits(self, points: Floats, margin: int, pit_level: float) -> float:
        """Return the floor's height where some of the ground within `margin` metres is under `pit_level`.

        Low ground that ends nearby is a pit, and is left out. A slope or a lower terrace goes on.
        """
        grid = Grid.over(points, 1.0).widened(max(margin, _NEIGHBOURHOOD))
        land = self._land.on(grid)
        is_low = land[tuple(nearest_cells(np.isfinite(land)))] < pit_level
        is_pit = ndimage.binary_fill_holes(~is_low) & is_low
        is_counted = _is_along_walls(land, _is_covered(points, grid), margin) & ~is_pit
        return quantile(land[is_counted], _FLOOR_QUANTILE)


def _is_covered(points: Floats, grid: Grid) -> Mask:
    """Tell the cells of a grid that hold any of the points."""
    return grid.count(grid.cells(points)) > 0


def _is_along_walls(land: Floats, is_covered: Mask, margin: int) -> Mask:
    """Tell the cells of seen ground that are the nearest to some cell in or beside a building.

    `land` is nan where no ground was seen. Ground over `margin` cells away does not count.
    """
    is_along = np.zeros(land.shape, bool)
    # What is classed as ground among the building's own points may be its roof.
    is_unseen = np.isnan(land) | is_covered
    if not is_unseen.all():
        distances, nearest = ndimage.distance_transform_edt(is_unseen, return_indices=True)
        is_served = ndimage.binary_dilation(is_covered, _AROUND) & (distances <= margin)
        is_along[tuple(nearest[:, is_served])] = True
    return is_along

"""The groups of building points that touch, from a map of their share among all points."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial import cKDTree

from roofnet.geometry.arrays import Floats, Ints, Mask, quantile
from roofnet.geometry.clusters import groups
from roofnet.model.cloud import MIN_ROOF_CLEARANCE
from roofnet.scene.cell_widths import FINEST_CELL, CellWidths
from roofnet.scene.grid import Grid
from roofnet.scene.records import BUILDING, GROUND
from roofnet.settings import Settings

# The fewest points that show a shape in plan.
_MIN_CLUSTER_POINTS = 10
# The least standard deviation of a building's points across it, in metres: that of a strip a metre wide.
_MIN_SPREAD = 0.3
# A cell is built on if this share of its points is of a building.
_MIN_BUILDING_SHARE = 0.3
# The usual distance from a cluster's cells to the points on its eaves and facades, in metres.
_FRINGE_WIDTH = 1.0
# The distance from a cluster's cells within which ground points help to shape it, in metres.
_GROUND_REACH = 3.0
# The share of a building's points that lie no higher than its top.
_TOP_QUANTILE = 0.9


@dataclass(frozen=True, eq=False)
class BuildingCluster:
    """The points of buildings that touch, or nearly do."""

    points: Floats
    seen_ground: Floats
    """The ground points round and within the cluster."""
    area: float
    """The area of the cells that the cluster covers, in square metres."""
    is_sure: bool
    """Whether the survey itself says that these are buildings."""
    survey_density: float = 0.0
    """The survey's points a square metre round it, or 0 if that is not known."""
    is_surface_model: bool = False
    """Whether the survey is a grid of heights without classes, in which a crown is as closed as a roof."""

    @property
    def anchor(self) -> tuple[float, float]:
        """Return the x and y of the westernmost point. The block that holds it reconstructs the cluster."""
        is_westernmost = self.points[:, 0] == self.points[:, 0].min()
        x, y, _ = min(self.points[is_westernmost].tolist())
        return x, y

    def is_low(self, points: Floats, floor: float) -> bool:
        """Tell whether nearly all of some points are too low over the nearest ground for a roof.

        `floor` is the height that stands for the ground if none was seen.
        """
        ground = self.seen_ground
        top = quantile(points[:, 2], _TOP_QUANTILE)
        if not len(ground):
            return top < floor + MIN_ROOF_CLEARANCE
        if top >= ground[:, 2].max() + MIN_ROOF_CLEARANCE:
            return False
        _, nearest = cKDTree(ground[:, :2]).query(points[:, :2])
        return quantile(points[:, 2] - ground[nearest, 2], _TOP_QUANTILE) < MIN_ROOF_CLEARANCE


def find_clusters(
    points: Floats, kinds: NDArray[np.uint8], widths: CellWidths, settings: Settings, *, is_sure: bool
) -> Iterator[BuildingCluster]:
    """Yield each group of building points that touch, with the ground points round it.

    `kinds` is the class of each point, and `widths` those of cells that hold a few points. `is_sure` says
    whether the classes are the survey's own.
    """
    is_building = kinds == BUILDING
    if not is_building.any():
        return
    cell = FINEST_CELL if widths.others else widths.usual
    grid = Grid.over(points, cell)
    cells = grid.cells(points)
    if widths.others:
        is_built = _built_cells_of_any_width(grid, widths, points, is_building)
    else:
        is_built = _built_cells(grid, cells, points[:, 2], is_building)
    patches, _ = ndimage.label(is_built)
    areas = np.bincount(patches.ravel()) * cell**2
    patches = np.where(areas[patches] >= settings.min_building_area, patches, 0)

    # Each point goes to the nearest patch, if that is within reach for its class.
    cell_distances, nearest = ndimage.distance_transform_edt(patches == 0, cell, return_indices=True)
    point_patches = patches[tuple(nearest)].ravel()[cells].astype(np.int64)
    distances = cell_distances.ravel()[cells]
    is_member = is_building & (distances <= 1.5 * np.maximum(_FRINGE_WIDTH, widths.at(points)))
    is_member |= (kinds == GROUND) & (distances <= _GROUND_REACH)
    for rows in groups(np.where(is_member, point_patches - 1, -1)):
        members = points[rows[is_building[rows]]]
        if covers_area(members):
            ground = points[rows[~is_building[rows]]]
            yield BuildingCluster(members, ground, areas[point_patches[rows[0]]], is_sure)


def _built_cells_of_any_width(grid: Grid, widths: CellWidths, points: Floats, is_building: Mask) -> Mask:
    """Map the cells of a fine grid that are built on, as the cells of each place's own width show it."""
    centres = (np.indices(grid.shape).reshape(2, -1).T + grid.first + 0.5).astype(float) * grid.size

    def is_built(width: float) -> Mask:
        coarse = Grid.over(points, width)
        built = _built_cells(coarse, coarse.cells(points), points[:, 2], is_building)
        return np.asarray(built.ravel()[coarse.cells(centres)])

    return widths.choose(centres, is_built).reshape(grid.shape)


def _built_cells(grid: Grid, cells: Ints, heights: Floats, is_building: Mask) -> Mask:
    """Map the cells of a grid that are built on, without specks and pinholes. `cells` are the points'."""
    building_cells = cells[is_building]
    # Crowns over a roof do not count against it; ground and shrubs under stray points do.
    is_under = heights <= grid.highest(building_cells, heights[is_building]).ravel()[cells]
    share = grid.count(building_cells) / np.maximum(grid.count(cells, is_under), 1)
    square = np.ones((2, 2), bool)
    closed = ndimage.binary_closing(share > _MIN_BUILDING_SHARE, square)
    return np.asarray(ndimage.binary_opening(closed, square))


def covers_area(points: Floats) -> bool:
    """Tell whether points spread both ways in plan, unlike a garden wall or a strip of facade."""
    if len(points) < _MIN_CLUSTER_POINTS:
        return False
    least_variance = np.linalg.eigvalsh(np.cov(points[:, :2].T))[0]
    return bool(least_variance > _MIN_SPREAD**2)

"""The groups of building points that touch, from a map of their share among all points."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial import cKDTree

from roofnet.geometry.arrays import Floats
from roofnet.geometry.clusters import groups
from roofnet.scene.grid import Grid
from roofnet.scene.records import BUILDING, GROUND
from roofnet.settings import Settings

# Fewer show no shape in plan.
_LEAST_POINTS = 10
# The standard deviation across a strip about a metre wide.
_LEAST_SPREAD = 0.3
# A cell is built on if this share of its points is of a building.
_LEAST_SHARE = 0.3
# In metres. Eaves and facades lie within the first of a cluster, and ground that shapes it within the second.
_EAVES, _SURROUNDINGS = 1.0, 3.0


@dataclass(frozen=True, eq=False)
class BuildingCluster:
    """The points of buildings that touch, or nearly do."""

    points: Floats
    seen_ground: Floats
    """The ground points round and within it."""
    area: float
    is_sure: bool
    """Whether the survey itself says that these are buildings."""

    @property
    def anchor(self) -> tuple[float, float]:
        """Its westernmost point. The block that holds this reconstructs it."""
        x, y, _ = min(self.points[self.points[:, 0] == self.points[:, 0].min()].tolist())
        return x, y

    def heights(self, floor: float) -> Floats:
        """Of its points over the nearest ground; or, if none was seen, over a floor."""
        if not len(self.seen_ground):
            return self.points[:, 2] - floor
        nearest = cKDTree(self.seen_ground[:, :2]).query(self.points[:, :2])[1]
        return np.asarray(self.points[:, 2] - self.seen_ground[nearest, 2])


def find_clusters(
    points: Floats, kinds: NDArray[np.uint8], cell: float, settings: Settings, *, is_sure: bool
) -> Iterator[BuildingCluster]:
    """`cell` is a width in metres that holds a few points."""
    if not (is_building := kinds == BUILDING).any():
        return
    grid = Grid.over(points, cell)
    cells, building_points = grid.cells(points), points[is_building]
    building_cells = cells[is_building]
    # Crowns over a roof do not count against it; ground and shrubs under stray points do.
    is_under = points[:, 2] <= grid.highest(building_cells, building_points[:, 2]).ravel()[cells]
    share = grid.count(building_cells) / np.maximum(grid.count(cells, is_under), 1)
    is_built = ndimage.binary_closing(share > _LEAST_SHARE, np.ones((2, 2), bool))
    cores, _ = ndimage.label(ndimage.binary_opening(is_built, np.ones((2, 2), bool)))
    areas = np.bincount(cores.ravel()) * cell**2
    cores = np.where(areas[cores] >= settings.min_building_area, cores, 0)
    distances, nearest = ndimage.distance_transform_edt(cores == 0, cell, return_indices=True)
    numbers, distances = cores[tuple(nearest)].ravel()[cells].astype(np.int64), distances.ravel()[cells]
    is_member = np.where(
        is_building, distances <= 1.5 * max(_EAVES, cell), (kinds == GROUND) & (distances <= _SURROUNDINGS)
    )
    for rows in groups(np.where(is_member, numbers - 1, -1)):
        if covers_area(members := points[rows[is_building[rows]]]):
            yield BuildingCluster(members, points[rows[~is_building[rows]]], areas[numbers[rows[0]]], is_sure)


def covers_area(points: Floats) -> bool:
    """A garden wall, or a strip of facade that was cut from its cluster, is no building."""
    return len(points) >= _LEAST_POINTS and np.linalg.eigvalsh(np.cov(points[:, :2].T))[0] > _LEAST_SPREAD**2

"""Buildings where no footprints are given, from maps of height and of the share of building points."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import cKDTree

from roofnet.arrays import Floats, Ints, Mask
from roofnet.errors import ReconstructionError
from roofnet.geometry.clusters import components, groups
from roofnet.geometry.planes import local_planes
from roofnet.methods.freeform.arrangement import arrangement_roof
from roofnet.model.cloud import Ground
from roofnet.preprocess.cleaning import clean_points, thin
from roofnet.preprocess.prepare import prepare
from roofnet.regularise.steps import regularise
from roofnet.scene.grid import Grid, neighbour_pairs
from roofnet.segmentation import detect_planes, segment_levels
from roofnet.selection.cost import Cost
from roofnet.settings import Settings

_log = logging.getLogger(__name__)
_LEAST_POINTS = 10
# The standard deviation across a strip about a metre wide.
_LEAST_SPREAD = 0.3
_LEAST_PROBABILITY = 0.3
_LEAST_SMOOTH = 0.3
_VETTED_POINTS = 20_000
_LOWEST_WALL = 1.6
# A cluster splits where its height jumps by so many metres, if both sides have so many square metres.
_JUMP = 2.5
_LEAST_PART = 50.0


@dataclass(frozen=True, eq=False)
class BuildingCluster:
    """The points of buildings that touch."""

    points: Floats
    cell: float

    @property
    def anchor(self) -> tuple[float, float]:
        """Its westernmost point. The block that holds this reconstructs it."""
        x, y, _ = min(self.points[self.points[:, 0] == self.points[:, 0].min()].tolist())
        return x, y

    def outlines(self, settings: Settings) -> list[shapely.Polygon]:
        """One for each part between jumps in height; or none, if it is one building, which finds its own.

        Lines along the jumps are grown until they cut the cluster's regular outline into cells, and each cell
        joins the part that most of its points are in.
        """
        grid = Grid.over(self.points, self.cell)
        parts = _parts(grid.highest(grid.cells(self.points), self.points[:, 2]), self.cell)
        if parts.max() < 1:
            return []
        try:
            cloud = prepare(
                clean_points(self.points), Ground(self.points[:, 2].min() - 3, "default"), settings
            )
            if cloud.scanned_density < settings.min_density:
                return []
            cost = Cost.of(cloud, settings.detail)
            labels = np.where(
                detect_planes(cloud, cost, settings) >= 0,
                parts.ravel()[grid.cells(cloud.points + cloud.origin)],
                -1,
            )
            plans = regularise(arrangement_roof(segment_levels(cloud, labels, cost)), cloud, cost).plans
        except ReconstructionError as error:
            _log.debug("the cluster at %.0f, %.0f is not split: %s", *self.anchor, error)
            return []
        outlines = shapely.transform(np.array(plans), lambda plan: plan + cloud.origin[:2])
        return [
            outline
            for outline in outlines
            if _covers_area(self.points[shapely.contains_xy(outline, *self.points.T[:2])])
        ]


def find_clusters(
    points: Floats, is_building: Mask, cell: float, settings: Settings, *, is_sure: bool
) -> Iterator[BuildingCluster]:
    """`cell` is a width in metres that holds a few points. Unless classes are sure, clusters are vetted."""
    if not is_building.any():
        return
    grid = Grid.over(points, cell)
    cells, building_points = grid.cells(points), points[is_building]
    building_cells = cells[is_building]
    # Crowns over a roof do not count against it; ground and shrubs under stray points do.
    is_under = points[:, 2] <= grid.highest(building_cells, building_points[:, 2]).ravel()[cells]
    probability = grid.count(building_cells) / np.maximum(grid.count(cells, is_under), 1)
    is_built = ndimage.binary_closing(probability > _LEAST_PROBABILITY, np.ones((2, 2), bool))
    cores, _ = ndimage.label(ndimage.binary_opening(is_built, np.ones((2, 2), bool)))
    is_large = np.bincount(cores.ravel()) * cell**2 >= settings.min_building_area
    cores = np.where(is_large[cores], cores, 0)
    # Eaves and facades lie in the cells just outside.
    numbers = np.where(cores > 0, cores, ndimage.maximum_filter(cores, 5 if cell < 1 else 3))
    lowest = ndimage.minimum_filter(-grid.highest(cells, -points[:, 2]), 5).ravel()
    is_boundary = ndimage.binary_dilation((numbers == 0) & (grid.count(cells) > 0), iterations=2).ravel()
    for rows in groups(numbers.ravel()[building_cells].astype(np.int64) - 1):
        boundary = rows[is_boundary[building_cells[rows]]]
        # A knoll that the ground filter has cut off has no wall round it.
        is_walled = (
            not len(boundary)
            or np.median(building_points[boundary, 2] - lowest[building_cells[boundary]]) > _LOWEST_WALL
        )
        if _covers_area(building_points[rows]) and (
            is_sure or (is_walled and _is_smooth(building_points[rows]))
        ):
            yield BuildingCluster(building_points[rows], cell)


def _covers_area(points: Floats) -> bool:
    """A garden wall, or a strip of facade that was cut from its cluster, is no building."""
    return len(points) >= _LEAST_POINTS and np.linalg.eigvalsh(np.cov(points[:, :2].T))[0] > _LEAST_SPREAD**2


def _is_smooth(points: Floats) -> bool:
    """A dense crown can pass for a roof point by point, but little of it lies in planes."""
    points, _ = thin(clean_points(points - points.min(axis=0).round()), _VETTED_POINTS)
    distances, near = cKDTree(points).query(points, list(range(1, min(len(points), 10) + 1)))
    roughness = local_planes(points, np.asarray(near, np.int64))[1]
    return bool(np.mean(roughness < 0.03 + 0.04 * np.asarray(distances)[:, -1]) > _LEAST_SMOOTH)


def _parts(heights: Floats, cell: float) -> Ints:
    """For every cell, the nearest of the large patches within which the height nowhere jumps."""
    firsts, seconds = neighbour_pairs(heights)
    seen = np.where(np.isfinite(heights), heights, np.nan).ravel()
    is_joined = np.abs(seen[seconds] - seen[firsts]) < max(_JUMP, 2 * cell)
    patches = components(heights.size, firsts[is_joined], seconds[is_joined])
    is_large = (np.bincount(patches) * cell**2 >= _LEAST_PART)[patches].reshape(heights.shape)
    if not is_large.any():
        return np.zeros(heights.shape, np.int64)
    nearest = ndimage.distance_transform_edt(~is_large, return_distances=False, return_indices=True)
    return np.unique(patches.reshape(heights.shape)[tuple(nearest)], return_inverse=True)[1].reshape(
        heights.shape
    )

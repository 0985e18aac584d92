"""What every method starts from: the planes, the borders between them, and the outline."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
import shapely

from roofnet.arrays import Floats, Ints
from roofnet.errors import ReconstructionError
from roofnet.geometry.grid import cell_leaders
from roofnet.geometry.mesh import Mesh, alpha_mesh
from roofnet.model.cloud import BuildingCloud
from roofnet.outline.regular import edge_votes, is_courtyard, main_axes, regular_outline
from roofnet.planes.alignment import align_planes, facings
from roofnet.planes.borders import Border, find_borders
from roofnet.planes.growing import grown_regions
from roofnet.planes.moments import as_heights, fit_planes, moments_of
from roofnet.planes.ransac import ransac_regions
from roofnet.planes.refinement import refine_planes
from roofnet.settings import Settings


@dataclass(frozen=True, eq=False)
class Segmentation:
    cloud: BuildingCloud
    labels: Ints
    """The plane of each of the cloud's points, or -1."""
    planes: Floats
    """Rows of slope in x, slope in y and intercept, the largest first."""
    mesh: Mesh
    directions: Floats
    """The angles, up to half turns, that the building's walls run at."""
    outline: shapely.Polygon

    @cached_property
    def borders(self) -> list[Border]:
        return find_borders(self.cloud.points, self.mesh, self.labels, self.planes, self.cloud.spacing)

    def heights(self, plan: Floats) -> Floats:
        """Of every plane, in columns, over some points."""
        return plan[:, :2] @ self.planes[:, :2].T + self.planes[:, 2]

    def flatten_dormers(self, dormers: Mapping[int, list[int]]) -> Self:
        """The same, with the dormer candidates laid onto the lowest of their parent planes."""
        if not dormers:
            return self
        labels, points = self.labels.copy(), self.cloud.points.copy()
        for plane, parents in dormers.items():
            rows = np.flatnonzero(self.labels == plane)
            heights = self.heights(points[rows])[:, parents]
            labels[rows], points[rows, 2] = np.array(parents)[heights.argmin(axis=1)], heights.min(axis=1)
        return replace(self, cloud=replace(self.cloud, points=points), labels=labels)


def detect_planes(cloud: BuildingCloud, settings: Settings) -> Ints:
    """The plane of each point, from 0 up by size, or -1."""
    if settings.plane_detection == "growing":
        return refine_planes(grown_regions(cloud), cloud)
    axes = main_axes(*edge_votes(cloud, _mesh(cloud, np.flatnonzero(cloud.is_roof))))
    allowed = facings(axes, diagonals=settings.diagonal_planes)
    return refine_planes(ransac_regions(cloud, np.flatnonzero(cloud.is_raised), allowed), cloud)


def segment(cloud: BuildingCloud, labels: Ints, settings: Settings) -> Segmentation:
    if labels.max() < 0:
        raise ReconstructionError("no roof plane was found")
    moments, labels = moments_of(cloud.points, labels, labels.max() + 1), _seen_from_above(cloud, labels)
    mesh = _mesh(cloud, np.flatnonzero(labels >= 0))
    angles, weights = edge_votes(cloud, mesh)
    # A slope shows its direction far more exactly than an edge of its size.
    x, y, _, _ = fit_planes(moments).T
    certainty = 20 * moments[:, 3, 3] / cloud.density * np.minimum(x**2 + y**2, 0.2)
    axes = main_axes(np.append(angles, np.arctan2(y, x)), np.append(weights, certainty))
    allowance = max(0.2 * cloud.noise, 0.008)
    planes = as_heights(align_planes(moments, facings(axes, diagonals=settings.diagonal_planes), allowance))
    directions = np.append(axes, axes + math.pi / 2)
    outline = cloud.footprint or regular_outline(cloud, mesh, directions, labels >= 0)
    return Segmentation(cloud, labels, planes, mesh, directions, outline)


def segment_levels(cloud: BuildingCloud, labels: Ints) -> Segmentation:
    """For labels that are no planes but parts of any shape. Each counts as level, above all points."""
    if labels.max() < 0:
        raise ReconstructionError("no roof was found")
    planes, labels = np.zeros((labels.max() + 1, 3)), _seen_from_above(cloud, labels)
    mesh = _mesh(cloud, np.flatnonzero(labels >= 0))
    planes[:, 2] = cloud.points[:, 2].max() + np.linspace(0, 1, len(planes))
    axes = main_axes(*edge_votes(cloud, mesh))
    directions = np.append(axes, axes + math.pi / 2)
    return Segmentation(
        cloud, labels, planes, mesh, directions, regular_outline(cloud, mesh, directions, labels >= 0)
    )


def _seen_from_above(cloud: BuildingCloud, labels: Ints) -> Ints:
    """Slanting pulses reach balconies and porches under the eaves, but a roof has one height at a place."""
    rows, size, heights = np.flatnonzero(labels >= 0), 1.3 * cloud.spacing, cloud.points[:, 2]
    tops = cell_leaders(cloud.principal_points, rows[np.argsort(-heights[rows])], size, np.inf)
    return np.where(heights < heights[tops] - 0.5 - 3 * size, -1, labels)


def _mesh(cloud: BuildingCloud, rows: Ints) -> Mesh:
    if mesh := alpha_mesh(cloud.points, rows, partial(is_courtyard, cloud=cloud)):
        return mesh
    raise ReconstructionError("the roof points lie in one line")

"""What every method starts from: the planes, the borders between them, and the outline."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
import shapely

from roofnet.errors import ReconstructionError
from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.clusters import groups
from roofnet.geometry.mesh import Mesh, alpha_mesh
from roofnet.model.cloud import BuildingCloud
from roofnet.model.roof import Roof
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.outline.regular import edge_votes, is_courtyard, main_axes, regular_outline
from roofnet.reconstruction.planes.alignment import align_planes, facings
from roofnet.reconstruction.planes.borders import Border, find_borders
from roofnet.reconstruction.planes.growing import grown_regions
from roofnet.reconstruction.planes.moments import (
    LEAST_POINTS,
    as_equations,
    as_heights,
    fit_planes,
    moments_of,
    residuals,
    sums_of_squares,
)
from roofnet.reconstruction.planes.ransac import ransac_regions
from roofnet.reconstruction.planes.refinement import refine_planes
from roofnet.reconstruction.preprocess.visibility import seen_from_above
from roofnet.settings import Settings


@dataclass(frozen=True, eq=False)
class Segmentation:
    cloud: BuildingCloud
    cost: Cost
    labels: Ints
    """The plane of each of the cloud's points, or -1."""
    planes: Floats
    """Rows of slope in x, slope in y and intercept, the largest first."""
    mesh: Mesh
    directions: Floats
    """The angles, up to half turns, that the building's walls run at."""
    outline: shapely.Polygon
    facings: Floats
    """The angles that planes are aligned to."""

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
        for rows in groups(np.where(np.isin(self.labels, list(dormers)), self.labels, -1)):
            parents = dormers[self.labels[rows[0]]]
            heights = points[rows, :2] @ self.planes[parents, :2].T + self.planes[parents, 2]
            labels[rows], points[rows, 2] = np.array(parents)[heights.argmin(axis=1)], heights.min(axis=1)
        return replace(self, cloud=replace(self.cloud, points=points), labels=labels)

    def refit(self, roof: Roof) -> Self | None:
        """With each plane fitted to the points on its faces in a roof. None if that gains too little."""
        cloud, cost, count = self.cloud, self.cost, len(self.planes)
        numbers = {tuple(plane): number for number, plane in enumerate(self.planes.tolist())}
        face_labels = np.array([*(numbers[face.plane] for face in roof.faces), -1])
        rows = np.flatnonzero(self.labels >= 0)
        points = cloud.points.take(rows, axis=0)
        found = face_labels[roof.cells.locate(points)]
        before = as_equations(self.planes)
        is_on = np.abs(residuals(points, before, found)) < cloud.inlier_distance
        moments = moments_of(points, np.where(is_on, found, -1), count)
        planes, is_fitted = self.planes.copy(), moments[:, 3, 3] >= LEAST_POINTS
        if not is_fitted.any():
            return None
        moments = moments[is_fitted]
        gains = sums_of_squares(moments, before[is_fitted]) - sums_of_squares(moments, fit_planes(moments))
        # Where a plane has lost its face, its neighbours now meet, and need a border of their own.
        is_lost = (np.bincount(face_labels[:-1], minlength=count) == 0)[self.labels[rows]] & (found >= 0)
        if gains.max() * cost.area_per_point / cost.scale**2 < cost.face and not is_lost.any():
            return None
        equations = align_planes(moments, self.facings, cloud.noise)
        planes[is_fitted], labels = as_heights(equations), self.labels.copy()
        labels[rows[is_lost]] = found[is_lost]
        return replace(self, labels=labels, planes=planes)


def detect_planes(cloud: BuildingCloud, cost: Cost, settings: Settings) -> Ints:
    """The plane of each point, from 0 up by size, or -1."""
    if settings.plane_detection == "growing":
        return refine_planes(grown_regions(cloud), cloud, cost)
    axes = main_axes(*edge_votes(cloud, _mesh(cloud, np.flatnonzero(cloud.is_roof))))
    allowed = facings(axes, diagonals=settings.diagonal_planes)
    return refine_planes(ransac_regions(cloud, np.flatnonzero(cloud.is_raised), allowed), cloud, cost)


def segment(cloud: BuildingCloud, labels: Ints, cost: Cost, settings: Settings) -> Segmentation:
    if labels.max() < 0:
        raise ReconstructionError("no roof plane was found")
    moments = moments_of(cloud.points, labels, labels.max() + 1)
    labels = seen_from_above(cloud.points, labels, cloud.spacing)
    mesh = _mesh(cloud, np.flatnonzero(labels >= 0))
    axes = _axes(cloud, mesh, moments)
    allowed = facings(axes, diagonals=settings.diagonal_planes)
    planes = as_heights(align_planes(moments, allowed, cloud.noise))
    directions = np.append(axes, axes + math.pi / 2)
    outline = cloud.footprint or regular_outline(cloud, mesh, directions, labels >= 0)
    return Segmentation(cloud, cost, labels, planes, mesh, directions, outline, allowed)


def segment_levels(
    cloud: BuildingCloud, labels: Ints, cost: Cost, slopes: Ints | None = None
) -> Segmentation:
    """For labels that are no planes but parts of any shape. Each is laid onto a level of its own.

    `slopes` are the points' true planes, if they are known. They help to fix the directions of the walls.
    """
    if labels.max() < 0:
        raise ReconstructionError("no roof was found")
    sums = moments_of(cloud.points, labels, labels.max() + 1)[:, 3]
    labels = seen_from_above(cloud.points, labels, cloud.spacing)
    mesh = _mesh(cloud, np.flatnonzero(labels >= 0))
    slopes = np.where(labels >= 0, -1 if slopes is None else slopes, -1)
    axes = _axes(cloud, mesh, moments_of(cloud.points, slopes, slopes.max() + 1))
    directions = np.append(axes, axes + math.pi / 2)
    outline = regular_outline(cloud, mesh, directions, labels >= 0)
    planes, points = np.zeros((len(sums), 3)), cloud.points.copy()
    # A storey apart, in the order of their heights.
    planes[:, 2] = cloud.ground.height + 3.0 * (
        1 + (sums[:, 2] / np.maximum(sums[:, 3], 1)).argsort().argsort()
    )
    points[:, 2] = planes[labels, 2]
    return Segmentation(
        replace(cloud, points=points), cost, labels, planes, mesh, directions, outline, directions
    )


def _axes(cloud: BuildingCloud, mesh: Mesh, moments: Floats) -> Floats:
    angles, weights = edge_votes(cloud, mesh)
    # A slope shows its direction far more exactly than an edge of its size.
    x, y, _, _ = fit_planes(moments).T
    certainty = 20 * moments[:, 3, 3] / cloud.density * np.minimum(x**2 + y**2, 0.2)
    return main_axes(np.append(angles, np.arctan2(y, x)), np.append(weights, certainty))


def _mesh(cloud: BuildingCloud, rows: Ints) -> Mesh:
    if mesh := alpha_mesh(cloud.points, rows, cloud.seen_ground, partial(is_courtyard, cloud=cloud)):
        return mesh
    raise ReconstructionError("the roof points lie in one line")

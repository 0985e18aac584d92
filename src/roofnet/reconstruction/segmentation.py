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
from roofnet.reconstruction.planes.growing import grow_regions
from roofnet.reconstruction.planes.moments import (
    MIN_PLANE_POINTS,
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

# The height between the levels on which `segment_levels` lays the parts of a roof, in metres.
_LEVEL_SPACING = 3.0


@dataclass(frozen=True, eq=False)
class Segmentation:
    """A building's roof planes, the plane of each of its points, and its outline."""

    cloud: BuildingCloud
    cost: Cost
    labels: Ints
    """The plane of each of the cloud's points, or -1."""
    planes: Floats
    """The planes as rows of slope in x, slope in y and intercept, the largest first."""
    mesh: Mesh
    """The triangles in plan between the points that are on planes."""
    directions: Floats
    """The angles, up to half turns, that the building's walls run at."""
    outline: shapely.Polygon
    """The given footprint, or else the outline that was drawn round the mesh."""
    facings: Floats
    """The angles, up to half turns, that aligned planes may face."""

    @cached_property
    def borders(self) -> list[Border]:
        """Return the chains along which one plane's points end and another's begin."""
        return find_borders(self.cloud.points, self.mesh, self.labels, self.planes, self.cloud.spacing)

    def heights(self, plan: Floats) -> Floats:
        """Return the height of every plane over some places, with a row a place and a column a plane."""
        return plan[:, :2] @ self.planes[:, :2].T + self.planes[:, 2]

    def flatten_dormers(self, dormers: Mapping[int, list[int]]) -> Self:
        """Return a copy in which each dormer candidate's points are laid onto the lowest parent plane.

        `dormers` gives the parent planes of each plane that is a dormer candidate.
        """
        if not dormers:
            return self
        labels = self.labels.copy()
        points = self.cloud.points.copy()
        dormer_labels = np.where(np.isin(self.labels, list(dormers)), self.labels, -1)
        for rows in groups(dormer_labels):
            parents = dormers[self.labels[rows[0]]]
            heights = points[rows, :2] @ self.planes[parents, :2].T + self.planes[parents, 2]
            labels[rows] = np.array(parents)[heights.argmin(axis=1)]
            points[rows, 2] = heights.min(axis=1)
        return replace(self, cloud=replace(self.cloud, points=points), labels=labels)

    def refit(self, roof: Roof) -> Self | None:
        """Fit each plane again to the points on its faces in a roof. Return None if that gains too little."""
        cloud = self.cloud
        cost = self.cost
        count = len(self.planes)
        numbers = {tuple(plane): number for number, plane in enumerate(self.planes.tolist())}
        face_labels = np.array([*(numbers[face.plane] for face in roof.faces), -1])
        rows = np.flatnonzero(self.labels >= 0)
        points = cloud.points.take(rows, axis=0)
        found = face_labels[roof.cells.locate(points)]
        before = as_equations(self.planes)
        is_on = np.abs(residuals(points, before, found)) < cloud.inlier_distance
        moments = moments_of(points, np.where(is_on, found, -1), count)
        is_fitted = moments[:, 3, 3] >= MIN_PLANE_POINTS
        if not is_fitted.any():
            return None
        moments = moments[is_fitted]
        gains = sums_of_squares(moments, before[is_fitted]) - sums_of_squares(moments, fit_planes(moments))
        # Where a plane has lost its face, its neighbours now meet, and need a border of their own.
        is_lost = (np.bincount(face_labels[:-1], minlength=count) == 0)[self.labels[rows]] & (found >= 0)
        if gains.max() * cost.area_per_point / cost.scale**2 < cost.face and not is_lost.any():
            return None
        planes = self.planes.copy()
        planes[is_fitted] = as_heights(align_planes(moments, self.facings, cloud.noise))
        labels = self.labels.copy()
        labels[rows[is_lost]] = found[is_lost]
        return replace(self, labels=labels, planes=planes)


def detect_planes(cloud: BuildingCloud, cost: Cost, settings: Settings) -> Ints:
    """Return the roof plane of each point, numbered from 0 with the largest first, or -1.

    Rough regions come from region growing (Boltcheva et al.) or from aligned RANSAC (Goebbels and
    Pohle-Fröhlich), as the settings say. They are then merged, dropped and regrown by the cost.
    """
    if settings.plane_detection == "growing":
        return refine_planes(grow_regions(cloud), cloud, cost)
    mesh = _roof_mesh(cloud, np.flatnonzero(cloud.is_roof))
    axes = main_axes(*edge_votes(cloud, mesh))
    allowed = facings(axes, diagonals=settings.diagonal_planes)
    regions = ransac_regions(cloud, np.flatnonzero(cloud.is_raised), allowed)
    return refine_planes(regions, cloud, cost)


def segment(cloud: BuildingCloud, labels: Ints, cost: Cost, settings: Settings) -> Segmentation:
    """Fit and align the planes that `labels` gives the points, and draw the outline if none is given.

    Raise ReconstructionError if there is no plane, or if the points have no outline.
    """
    if labels.max() < 0:
        raise ReconstructionError("no roof plane was found")
    moments = moments_of(cloud.points, labels, labels.max() + 1)
    labels = seen_from_above(cloud.points, labels, cloud.spacing)
    mesh = _roof_mesh(cloud, np.flatnonzero(labels >= 0))
    axes = _building_axes(cloud, mesh, moments)
    allowed = facings(axes, diagonals=settings.diagonal_planes)
    planes = as_heights(align_planes(moments, allowed, cloud.noise))
    directions = np.append(axes, axes + math.pi / 2)
    outline = cloud.footprint
    if not outline:
        outline = regular_outline(cloud, mesh, directions, labels >= 0)
    return Segmentation(cloud, cost, labels, planes, mesh, directions, outline, allowed)


def segment_levels(
    cloud: BuildingCloud, labels: Ints, cost: Cost, slopes: Ints | None = None
) -> Segmentation:
    """Segment a roof whose `labels` are no planes but parts of any shape, by laying each onto its own level.

    `slopes` are the points' true planes, if they are known. They help to fix the directions of the walls.
    """
    if labels.max() < 0:
        raise ReconstructionError("no roof was found")
    sums = moments_of(cloud.points, labels, labels.max() + 1)[:, 3]
    labels = seen_from_above(cloud.points, labels, cloud.spacing)
    mesh = _roof_mesh(cloud, np.flatnonzero(labels >= 0))
    slopes = np.full(len(labels), -1) if slopes is None else np.where(labels >= 0, slopes, -1)
    axes = _building_axes(cloud, mesh, moments_of(cloud.points, slopes, slopes.max() + 1))
    directions = np.append(axes, axes + math.pi / 2)
    outline = regular_outline(cloud, mesh, directions, labels >= 0)

    # The levels keep the order of the parts' mean heights.
    ranks = (sums[:, 2] / np.maximum(sums[:, 3], 1)).argsort().argsort()
    planes = np.zeros((len(sums), 3))
    planes[:, 2] = cloud.ground.height + _LEVEL_SPACING * (1 + ranks)
    points = cloud.points.copy()
    points[:, 2] = planes[labels, 2]
    levelled = replace(cloud, points=points)
    return Segmentation(levelled, cost, labels, planes, mesh, directions, outline, directions)


def _building_axes(cloud: BuildingCloud, mesh: Mesh, moments: Floats) -> Floats:
    """Return a building's main axes, from its edges and from the fall of the planes with these moments."""
    angles, weights = edge_votes(cloud, mesh)
    # A slope shows its direction far more exactly than an edge of its size.
    x, y, _, _ = fit_planes(moments).T
    slope_weights = 20 * moments[:, 3, 3] / cloud.density * np.minimum(x**2 + y**2, 0.2)
    return main_axes(np.append(angles, np.arctan2(y, x)), np.append(weights, slope_weights))


def _roof_mesh(cloud: BuildingCloud, rows: Ints) -> Mesh:
    """Triangulate some of a cloud's points in plan, leaving its courtyards open."""
    mesh = alpha_mesh(cloud.points, rows, cloud.seen_ground, partial(is_courtyard, cloud=cloud))
    if mesh is None:
        raise ReconstructionError("the roof points lie in one line")
    return mesh

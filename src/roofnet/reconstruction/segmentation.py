"""What every method starts from: the planes, the borders between them, and the outline."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import shapely

from roofnet.errors import ReconstructionError
from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.clusters import groups
from roofnet.geometry.mesh import Mesh
from roofnet.model.cloud import BuildingCloud
from roofnet.model.roof import Roof
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.outline.boundary import mesh_one_house
from roofnet.reconstruction.outline.directions import house_axes, wall_directions
from roofnet.reconstruction.outline.drawing import draw_outline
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
    fitted_borders: dict[Hashable, Any] = field(default_factory=dict)
    """The lines that have been fitted to its borders. Its copies with other planes or labels share them."""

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
    (axes,) = house_axes(mesh_one_house(cloud, cloud.is_roof), None)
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
    visible = seen_from_above(cloud.points, labels, cloud.spacing)
    house = mesh_one_house(cloud, visible >= 0)
    (axes,) = house_axes(house, labels)
    allowed = facings(axes, diagonals=settings.diagonal_planes)
    planes = as_heights(align_planes(moments, allowed, cloud.noise))
    outline = cloud.footprint
    if not outline:
        outline = draw_outline(house, axes, cost)
    return Segmentation(cloud, cost, visible, planes, house.mesh, wall_directions(axes), outline, allowed)

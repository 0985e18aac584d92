"""A roof from the graph of borders between its planes' points, after Boltcheva et al.

Ridges are the borders that lie on their planes' intersection, and corners the triangles where three planes
meet. The rest are step edges, whose vertices the extruder splits into one for each height.
"""

from collections import defaultdict

import numpy as np
import shapely

from roofnet.geometry.arrays import Floats
from roofnet.geometry.cells import cut
from roofnet.geometry.polylines import Line, visvalingam
from roofnet.model.roof import Roof, roof_of_cells
from roofnet.reconstruction.methods.freeform.labelling import label_cells
from roofnet.reconstruction.planes.borders import OUTSIDE, Border
from roofnet.reconstruction.segmentation import Segmentation

# In point spacings: how near to its planes' intersection a ridge's border runs, and the side of a square as
# large as the smallest bend that is kept.
_RIDGE_CUTOFF = 1.5
_LEAST_BEND = 1.6
# How firmly a corner is held to its triangle, against the ridges that draw it onto their planes.
_ANCHOR = 1e-4


def topology_roof(segmentation: Segmentation) -> Roof:
    corners = _corners(segmentation)
    lines = [_polyline(border, corners, segmentation) for border in segmentation.borders]
    cells, _ = cut(
        segmentation.outline, [line for line in lines if len(line) > 1 and np.ptp(line, axis=0).any()]
    )
    return roof_of_cells(cells, label_cells(cells, segmentation)[0], segmentation.planes, "topology")


def _ridge_at(border: Border, points: Floats, spacing: float) -> Line | None:
    is_near = border.ridge and np.median(np.abs(border.ridge.residuals(points))) < _RIDGE_CUTOFF * spacing
    return border.ridge if is_near else None


def _corners(segmentation: Segmentation) -> dict[int, Floats]:
    """Each corner, moved onto the two or three planes that meet there."""
    spacing = segmentation.cloud.spacing
    ridges: dict[int, list[Line]] = defaultdict(list)
    for border in segmentation.borders:
        for end, points in zip(border.ends or (), (border.points[:6], border.points[-6:]), strict=False):
            if end != OUTSIDE:
                ridges[end] += filter(None, [_ridge_at(border, points, spacing)])
    corners = {}
    for triangle, lines in ridges.items():
        centre = segmentation.cloud.points[segmentation.mesh.triangles[triangle], :2].mean(axis=0)
        rows = np.array(lines).reshape(-1, 3)
        normals, misses = rows[:, :2], rows[:, 2] - rows[:, :2] @ centre
        move = np.linalg.solve(normals.T @ normals + _ANCHOR * np.eye(2), misses @ normals)
        corners[triangle] = centre + move if np.linalg.norm(move) < 4 * _RIDGE_CUTOFF * spacing else centre
    return corners


def _polyline(border: Border, corners: dict[int, Floats], segmentation: Segmentation) -> Floats:
    spacing, points = segmentation.cloud.spacing, border.points.copy()
    if border.ridge:
        residuals = border.ridge.residuals(points)
        is_on = np.abs(residuals) < _RIDGE_CUTOFF * spacing
        is_on |= np.count_nonzero(is_on) > 0.8 * len(points)
        points[is_on] -= residuals[is_on, None] * border.ridge[:2]
    if border.ends is None:
        return visvalingam(points, (_LEAST_BEND * spacing) ** 2)
    start, end = border.ends
    points = np.vstack([corners.get(start, points[0]), points, corners.get(end, points[-1])])
    points = visvalingam(points, (_LEAST_BEND * spacing) ** 2)
    # The mesh stops short of the outline, so a border that leaves it runs on until it has crossed.
    for index, inner, is_open in ((0, 1, start == OUTSIDE), (-1, -2, end == OUTSIDE)):
        if is_open:
            ahead = points[index] - points[inner]
            extension = 1.5 + 3 * segmentation.outline.boundary.distance(shapely.Point(points[index]))
            points[index] += ahead * extension / (np.linalg.norm(ahead) + 1e-9)
    return points

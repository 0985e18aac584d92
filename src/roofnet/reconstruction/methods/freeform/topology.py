"""A roof from the graph of borders between its planes' points, after Boltcheva et al.

Ridges are the borders that lie on their planes' intersection, and corners the triangles where three planes
meet. The rest are step edges, whose vertices the extruder splits into one for each height.
"""

import numpy as np
import shapely

from roofnet.geometry.arrays import Floats
from roofnet.geometry.cells import cut
from roofnet.geometry.polylines import Line, visvalingam
from roofnet.model.roof import Roof, roof_of_cells
from roofnet.reconstruction.methods.freeform.labelling import label_cells
from roofnet.reconstruction.planes.borders import OUTSIDE, Border
from roofnet.reconstruction.segmentation import Segmentation

# The farthest that a ridge's border runs from its planes' intersection, in point spacings.
_RIDGE_SPACINGS = 1.5
# The side of a square as large as the smallest bend that is kept, in point spacings.
_MIN_BEND_SPACINGS = 1.6
# The weight that holds a corner to its triangle, against that of each ridge that draws it onto its planes.
_CORNER_STIFFNESS = 1e-4
# The number of a border's places, at one end, that tell whether it is a ridge there.
_END_PLACES = 6


def topology_roof(segmentation: Segmentation) -> Roof:
    """Cut the outline along the simplified borders between planes, and give each cell a plane."""
    corners = _place_corners(segmentation)
    polylines = [_simplify_border(border, corners, segmentation) for border in segmentation.borders]
    polylines = [line for line in polylines if len(line) > 1 and np.ptp(line, axis=0).any()]
    cells, _ = cut(segmentation.outline, polylines)
    labels = label_cells(cells, segmentation)
    return roof_of_cells(cells, labels, segmentation.planes, "topology")


def _runs_along(ridge: Line, points: Floats, spacing: float) -> bool:
    """Tell whether most of some places of a border lie on the intersection of its planes."""
    return bool(np.median(np.abs(ridge.residuals(points))) < _RIDGE_SPACINGS * spacing)


def _place_corners(segmentation: Segmentation) -> dict[int, Floats]:
    """Place a corner for each triangle where three planes meet, moved onto the ridges that end there."""
    spacing = segmentation.cloud.spacing
    ridges: dict[int, list[Line]] = {}
    for border in segmentation.borders:
        if border.ends is None:
            continue
        end_places = border.points[:_END_PLACES], border.points[-_END_PLACES:]
        for triangle, places in zip(border.ends, end_places, strict=True):
            if triangle == OUTSIDE:
                continue
            lines = ridges.setdefault(triangle, [])
            if border.ridge and _runs_along(border.ridge, places, spacing):
                lines.append(border.ridge)

    corners = {}
    for triangle, lines in ridges.items():
        centre = segmentation.cloud.points[segmentation.mesh.triangles[triangle], :2].mean(axis=0)
        rows = np.array(lines).reshape(-1, 3)
        normals = rows[:, :2]
        misses = rows[:, 2] - normals @ centre
        move = np.linalg.solve(normals.T @ normals + _CORNER_STIFFNESS * np.eye(2), misses @ normals)
        is_near = np.linalg.norm(move) < 4 * _RIDGE_SPACINGS * spacing
        corners[triangle] = centre + move if is_near else centre
    return corners


def _simplify_border(border: Border, corners: dict[int, Floats], segmentation: Segmentation) -> Floats:
    """Return a border as a polyline of few vertices, which lies on its ridge where it runs near it.

    `corners` gives the place at which a border ends in each triangle where three planes meet.
    """
    spacing = segmentation.cloud.spacing
    min_bend_area = (_MIN_BEND_SPACINGS * spacing) ** 2
    points = border.points.copy()
    if border.ridge:
        residuals = border.ridge.residuals(points)
        is_on = np.abs(residuals) < _RIDGE_SPACINGS * spacing
        if np.count_nonzero(is_on) > 0.8 * len(points):
            is_on[:] = True
        points[is_on] -= residuals[is_on, None] * border.ridge[:2]
    if border.ends is None:
        return visvalingam(points, min_bend_area)
    start, end = border.ends
    points = np.vstack([corners.get(start, points[0]), points, corners.get(end, points[-1])])
    points = visvalingam(points, min_bend_area)
    if start == OUTSIDE:
        points[0] = _beyond_outline(points[0], points[1], segmentation.outline)
    if end == OUTSIDE:
        points[-1] = _beyond_outline(points[-1], points[-2], segmentation.outline)
    return points


def _beyond_outline(tip: Floats, before: Floats, outline: shapely.Polygon) -> Floats:
    """Carry a border on from `before` past its `tip` until it has crossed the outline, and return its end.

    The mesh stops short of the outline, and so does a border that leaves it.
    """
    ahead = tip - before
    extension = 1.5 + 3 * outline.boundary.distance(shapely.Point(tip))
    return np.asarray(tip + ahead * extension / (np.linalg.norm(ahead) + 1e-9))

"""The standard errors of a template's fitted parameters."""

import math

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.geometry.distance import robust_distance
from roofnet.geometry.rings import edges
from roofnet.geometry.tops import tops_at
from roofnet.model.cloud import BuildingCloud
from roofnet.model.roof import SAME_PLACE
from roofnet.reconstruction.methods.primitive.uncertainty import edge_error, strip_error
from roofnet.reconstruction.methods.template.fitting import Placed, vertex_moves

# The energy draws an edge only weakly to the last points. Each of its ends is so many times less sure than a
# primitive's edge, as `benchmarks/standard_errors.py` measures.
_LOOSENESS = 4.0


def standard_errors(placed: Placed, points: Floats, cloud: BuildingCloud) -> dict[str, float]:
    """Return the standard errors of a fitted template's parameters and orientation, by attribute name.

    They are those of a least-squares fit to the points and to the edges that those show, in metres, and in
    degrees for the orientation. `points` are in the cloud's frame.
    """
    template = placed.template
    vertices = placed.vertices
    scale = cloud.tolerance
    points = placed.to_local(points)
    heights, _ = tops_at(points, vertices, placed.triangles)
    is_on = np.abs(points[:, 2] - heights) < cloud.inlier_distance
    # Points are laid just under their faces. One beyond an edge would seem to fix that to within the noise.
    points[:, 2] = heights - SAME_PLACE
    _, _, curvature = robust_distance(points.compress(is_on, axis=0), vertices, placed.triangles, scale)
    edge_rows = _edge_shifts(placed) / (_LOOSENESS * edge_error(cloud))
    information = curvature * (scale / cloud.noise) ** 2 / 2 + edge_rows.T @ edge_rows
    moves = vertex_moves(placed)
    # What no point bears on is still known to a metre, as the template's constraints hold it.
    covariance = np.linalg.inv(moves.T @ information @ moves + np.eye(moves.shape[1]))
    errors = {}
    for name, row in template.parameters.items():
        gradient = row[:-1] @ template.basis
        variance = max(float(gradient @ covariance[:-1, :-1] @ gradient), 0)
        errors[f"{name}_error"] = math.sqrt(variance + strip_error(cloud) ** 2)
    errors["orientation_error"] = math.degrees(math.sqrt(max(covariance[-1, -1], 0)))
    return errors


def _edge_shifts(placed: Placed) -> Floats:
    """Return the matrix from a move of the vertices to the outward shift of each end of each outer edge."""
    all_edges = {edge for face in placed.template.faces for edge in edges(face)}
    outer = np.array(sorted((a, b) for a, b in all_edges if (b, a) not in all_edges))
    x, y, _ = (placed.vertices[outer[:, 1]] - placed.vertices[outer[:, 0]]).T
    angles = np.arctan2(y, x)
    outward = np.column_stack([np.sin(angles), -np.cos(angles)])
    # The axes are the edge, its end, the vertex and the coordinate.
    shifts = np.zeros((len(outer), 2, len(placed.vertices), 3))
    shifts[np.arange(len(outer))[:, None], [0, 1], outer, :2] = outward[:, None]
    return shifts.reshape(2 * len(outer), -1)

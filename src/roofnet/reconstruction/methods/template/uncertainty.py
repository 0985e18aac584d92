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
from roofnet.reconstruction.methods.template.fitting import Placed

# The energy draws an edge only weakly to the last points. Each of its ends is so many times less sure than a
# primitive's edge, as `benchmarks/standard_errors.py` measures.
_LOOSENESS = 4.0


def standard_errors(placed: Placed, points: Floats, cloud: BuildingCloud) -> dict[str, float]:
    """By attribute. They are those of a least-squares fit to the points and to the edges that those show."""
    template, vertices, scale = placed.template, placed.vertices, cloud.tolerance
    # Points are laid just under their faces. One beyond an edge would seem to fix that to within the noise.
    points = placed.to_local(points)
    heights = tops_at(points, vertices, placed.triangles)[0]
    is_on = np.abs(points[:, 2] - heights) < cloud.inlier_distance
    points[:, 2] = heights - SAME_PLACE
    bend = robust_distance(points.compress(is_on, axis=0), vertices, placed.triangles, scale)[2]
    ends = _edge_shifts(placed) / (_LOOSENESS * edge_error(cloud))
    information = bend * (scale / cloud.noise) ** 2 / 2 + ends.T @ ends
    moves = np.column_stack([template.basis, (vertices[:, [1, 0, 2]] * (-1, 1, 0)).ravel()])
    # What no point bears on is still known to a metre, as the template's constraints hold it.
    covariance = np.linalg.inv(moves.T @ information @ moves + np.eye(moves.shape[1]))
    errors = {}
    for name, row in template.parameters.items():
        gradient = row[:-1] @ template.basis
        variance = max(float(gradient @ covariance[:-1, :-1] @ gradient), 0)
        errors[f"{name}_error"] = math.sqrt(variance + strip_error(cloud) ** 2)
    return errors | {"orientation_error": math.degrees(math.sqrt(max(covariance[-1, -1], 0)))}


def _edge_shifts(placed: Placed) -> Floats:
    """A row for each end of each outer edge. Times a move of the vertices, it is that end's shift."""
    inner = {edge for face in placed.template.faces for edge in edges(face)}
    outer = np.array(sorted((a, b) for a, b in inner if (b, a) not in inner))
    x, y, _ = (placed.vertices[outer[:, 1]] - placed.vertices[outer[:, 0]]).T
    angles = np.arctan2(y, x)
    shifts = np.zeros((len(outer), 2, len(placed.vertices), 3))
    shifts[np.arange(len(outer))[:, None], [0, 1], outer, :2] = np.array([np.sin(angles), -np.cos(angles)]).T[
        :, None
    ]
    return shifts.reshape(2 * len(outer), -1)

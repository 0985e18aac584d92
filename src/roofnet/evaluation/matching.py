"""Figures that pair a model's corners with a wireframe's, and its faces with labelled planes."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.polygons import nearest_polygons
from roofnet.model.face import Face

# Two corners are a pair only if they are nearer than this many metres.
_CORNER_CUTOFF = 1.0


def corner_figures(found: Floats, true: Floats) -> dict[str, float]:
    """Pair a model's (m, 3) corners one to one with the (n, 3) true ones, within a metre, and score them.

    The pairs solve the linear assignment problem. Return the precision, recall and F1 score, and if there is
    any pair, their mean distance in metres.
    """
    distances = cdist(found, true)
    assignment = linear_sum_assignment(np.minimum(distances, _CORNER_CUTOFF))
    offsets = distances[assignment]
    offsets = offsets[offsets < _CORNER_CUTOFF]
    figures = {
        "corner_precision": len(offsets) / len(found),
        "corner_recall": len(offsets) / len(true),
        "corner_f1": 2 * len(offsets) / (len(found) + len(true)),
    }
    if len(offsets):
        figures["corner_offset"] = float(offsets.mean())
    return figures


def plane_figures(roofs: Sequence[Face], points: Floats, labels: Ints) -> dict[str, float]:
    """Return the completeness, correctness and quality of roof faces against labelled planes.

    `labels` names the true plane of each of the (n, 3) points, and is negative for none. A point belongs to
    its nearest face. A face matches a plane if they share more than half of the points that either has.
    Without any labelled point there are no figures.
    """
    is_labelled = (labels >= 0) & np.isfinite(points).all(axis=1)
    if not is_labelled.any():
        return {}
    _, faces = nearest_polygons(points[is_labelled], [face.rings for face in roofs])
    plane_labels, planes = np.unique(labels[is_labelled], return_inverse=True)
    pairs, in_both = np.unique(np.column_stack([faces, planes]), axis=0, return_counts=True)
    in_either = np.bincount(faces)[pairs[:, 0]] + np.bincount(planes)[pairs[:, 1]] - in_both
    matches = int(np.count_nonzero(in_both > in_either / 2))
    return {
        "plane_completeness": matches / len(plane_labels),
        "plane_correctness": matches / len(roofs),
        "plane_quality": matches / (len(plane_labels) + len(roofs) - matches),
    }

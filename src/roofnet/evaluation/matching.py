"""Figures that pair a model's corners with a wireframe's, and its faces with labelled planes."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.polygons import nearest_polygons
from roofnet.model.face import Face

_CORNER_CUTOFF = 1.0


def corner_figures(found: Floats, true: Floats) -> dict[str, float]:
    """Corners are paired one to one, within a metre."""
    distances = cdist(found, true)
    paired = distances[linear_sum_assignment(np.minimum(distances, _CORNER_CUTOFF))]
    paired = paired[paired < _CORNER_CUTOFF]
    figures = {
        "corner_precision": len(paired) / len(found),
        "corner_recall": len(paired) / len(true),
        "corner_f1": 2 * len(paired) / (len(found) + len(true)),
    }
    return figures | {"corner_offset": float(paired.mean())} if len(paired) else figures


def plane_figures(roofs: Sequence[Face], points: Floats, labels: Ints) -> dict[str, float]:
    """A face matches a plane if they share more than half of the points that either has."""
    is_labelled = (labels >= 0) & np.isfinite(points).all(axis=1)
    if not is_labelled.any():
        return {}
    faces = nearest_polygons(points[is_labelled], [face.rings for face in roofs])[1]
    names, planes = np.unique(labels[is_labelled], return_inverse=True)
    pairs, shared = np.unique(np.column_stack([faces, planes]), axis=0, return_counts=True)
    either = np.bincount(faces)[pairs[:, 0]] + np.bincount(planes)[pairs[:, 1]] - shared
    matches = int(np.count_nonzero(shared > either / 2))
    return {
        "plane_completeness": matches / len(names),
        "plane_correctness": matches / len(roofs),
        "plane_quality": matches / (len(names) + len(roofs) - matches),
    }

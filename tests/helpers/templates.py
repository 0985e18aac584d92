"""A user's template, and the error of a fitted one."""

from scipy.spatial.distance import cdist

from catalogue import roofs
from roofnet.evaluation.metrics import corners
from roofnet.simulation.truth import true_roof


def hausdorff(building, truth):
    gaps = cdist(corners(roofs(building)), corners(true_roof(truth)))
    return max(gaps.min(axis=0).max(), gaps.min(axis=1).max())

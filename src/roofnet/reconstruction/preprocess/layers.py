"""Merging a roof that was scanned as two layers, by flight strips that disagree in height.

A scene's strips are levelled beforehand where its files tell them apart. This is for points that do not say
which strip they are from.
"""

import numpy as np
from scipy.spatial import cKDTree

from roofnet.geometry.arrays import Floats, median

# Points in one column of this width, in metres, differ little in height on any ordinary slope.
_COLUMN_WIDTH = 0.15
# Layers lie between these many metres apart. Nearer ones pass for noise, and farther ones are real.
_LEAST_GAP = 0.2
_GREATEST_GAP = 0.7
# The gap is measured on at most this many points.
_SAMPLED_POINTS = 20_000
# At least this many pairs of points, and this share of all pairs in one column, must show one gap.
_FEWEST_PAIRS = 12
_LEAST_SHARE = 0.12
# A point's layer is found from this many of its neighbours in plan.
_NEIGHBOURS = 16
# Each layer must have this many of them.
_FEWEST_IN_LAYER = 3
# The number of neighbourhoods that are tried before all are.
_PROBES = 300
# The share of their points that must be in layers. It is lower, since each point is then judged only once.
_LEAST_PROBED_SHARE = _LEAST_SHARE / 4


def merge_layers(points: Floats) -> tuple[Floats, float]:
    """Move the points of two parallel layers that lie over each other to the surface between them.

    The points are in metres. Return them, and the gap in metres, which is 0 for a single layer.
    """
    gap = _usual_gap(points[:: len(points) // _SAMPLED_POINTS + 1])
    if not gap:
        return points, 0.0
    plan = cKDTree(points[:, :2], balanced_tree=False)
    # A facade's scan lines show one gap too, and a few neighbourhoods tell that they are no layers.
    probes = points[:: len(points) // _PROBES + 1]
    probed_count = min(_NEIGHBOURS * len(probes), len(points))
    if np.count_nonzero(_layer_sides(points, probes, plan, gap)) < _LEAST_PROBED_SHARE * probed_count:
        return points, 0.0
    sides = _layer_sides(points, points, plan, gap)
    if np.count_nonzero(sides) < _LEAST_SHARE * len(points):
        return points, 0.0
    merged = points.copy()
    merged[:, 2] -= sides * gap / 2
    return merged, gap


def _usual_gap(points: Floats) -> float:
    """Return the difference in height, in metres, that many points in one column share, or 0 if none does."""
    east, north = np.floor(points[:, :2].T / _COLUMN_WIDTH)
    columns = east * 1e6 + north
    order = np.argsort(columns, kind="stable")
    is_pair = np.diff(columns[order]) == 0
    rises = np.abs(np.diff(points[order, 2]))[is_pair]
    gaps = rises[(rises > _LEAST_GAP) & (rises < _GREATEST_GAP)]
    if len(gaps) < max(_FEWEST_PAIRS, _LEAST_SHARE * len(rises)):
        return 0.0
    gap = median(gaps)
    # Walls and crowns give every difference alike, and noise gives more of the smaller ones.
    near = np.count_nonzero(np.abs(rises - gap) < gap / 4)
    halfway = np.count_nonzero(np.abs(rises - gap / 2) < gap / 8)
    return gap if near > max(2 * len(gaps) / 3, 3 * int(halfway)) else 0.0


def _layer_sides(points: Floats, centres: Floats, plan: cKDTree, gap: float) -> Floats:
    """Return 1 for each point in the upper layer, -1 in the lower, and 0 where there are not two.

    A plane is fitted to the neighbours in `plan` of each of the centres, which are then sorted into those
    over and under it. The plane is fitted again with the gap taken out, and must then fit them closely.
    """
    neighbours = np.asarray(plan.query(centres[:, :2], _NEIGHBOURS)[1])
    offsets = points[neighbours] - centres[:, None]
    offsets -= offsets.mean(axis=1, keepdims=True)
    places, heights = offsets[..., :2], offsets[..., 2]
    inverses = np.linalg.inv(places.mT @ places + 1e-9 * np.eye(2))

    def residuals_of(values: Floats) -> Floats:
        slopes = inverses @ (places.mT @ values[..., None])
        return np.asarray(values - values.mean(axis=1, keepdims=True) - (places @ slopes)[..., 0])

    sides = np.zeros(heights.shape)
    for _ in range(3):
        rises = residuals_of(heights - sides * gap / 2) + sides * gap / 2
        middles = (rises.max(axis=1, keepdims=True) + rises.min(axis=1, keepdims=True)) / 2
        sides = np.sign(rises - middles)
    is_close = residuals_of(heights - sides * gap / 2).std(axis=1) < gap / 5
    has_both = np.abs(sides.sum(axis=1)) <= _NEIGHBOURS - 2 * _FEWEST_IN_LAYER
    # At a true step each level keeps to its own half of the neighbourhood, so a plane explains the sides.
    is_mixed = residuals_of(sides).var(axis=1) > 0.6 * sides.var(axis=1)

    # Each point is judged in every neighbourhood that it belongs to, so those on a ridge are judged too.
    is_layered = is_close & has_both & is_mixed
    votes = np.bincount(neighbours[is_layered].ravel(), sides[is_layered].ravel(), len(points))
    return np.asarray(np.sign(votes))

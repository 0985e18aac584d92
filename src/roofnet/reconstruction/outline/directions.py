"""The directions that each house's walls run in, from the fall of its slopes and from its edges.

An axis is an angle up to quarter turns. Slopes, edges and any further evidence vote for axes, each vote with
a weight in square metres: that of an edge is the square of its length.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import shapely

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.clusters import groups
from roofnet.geometry.polylines import straight_runs
from roofnet.model.cloud import BuildingCloud
from roofnet.reconstruction.outline.boundary import MeshedHouses, boundary_error, start_at_corner
from roofnet.reconstruction.outline.evidence import Evidence
from roofnet.reconstruction.planes.moments import fit_planes, moments_of

# Votes within this angle of each other, in radians, are for one axis.
_SAME_AXIS = math.radians(5)
# The most axes that a house gets. Few have more.
_MAX_AXES = 3
# A further axis needs the support of an edge of about this many metres.
_MIN_AXIS_EDGE = 5.0
# Without a footprint, that edge must also be so many point spacings long, or noise would give false axes.
_MIN_AXIS_SPACINGS = 36


class _Votes(NamedTuple):
    """Votes for the directions of walls."""

    angles: Floats
    """The direction of each vote, in radians."""
    weights: Floats
    """The weight of each vote, in square metres."""
    houses: Ints
    """The house that each vote is for."""


def quarter_turns(angles: Floats) -> Floats:
    """Reduce angles by quarter turns to the range from minus to plus an eighth of a turn."""
    return (angles + math.pi / 4) % (math.pi / 2) - math.pi / 4


def wall_directions(axes: Floats) -> Floats:
    """Return the angles, up to half turns, of the walls that run along some axes or square to them."""
    return np.append(axes, axes + math.pi / 2)


def house_axes(houses: MeshedHouses, planes: Ints | None, evidence: Evidence | None = None) -> list[Floats]:
    """Return the axes of each house, in radians, the chief one first.

    `planes` is the roof plane of each point or -1, if those are known. Neighbours whose axes differ by less
    than their points can show get the very same ones, so that a straight street gets straight fronts.
    """
    cloud = houses.cloud
    ballots = [_footprint_votes(cloud.footprint)] if cloud.footprint else _edge_votes(houses)
    if planes is not None:
        ballots.append(_slope_votes(houses, planes))
    if evidence is not None:
        ballots.append(_evidence_votes(houses, evidence))
    angles, weights, voters = (np.concatenate(column) for column in zip(*ballots, strict=True))
    min_support = 2 * _MIN_AXIS_EDGE**2
    if not cloud.footprint:
        min_support = max(min_support, 2 * (_MIN_AXIS_SPACINGS * cloud.spacing) ** 2)
    axes = [np.zeros(1)] * houses.count
    for rows in groups(voters):
        axes[voters[rows[0]]] = _main_axes(angles[rows], weights[rows], min_support)
    if houses.count == 1:
        return axes
    return _share_axes(axes, np.bincount(voters, weights, houses.count).astype(float), houses)


def _footprint_votes(footprint: shapely.Polygon) -> _Votes:
    """Let each edge of a given footprint vote, with four times the weight of an edge of the points."""
    x, y = np.diff(shapely.get_coordinates(footprint.exterior), axis=0).T
    return _Votes(np.arctan2(y, x), (x**2 + y**2) * 4, np.zeros(len(x), np.int64))


def _edge_votes(houses: MeshedHouses) -> list[_Votes]:
    """Let each straight run of the outer boundary, and of the borders between houses, vote."""
    cloud = houses.cloud
    ring = start_at_corner(houses.mesh.boundaries[0], cloud.points, 0)
    ballots = [_chain_votes(cloud.points[ring, :2], houses.labels[ring], cloud)]
    for border in houses.party_borders:
        angles, weights, _ = _chain_votes(border.points, np.zeros(len(border.points), np.int64), cloud)
        ballots += [_Votes(angles, weights, np.full(len(angles), house)) for house in border.planes]
    return ballots


def _chain_votes(points: Floats, labels: Ints, cloud: BuildingCloud) -> _Votes:
    """Cut a chain into lines of any direction, and share each one's vote among its points' houses."""
    runs = straight_runs(points, np.empty(0), boundary_error(cloud))
    angles = np.array([math.atan2(run.line.normal_y, run.line.normal_x) for run in runs])
    squares = np.array([math.dist(run.points[0], run.points[-1]) ** 2 for run in runs])
    sizes = np.array([len(run.points) for run in runs])
    numbers, voters, counts = _count_pairs(np.repeat(np.arange(len(runs)), sizes), labels)
    return _Votes(angles[numbers], squares[numbers] * (counts / sizes[numbers]), voters)


def _slope_votes(houses: MeshedHouses, planes: Ints) -> _Votes:
    """Let each plane vote for the way that it falls. Eaves are level, so they run square to that."""
    cloud = houses.cloud
    is_voting = (planes >= 0) & (houses.labels >= 0)
    x, y, _, _ = fit_planes(moments_of(cloud.points, planes, planes.max() + 1)).T
    numbers, voters, counts = _count_pairs(planes[is_voting], houses.labels[is_voting])
    # A slope shows its direction far more exactly than an edge of its size.
    weights = 20 * counts / cloud.density * np.minimum(x**2 + y**2, 0.2)[numbers]
    return _Votes(np.arctan2(y, x)[numbers], weights, voters)


def _evidence_votes(houses: MeshedHouses, evidence: Evidence) -> _Votes:
    """Let the evidence vote once for each house, with the mean direction along its outer walls."""
    rows = np.concatenate(houses.mesh.boundaries)
    fourfold = 4 * evidence.direction(houses.cloud.points[rows, :2])
    cosines = np.bincount(houses.labels[rows], np.cos(fourfold), houses.count)
    sines = np.bincount(houses.labels[rows], np.sin(fourfold), houses.count)
    lengths = np.hypot(cosines, sines) * houses.cloud.spacing
    return _Votes(np.arctan2(sines, cosines) / 4, lengths, np.arange(houses.count))


def _count_pairs(numbers: Ints, labels: Ints) -> tuple[Ints, Ints, Ints]:
    """Return each pair of a number and a label that occurs, as two arrays, and how often it does."""
    base = labels.max(initial=0) + 1
    counts = np.bincount(numbers * base + labels)
    keys = np.flatnonzero(counts)
    return keys // base, keys % base, counts[keys]


def _main_axes(angles: Floats, weights: Floats, min_support: float) -> Floats:
    """Return the axes round which most of the votes' weight gathers. Further ones need `min_support`."""
    axes: list[float] = []
    turns = quarter_turns(angles - angles[:, None])
    nearness = np.maximum(1 - (turns / _SAME_AXIS) ** 2, 0)
    weights = weights + 1e-9
    while len(axes) < _MAX_AXES:
        support = nearness @ weights
        best = support.argmax()
        if axes and support[best] < min_support:
            break
        mean_turn = (nearness[best] * weights) @ turns[best] / support[best]
        axes.append(angles[best] + mean_turn)
        weights = np.where(np.abs(turns[best]) < 1.5 * _SAME_AXIS, 0, weights)
    return np.array(axes)


def _share_axes(axes: list[Floats], supports: Floats, houses: MeshedHouses) -> list[Floats]:
    """Turn each house onto the axes of a better supported neighbour, if its walls hardly move by that."""
    neighbours = defaultdict(list)
    for border in houses.party_borders:
        first, second = border.planes
        neighbours[first].append(second)
        neighbours[second].append(first)
    areas = np.bincount(houses.labels + 1)[1:] / houses.cloud.density
    # A turn by this angle moves the ends of a square house by the error of its boundary.
    max_turns = 2 * boundary_error(houses.cloud) / np.sqrt(areas + 1e-9)
    shared = list(axes)
    for house in np.argsort(-supports, kind="stable").tolist():
        offered = [shared[other] for other in neighbours[house] if supports[other] > supports[house]]
        if offered:
            candidates = np.concatenate(offered)
            turns = np.abs(quarter_turns(candidates - axes[house][:, None]))
            is_near = turns.min(axis=1) < max_turns[house]
            shared[house] = np.where(is_near, candidates[turns.argmin(axis=1)], axes[house])
    return shared

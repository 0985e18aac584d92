"""Planes in a sparse cloud, found with the help of its footprint's directions.

At a few points a square metre, a point's neighbours span a whole small face, so its normal says little. But
nearly every face is level or falls square to a wall, and two points are enough to propose such a plane.
"""

import math

import numpy as np
import shapely

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.compiled import compiled
from roofnet.geometry.neighbours import nearest_neighbours
from roofnet.geometry.rings import sides_of
from roofnet.geometry.vectors import minus, row
from roofnet.model.cloud import BuildingCloud
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.planes.growing import grow_from_seeds
from roofnet.reconstruction.planes.moments import fit_planes, moments_of
from roofnet.reconstruction.planes.refinement import number_by_size, refine_planes
from roofnet.reconstruction.planes.regrowth import settle_borders

# The number of neighbours in plan that vote on the planes through a point.
_VOTERS = 30
# The number of those through which a region grows.
_LINKS = 10
# The votes that a seed needs, in each round. Clear planes go first, and their points vote no more.
_LEAST_VOTES = 18, 11, 6
# The votes that a seed needs among the points that refinement has left over.
_LEAST_LAST_VOTES = 4
# The fewest points that a plane keeps once its borders have settled.
_LEAST_KEPT_POINTS = 5
# A level plane starts with so many votes, since it needs no second point.
_LEVEL_VOTES = 1.5
# The shortest run from which two points give a slope, in metres.
_SHORTEST_RUN = 0.4
# The steepest slope that is proposed, as rise over run.
_STEEPEST_SLOPE = 4.0
# The least standard deviation of a region's points in plan, across its narrowest way, in metres.
_LEAST_SPREAD = 0.18
# The number of nearest points in plan at which a point's plane is checked.
_PURITY_NEIGHBOURS = 4
# The least share of those that lie on a region's plane.
_LEAST_PURITY = 0.25


def sparse_planes(cloud: BuildingCloud, footprint: shapely.Polygon, cost: Cost) -> Ints:
    """Return the roof plane of each point, numbered from 0 with the largest first, or -1.

    Small planes have no core to grow back from, so their borders only settle while they are refined. The
    points that this leaves over are searched once more.
    """
    proposer = _Proposer(cloud, footprint)
    labels = np.full(len(cloud.points), -1)
    for least_votes in _LEAST_VOTES:
        labels = proposer.with_more_regions(labels, least_votes)
    labels = refine_planes(labels, cloud, cost, regrow=settle_borders)
    labels = proposer.with_more_regions(labels, _LEAST_LAST_VOTES)
    if labels.max() < 0:
        return labels
    return number_by_size(settle_borders(labels, cloud), _LEAST_KEPT_POINTS)


class _Proposer:
    """Finds regions among the raised points of one cloud that are on no plane yet."""

    def __init__(self, cloud: BuildingCloud, footprint: shapely.Polygon) -> None:
        self._rows = np.flatnonzero(cloud.is_raised)
        self._points = cloud.raised_points
        self._tolerance = cloud.tolerance
        # Votes are counted more strictly, so that a plane across two faces does not beat either's own.
        self._vote_tolerance = 0.8 * cloud.tolerance
        plan = self._points * (1, 1, 0)
        self._neighbours = nearest_neighbours(plan, plan, min(_VOTERS, len(plan)))
        self._links = self._neighbours[:, :_LINKS].copy()
        starts, ends = sides_of(footprint)
        sides = (ends - starts) @ (1, 1j)
        # Directions that differ by quarter turns become one when their angles are quadrupled.
        self._axis = float(np.angle(np.abs(sides) @ np.exp(4j * np.angle(sides)))) / 4

    def with_more_regions(self, labels: Ints, least_votes: float) -> Ints:
        """Return the cloud's labels with new regions, grown from the free points that have enough votes."""
        is_free = labels[self._rows] < 0
        normals, votes = _vote_on_planes(
            self._points, self._neighbours, is_free, self._axis, self._vote_tolerance
        )
        seeds = np.argsort(-votes, kind="stable")[: np.count_nonzero(votes >= least_votes)]
        if not len(seeds):
            return labels
        regions = grow_from_seeds(self._points, self._links, normals, seeds, is_free, self._tolerance)
        if regions.max() < 0:
            return labels
        is_new = (regions >= 0) & self._are_faces(regions)[regions]
        labels = labels.copy()
        labels[self._rows[is_new]] = regions[is_new] + labels.max() + 1
        return labels

    def _are_faces(self, regions: Ints) -> Mask:
        """Mark the regions that have some width, and have their part of the plan to themselves.

        Others are bands across a wall, or slices through a crown.
        """
        moments = moments_of(self._points, regions, regions.max() + 1)
        sizes = moments[:, 3, 3]
        means = moments / sizes[:, None, None]
        covariances = means[:, :2, :2] - means[:, :2, 3:] * means[:, 3:, :2]
        is_wide = np.linalg.eigvalsh(covariances)[:, 0] > _LEAST_SPREAD**2

        rows = np.flatnonzero(regions >= 0)
        equations = fit_planes(moments)[regions[rows]]
        nearest = self._points[self._neighbours[rows, 1 : 1 + _PURITY_NEIGHBOURS]]
        distances = np.einsum("ijk,ik->ij", nearest, equations[:, :3]) + equations[:, 3:]
        shares = (np.abs(distances) < self._tolerance).mean(axis=1)
        return np.asarray(is_wide & (np.bincount(regions[rows], shares) >= _LEAST_PURITY * sizes))


@compiled
def _vote_on_planes(
    points: Floats, neighbours: Ints, is_free: Mask, axis: float, tolerance: float
) -> tuple[Floats, Floats]:
    """Return for each free point the unit normal of the best plane through it, and that plane's votes.

    The planes are the level one, and those through a free neighbour that fall along the angle `axis` or
    square to it. A free neighbour gives a whole vote on the plane, and none from `tolerance` metres off it.
    """
    normals = np.zeros((len(points), 3))
    best_votes = np.zeros(len(points))
    runs = np.empty(neighbours.shape[1])
    rises = np.empty(neighbours.shape[1])
    slopes = np.zeros(neighbours.shape[1])
    weights = np.empty(neighbours.shape[1])
    votes = np.empty(neighbours.shape[1])
    for point in range(len(points)):
        if not is_free[point]:
            continue
        for quarter in range(2):
            x = math.cos(axis + quarter * math.pi / 2)
            y = math.sin(axis + quarter * math.pi / 2)
            # In the section along this direction, each plane is a line through the origin.
            count = 0
            for other in neighbours[point]:
                east, north, up = minus(row(points, other), row(points, point))
                runs[count] = east * x + north * y
                rises[count] = up
                count += is_free[other]
            # The first neighbour is the point itself, which stands for the level plane.
            plane_count = 1
            for partner in range(1, count):
                if abs(runs[partner]) >= max(_SHORTEST_RUN, abs(rises[partner]) / _STEEPEST_SLOPE):
                    slopes[plane_count] = rises[partner] / runs[partner]
                    plane_count += 1
            for plane in range(plane_count):
                weights[plane] = 1 / (1 + slopes[plane] ** 2) / tolerance**2
                votes[plane] = 0.0 if plane else _LEVEL_VOTES
            # With the planes in the inner loop no sum waits for another, so the loop is vectorised.
            for voter in range(count):
                run, rise = runs[voter], rises[voter]
                for plane in range(plane_count):
                    votes[plane] += max(0.0, 1 - weights[plane] * (rise - slopes[plane] * run) ** 2)
            for plane in range(plane_count):
                if votes[plane] > best_votes[point]:
                    best_votes[point] = votes[plane]
                    slope = slopes[plane]
                    cosine = 1 / math.sqrt(1 + slope**2)
                    normals[point, 0] = -slope * x * cosine
                    normals[point, 1] = -slope * y * cosine
                    normals[point, 2] = cosine
    return normals, best_votes

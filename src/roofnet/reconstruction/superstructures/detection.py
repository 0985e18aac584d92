"""Dormers, chimneys and roof units, from the points that stand above a roof, after Zhang, Li and Shan (2021).

A body is kept if it lowers the one cost. Each is weighed on the points near it alone.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.boxes import PointIndex
from roofnet.geometry.clusters import dbscan
from roofnet.model.cloud import BuildingCloud
from roofnet.model.roof import Plane, Roof
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.solid.extrude import Solid
from roofnet.reconstruction.superstructures.bodies import Body
from roofnet.reconstruction.superstructures.carving import Carver
from roofnet.reconstruction.superstructures.fitting import BodyFitter, join_to_roof
from roofnet.reconstruction.superstructures.losses import losses_on
from roofnet.reconstruction.superstructures.placing import PlacementRules
from roofnet.reconstruction.superstructures.rows import like_dormers

# The fewest points that can show a body.
_LEAST_CLUSTER = 5
# The greatest distance between neighbours in a cluster, in point spacings.
_LINK_SPACINGS = 2.4
# Points that are this near, in metres, are neighbours however dense the cloud is.
_LINK_METRES = 0.7
# The weights of x, y and z in those distances. Heights count for less, since few returns come from a wall.
_LINK_WEIGHTS = 1, 1, 0.4
# A crown scatters stray points this many metres round any few of its leaves.
_FOLIAGE_REACH = 1.8


class Superstructure(NamedTuple):
    """A body on a roof, with its points and what it does to the cost."""

    body: Body
    rows: Ints
    """The rows of its points in the cloud."""
    distances: Floats
    """The distance of each of those points from it or from the roof, whichever is nearer, in metres."""
    gain: float
    """The square metres by which it lowers the cost."""
    misfit: float
    """The cost of its points on it, beyond that of their noise, in square metres."""
    penalty: float
    """The body's penalty and the cost of the roof's points that it hides, in square metres."""


def find_superstructures(
    roof: Roof, faces: Ints, distances: Floats, cloud: BuildingCloud, cost: Cost
) -> list[Superstructure]:
    """Find the dormers, chimneys and roof units that lower the cost of a roof.

    After Zhang, Li and Shan (2021), the points above the roof are clustered, and primitives are fitted to
    each cluster. A body of under five points is not found. `faces` has the roof's face at each of the
    cloud's points, or -1, and `distances` the point's distance from the roof's solid.
    """
    outliers = ((distances > cloud.tolerance) & cloud.is_raised).nonzero()[0]
    if len(outliers) < _LEAST_CLUSTER:
        return []
    points = cloud.points.take(outliers, axis=0)
    faces_under = faces[outliers]
    is_above = points[:, 2] > roof.heights(points, faces_under)
    clusters = _find_clusters(outliers[is_above & (faces_under >= 0)], cloud)
    if not clusters:
        return []

    detector = _Detector(roof, distances, cloud, cost)
    found = []
    for rows in clusters:
        parent = roof.faces[np.bincount(faces[rows]).argmax()].plane
        found += detector.explain(rows, parent, splits=3)
    if not found:
        return []

    # Points beside the roof count too, since they give away a tree that leans over it.
    is_stray = np.zeros(len(distances), bool)
    is_stray[outliers] = is_above & ~cloud.is_roof[outliers]
    for part in found:
        is_stray[part.rows] = False
    kept = [detector.join(part) for part in found if not detector.is_foliage(part, is_stray)]
    return detector.share_sizes(kept)


def _find_clusters(rows: Ints, cloud: BuildingCloud) -> list[Ints]:
    """Group these points of the cloud by DBSCAN. Return the rows of each large group, the largest first."""
    if len(rows) < _LEAST_CLUSTER:
        return []
    link = max(_LINK_SPACINGS * cloud.spacing, _LINK_METRES)
    groups = dbscan(cloud.points.take(rows, axis=0) * _LINK_WEIGHTS, link, 3)
    clusters = [rows[members] for members in groups if len(members) >= _LEAST_CLUSTER]
    return sorted(clusters, key=len, reverse=True)


class _Detector:
    """Fits and weighs bodies on one roof. `distances` are those of the cloud's points from it."""

    def __init__(self, roof: Roof, distances: Floats, cloud: BuildingCloud, cost: Cost) -> None:
        self._roof = roof
        self._distances = distances
        self._cloud = cloud
        self._cost = cost
        self._index = PointIndex(cloud.points)
        self._rules = PlacementRules(roof, distances, cloud, self._index)
        # This is what a point costs on its true surface.
        self._noise_loss = float(cost.losses(np.array(cloud.noise)))

    def explain(self, rows: Ints, parent: Plane, splits: int) -> list[Superstructure]:
        """Return the best body for a cluster over the plane `parent`, or none if none lowers the cost.

        Where things touch, return the bodies of the cluster's two sides instead, if they cost less. It is
        cut in two at most `splits` times over.
        """
        cloud = self._cloud
        cost = self._cost
        fitter = BodyFitter(cloud.points.take(rows, axis=0), parent, self._roof, cloud)
        top_count = self._count_facing_up(rows)
        best = None
        for body in fitter.bodies():
            part = self._weigh(body, rows, top_count)
            if best is None or part.gain > best.gain:
                best = part
            if best.misfit < cost.corner:  # A richer body could not win back its penalty.
                break
        whole = []
        if best and best.gain > 0 and self._rules.allows(best.body, rows):
            whole.append(best)
            if best.misfit < cost.face:
                return whole
        if not splits or 3 * top_count < len(rows) or len(rows) <= 2 * _LEAST_CLUSTER:
            return whole

        sides = [rows[side] for side in _split_across(fitter, cloud)]
        sides = [side for side in sides if len(side) >= 2 * _LEAST_CLUSTER]
        parts = [part for side in sides for part in self.explain(side, parent, splits - 1)]
        # Parts that leave most of the cluster unexplained are scraps of something else.
        least_gain = whole[0].gain + cost.face if whole else cost.area_per_point * len(rows) / 3
        return parts if sum(part.gain for part in parts) > least_gain else whole

    def is_foliage(self, part: Superstructure, is_stray: Mask) -> bool:
        """Tell whether a body gains less than it leaves unexplained near its top, as a fit to leaves does.

        `is_stray` marks the cloud's points that are above the roof and on no surface or body.
        """
        body = part.body
        allowed_count = (part.gain - part.misfit) / self._cost.area_per_point
        near = self._index.around(body.top, _FOLIAGE_REACH)
        near = near[is_stray[near]]
        if len(near) < allowed_count:
            return False
        strays = self._cloud.points.take(near, axis=0)
        is_near = body.plan.beyond(strays) < _FOLIAGE_REACH
        # They count from that far below its top to two metres more above it.
        is_near &= np.abs(strays[:, 2] - body.top[:, 2].max() - 1) < _FOLIAGE_REACH + 1
        is_near &= strays[:, 2] > self._roof.lowest
        return bool(np.count_nonzero(is_near) >= allowed_count)

    def join(self, part: Superstructure) -> Superstructure:
        """Carry a dormer on until it meets the roof. Any other body is returned as it is."""
        if not part.body.is_dormer:
            return part
        return part._replace(body=join_to_roof(part.body, self._roof, self._cloud))

    def share_sizes(self, found: list[Superstructure]) -> list[Superstructure]:
        """Give each dormer in the list the size of its row, unless its own size is worth a corner."""
        for index, body in like_dormers([part.body for part in found], self._cloud):
            rows = found[index].rows
            top_count = self._count_facing_up(rows)
            shared = self._weigh(body, rows, top_count)
            alone = self._weigh(found[index].body, rows, top_count)
            if shared.gain > alone.gain - self._cost.corner:
                found[index] = shared
        return found

    def _count_facing_up(self, rows: Ints) -> int:
        """Count how many of these points lie on a surface that faces up."""
        return int(np.count_nonzero(self._cloud.faces_up[rows]))

    def _weigh(self, body: Body, rows: Ints, top_count: int) -> Superstructure:
        """Work out what a body does to the cost. `rows` are its points, of which `top_count` face up."""
        cloud = self._cloud
        cost = self._cost
        near = self._index.around(body.top, 0.0)
        limits = cost.scale, cloud.tolerance, cloud.spacing
        distances, loss_before, loss_after, hidden_loss = losses_on(
            body.top, body.form.triangles, body.form.sides, cloud.points, self._distances, rows, near, limits
        )
        point_area = cost.area_per_point
        penalty = body.penalty(cost, point_area * top_count) + point_area * hidden_loss
        gain = point_area * (loss_before - loss_after) - penalty
        misfit = point_area * loss_after - self._noise_loss * len(rows)
        return Superstructure(body, rows, distances, gain, misfit, penalty)


def _split_across(cluster: BodyFitter, cloud: BuildingCloud) -> list[Mask]:
    """Cut a cluster across its width, at the deepest dip or else the highest step of its profile.

    Return a mask of its points for each side, or no mask if it is narrow or has no clear dip or step.
    """
    across, _ = cluster.box.to_local(cluster.points)
    heights = cluster.points[:, 2]
    places = (across - across.min()) / max(cloud.spacing, cloud.inlier_distance)
    last = int(places.max())
    if last <= 3:
        return []
    profile = np.full(last + 1, heights.min())
    np.maximum.at(profile, places.astype(np.int64), heights)
    highest_before = np.maximum.accumulate(profile)
    highest_after = np.maximum.accumulate(profile[::-1])[::-1]
    dips = np.minimum(highest_before, highest_after) - profile
    steps = np.abs(profile[2:-1] - profile[1:-2])
    if max(dips.max(), steps.max()) < 2 * cloud.tolerance:
        return []
    cut = dips.argmax() + 1 / 2 if dips.max() >= 2 * cloud.tolerance else steps.argmax() + 2
    return [places < cut, places >= cut]


def seat_all(found: list[Superstructure], building: Solid) -> Iterator[tuple[Superstructure, Solid]]:
    """Yield each superstructure with its solid, which is cut by the building and by those before it.

    One that leaves no valid solid is dropped.
    """
    if not found:
        return
    carver = Carver(building)
    for superstructure in found:
        solid = carver.seat(superstructure.body.corners(carver.floor))
        if solid:
            yield superstructure, solid

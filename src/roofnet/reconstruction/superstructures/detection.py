"""Dormers, chimneys and roof units, from the points that stand above a roof, after Zhang, Li and Shan (2021).

A body is kept if it lowers the one cost. Each is judged on the points near it alone.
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
from roofnet.reconstruction.superstructures.carving import Site
from roofnet.reconstruction.superstructures.fitting import Cluster, join_to_roof
from roofnet.reconstruction.superstructures.losses import losses_on
from roofnet.reconstruction.superstructures.placing import Placing
from roofnet.reconstruction.superstructures.rows import like_dormers

_LEAST_CLUSTER = 5
# Points of a cluster lie within so many spacings of each other, or else metres. Heights count for less, since
# few returns come from a wall.
_LINK_SPACINGS, _LINK_METRES = 2.4, 0.7
_LINK_WEIGHTS = 1, 1, 0.4
# A crown scatters stray points this many metres round any few of its leaves.
_CLEARING = 1.8


class Superstructure(NamedTuple):
    body: Body
    rows: Ints
    """Of its points in the cloud."""
    distances: Floats
    """Of those points, from it or from the roof."""
    gain: float
    """The square metres by which it lowers the cost."""
    misfit: float
    """The cost of its points on it, beyond that of their noise."""
    penalty: float
    """The body's, and the cost of the roof's points that it hides."""


def find_superstructures(
    roof: Roof, faces: Ints, distances: Floats, cloud: BuildingCloud, cost: Cost
) -> list[Superstructure]:
    """`faces` and `distances` are those of the cloud's points, on the roof's solid."""
    loose = ((distances > cloud.tolerance) & cloud.is_raised).nonzero()[0]
    if len(loose) < _LEAST_CLUSTER:
        return []
    points, under = cloud.points.take(loose, axis=0), faces[loose]
    is_above = points[:, 2] > roof.heights(points, under)
    if len(over := loose[is_above & (under >= 0)]) < _LEAST_CLUSTER:
        return []
    link = max(_LINK_SPACINGS * cloud.spacing, _LINK_METRES)
    clusters = dbscan(cloud.points.take(over, axis=0) * _LINK_WEIGHTS, link, 3)
    if not (clusters := [over[members] for members in clusters if len(members) >= _LEAST_CLUSTER]):
        return []
    judge, found = _Judge(roof, distances, cloud, cost), []
    for rows in sorted(clusters, key=len, reverse=True):
        found += judge.explain(rows, roof.faces[np.bincount(faces[rows]).argmax()].plane, splits=3)
    if not found:
        return []
    # Points beside the roof count too, since they give away a tree that leans over it.
    is_stray = np.zeros(len(distances), bool)
    is_stray[loose] = is_above & ~cloud.is_roof[loose]
    for part in found:
        is_stray[part.rows] = False
    return judge.in_rows([judge.join(part) for part in found if not judge.is_foliage(part, is_stray)])


class _Judge:
    """Weighs bodies on one roof. `distances` are those of the cloud's points from it."""

    def __init__(self, roof: Roof, distances: Floats, cloud: BuildingCloud, cost: Cost) -> None:
        self._roof, self._distances, self._cloud, self._cost = roof, distances, cloud, cost
        self._index = PointIndex(cloud.points)
        self._placing = Placing(roof, distances, cloud, self._index)
        self._noise = float(cost.losses(np.array(cloud.noise)))
        """What a point costs on its true surface."""

    def explain(self, rows: Ints, parent: Plane, splits: int) -> list[Superstructure]:
        """The best body for a cluster; or those of its two sides, where things touch, if they cost less."""
        cloud, cost = self._cloud, self._cost
        cluster, best = Cluster(cloud.points.take(rows, axis=0), parent, self._roof, cloud), None
        tops = int(np.count_nonzero(cloud.faces_up[rows]))
        for body in cluster.bodies():
            part = self._weigh(body, rows, tops)
            best = part if best is None or part.gain > best.gain else best
            if best.misfit < cost.corner:
                break
        whole = [best] if best and best.gain > 0 and self._placing.allows(best.body, rows) else []
        is_explained = whole and whole[0].misfit < cost.face
        if is_explained or not splits or 3 * tops < len(rows) or len(rows) <= 2 * _LEAST_CLUSTER:
            return whole
        sides = [rows[side] for side in _sides(cluster, cloud)]
        sides = [side for side in sides if len(side) >= 2 * _LEAST_CLUSTER]
        parts = [part for side in sides for part in self.explain(side, parent, splits - 1)]
        # Parts that leave most of the cluster unexplained are scraps of something else.
        least = whole[0].gain + cost.face if whole else cost.area_per_point * len(rows) / 3
        return parts if sum(part.gain for part in parts) > least else whole

    def is_foliage(self, part: Superstructure, is_stray: Mask) -> bool:
        """Whether it gains less than it leaves unexplained near its top, as a chance fit to leaves does."""
        body, near = part.body, self._index.around(part.body.top, _CLEARING)
        allowed = (part.gain - part.misfit) / self._cost.area_per_point
        if len(near := near[is_stray[near]]) < allowed:
            return False
        strays = self._cloud.points.take(near, axis=0)
        is_near = body.plan.beyond(strays) < _CLEARING
        is_near &= np.abs(strays[:, 2] - body.top[:, 2].max() - 1) < _CLEARING + 1
        return bool(np.count_nonzero(is_near & (strays[:, 2] > self._roof.lowest)) >= allowed)

    def join(self, part: Superstructure) -> Superstructure:
        is_dormer = part.body.is_dormer
        return part._replace(body=join_to_roof(part.body, self._roof, self._cloud)) if is_dormer else part

    def in_rows(self, found: list[Superstructure]) -> list[Superstructure]:
        """A dormer takes the size of its row, unless its own is worth a corner."""
        for index, body in like_dormers([part.body for part in found], self._cloud):
            rows = found[index].rows
            tops = int(np.count_nonzero(self._cloud.faces_up[rows]))
            shared, alone = (self._weigh(choice, rows, tops) for choice in (body, found[index].body))
            if shared.gain > alone.gain - self._cost.corner:
                found[index] = shared
        return found

    def _weigh(self, body: Body, rows: Ints, tops: int) -> Superstructure:
        """`tops` is the number of its points that face up."""
        cloud, cost, each = self._cloud, self._cost, self._cost.area_per_point
        shape, near = (body.top, body.form.triangles, body.form.sides), self._index.around(body.top, 0.0)
        limits = cost.scale, cloud.tolerance, cloud.spacing
        distances, before, after, hidden = losses_on(
            *shape, cloud.points, self._distances, rows, near, limits
        )
        penalty = body.penalty(cost, each * tops) + each * hidden
        gain, misfit = each * (before - after) - penalty, each * after - self._noise * len(rows)
        return Superstructure(body, rows, distances, gain, misfit, penalty)


def _sides(cluster: Cluster, cloud: BuildingCloud) -> list[Mask]:
    """A cluster cut across its width, at the deepest dip or else the highest step of its profile."""
    across, heights = cluster.box.to_local(cluster.points)[0], cluster.points[:, 2]
    places = (across - across.min()) / max(cloud.spacing, cloud.inlier_distance)
    if (last := int(places.max())) <= 3:
        return []
    profile = np.full(last + 1, heights.min())
    np.maximum.at(profile, places.astype(np.int64), heights)
    dips = np.minimum(np.maximum.accumulate(profile), np.maximum.accumulate(profile[::-1])[::-1]) - profile
    steps = np.abs(profile[2:-1] - profile[1:-2])
    if max(dips.max(), steps.max()) < 2 * cloud.tolerance:
        return []
    cut = dips.argmax() + 1 / 2 if dips.max() >= 2 * cloud.tolerance else steps.argmax() + 2
    return [places < cut, places >= cut]


def seat_all(found: list[Superstructure], building: Solid) -> Iterator[tuple[Superstructure, Solid]]:
    """Each with its solid, cut by the building and by those before it. One that leaves none is dropped."""
    if found:
        site = Site(building)
        for superstructure in found:
            if solid := site.seat(superstructure.body.corners(site.floor)):
                yield superstructure, solid

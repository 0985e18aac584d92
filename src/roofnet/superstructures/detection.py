"""Dormers, chimneys and roof units, from the points that stand above a roof, after Zhang, Li and Shan (2021).

A body is kept if it lowers the one cost. Each is judged on the points near it alone.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from roofnet.arrays import Floats, Ints, Mask
from roofnet.geometry.boxes import PointIndex
from roofnet.geometry.clusters import dbscan
from roofnet.geometry.distance import envelope_distances
from roofnet.model.cloud import BuildingCloud
from roofnet.model.roof import Plane, Roof
from roofnet.selection.cost import Cost
from roofnet.solid.extrude import Solid
from roofnet.superstructures.bodies import TYPICAL_AREA, Body
from roofnet.superstructures.carving import Site
from roofnet.superstructures.fitting import HIGHEST, LEAST_PITCH, Cluster, join_to_roof
from roofnet.superstructures.rows import like_dormers

_LEAST_CLUSTER = 5
# Points of a cluster lie within so many spacings of each other, or else metres. Heights count for less, since
# few returns come from a wall.
_LINK_SPACINGS, _LINK_METRES = 2.4, 0.7
_LINK_WEIGHTS = 1, 1, 0.4
# A crown scatters stray points this many metres round any few of its leaves.
_CLEARING = 1.8


@dataclass(frozen=True, eq=False)
class Superstructure:
    body: Body
    rows: Ints
    """Of its points in the cloud."""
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
    loose = np.flatnonzero((distances > cloud.tolerance) & cloud.is_raised)
    if len(loose) < _LEAST_CLUSTER:
        return []
    points = cloud.points.take(loose, axis=0)
    # Points beside the roof count too, since they give away a tree that leans over it.
    above = loose[points[:, 2] > np.maximum(roof.heights(points, faces[loose]), roof.lowest)]
    if len(over := above[faces[above] >= 0]) < _LEAST_CLUSTER:
        return []
    judge, found = _Judge(roof, distances, cloud, cost), []
    link = max(_LINK_SPACINGS * cloud.spacing, _LINK_METRES)
    for members in sorted(dbscan(cloud.points[over] * _LINK_WEIGHTS, link, 3), key=len, reverse=True):
        if len(rows := over[members]) >= _LEAST_CLUSTER:
            found += judge.explain(rows, roof.faces[np.bincount(faces[rows]).argmax()].plane, splits=3)
    if not found:
        return []
    is_stray = np.zeros(len(distances), bool)
    is_stray[above] = ~cloud.is_roof[above]
    is_stray[np.concatenate([part.rows for part in found])] = False
    return judge.in_rows([part for part in found if part.gain > judge.crown(part, is_stray)])


@dataclass(frozen=True, eq=False)
class _Judge:
    roof: Roof
    distances: Floats
    cloud: BuildingCloud
    cost: Cost

    @cached_property
    def _index(self) -> PointIndex:
        return PointIndex(self.cloud.points)

    def explain(self, rows: Ints, parent: Plane, splits: int) -> list[Superstructure]:
        """The best body for a cluster; or those of its two sides, where things touch, if they cost less."""
        cloud, cost = self.cloud, self.cost
        cluster, best = Cluster(cloud.points.take(rows, axis=0), parent, cloud), None
        for body in cluster.bodies():
            part = self._weigh(body, rows)
            best = part if best is None or part.gain > best.gain else best
            if best.misfit < cost.corner:
                break
        whole = []
        if best and best.gain > 0 and self._stands_on_roof(best.body, rows):
            is_dormer = best.body.is_dormer
            whole = [replace(best, body=join_to_roof(best.body, self.roof, cloud)) if is_dormer else best]
        is_explained = whole and whole[0].misfit < cost.face
        if is_explained or not splits or 3 * np.count_nonzero(cloud.faces_up[rows]) < len(rows):
            return whole
        sides = [rows[side] for side in _sides(cluster) if np.count_nonzero(side) >= 2 * _LEAST_CLUSTER]
        parts = [part for side in sides for part in self.explain(side, parent, splits - 1)]
        # Parts that leave most of the cluster unexplained are scraps of something else.
        least = whole[0].gain + cost.face if whole else cost.area_per_point * len(rows) / 3
        return parts if sum(part.gain for part in parts) > least else whole

    def crown(self, part: Superstructure, is_stray: Mask) -> float:
        """What a body must gain to be no chance fit to leaves: all that is unexplained near its top."""
        body, near = part.body, self._index.around(part.body.top, _CLEARING)
        strays = self.cloud.points.take(near[is_stray[near]], axis=0)
        is_near = body.plan.beyond(strays) < _CLEARING
        is_near &= np.abs(strays[:, 2] - body.top[:, 2].max() - 1) < _CLEARING + 1
        return part.misfit + self.cost.area_per_point * int(np.count_nonzero(is_near))

    def in_rows(self, found: list[Superstructure]) -> list[Superstructure]:
        """A dormer takes the size of its row, unless its own is worth a corner."""
        for index, body in like_dormers([part.body for part in found], self.cloud):
            shared, alone = (self._weigh(choice, found[index].rows) for choice in (body, found[index].body))
            if shared.gain > alone.gain - self.cost.corner:
                found[index] = shared
        return found

    @cached_property
    def _noise(self) -> float:
        """What a point costs on its true surface."""
        return float(self.cost.losses(np.array(self.cloud.noise)))

    def _weigh(self, body: Body, rows: Ints) -> Superstructure:
        """Returns from the roof within a body count against it: pulses get through leaves, but not tiles."""
        cloud, cost, near = self.cloud, self.cost, self._index.around(body.top, 0.0)
        near = near[self.distances[near] <= cloud.tolerance]
        distances, before = body.distances(cloud.points.take(rows, axis=0)), self.distances[rows]
        misfit = float(cost.losses(np.minimum(distances, before)).sum())
        under = cloud.points.take(near, axis=0)
        inside = -body.plan.beyond(under) - cloud.spacing / 2
        depths = np.minimum(-envelope_distances(under, body.top, body.form.triangles), inside)
        hidden = np.maximum(cost.losses(np.maximum(depths, 0)) - cost.losses(self.distances[near]), 0)
        penalty = body.penalty(cost, cost.area_per_point * np.count_nonzero(cloud.faces_up[rows])) + float(
            hidden.sum()
        )
        gain = float(cost.losses(before).sum()) - misfit - penalty
        return Superstructure(body, rows, gain, misfit - self._noise * len(rows), penalty)

    def _stands_on_roof(self, body: Body, rows: Ints) -> bool:
        """A dormer has roof in front, or on both sides; but a large one without walls is a wing.

        Any other body has roof on most sides and rises above all round it, or it is part of a wall.
        """
        cloud, plan, spacing = self.cloud, body.plan, self.cloud.spacing
        near = np.setdiff1d(self._index.around(body.top, 3 * spacing), rows, assume_unique=True)
        points = cloud.points.take(near, axis=0)
        local, halves = plan.to_local(points), np.array([[plan.width], [plan.length]]) / 2
        outside = np.abs(local) - halves
        is_abreast = np.abs(local) < np.maximum(halves, spacing)
        is_beside = (outside > spacing / 2) & (outside < 3 * spacing) & is_abreast[::-1]
        is_beside &= self.distances[near] <= cloud.tolerance
        least = np.maximum(halves[::-1, 0] / spacing, 2)
        (left, back), (right, front) = (
            ((is_beside & side).sum(axis=1) >= least).tolist() for side in (local < 0, local > 0)
        )
        # It would hang down a wall, if a corner stood over a lower roof.
        drops = body.top[:, 2] - self.roof.heights(body.top, self.roof.cells.locate(body.top))
        if drops[np.isfinite(drops)].max(initial=0) > (HIGHEST if body.is_dormer else max(body.rises) + 1):
            return False
        if body.is_dormer:
            is_wing = body.rises[2] < 2 * cloud.inlier_distance and len(rows) > TYPICAL_AREA * cloud.density
            return bool(front or (left and right and not is_wing))
        beyond, is_high = outside.max(axis=0), points[:, 2] > body.top[:, 2].max() - cloud.tolerance / 2
        is_free = (
            np.count_nonzero(
                is_high & (beyond > cloud.noise) & (beyond < max(spacing, cloud.inlier_distance))
            )
            < 2
        )
        return bool(
            is_free
            and left + right + front + back >= (2 if math.hypot(*body.parent[:2]) > LEAST_PITCH else 3)
        )


def _sides(cluster: Cluster) -> list[Mask]:
    """A cluster cut across its width, at the deepest dip or else the highest step of its profile."""
    across, heights, cloud = cluster.box.to_local(cluster.points)[0], cluster.points[:, 2], cluster.cloud
    places = (across - across.min()) / max(cloud.spacing, cloud.inlier_distance)
    strips = places.astype(np.int64)
    if strips.max() <= 3:
        return []
    profile = np.full(strips.max() + 1, heights.min())
    np.maximum.at(profile, strips, heights)
    dips = np.minimum(np.maximum.accumulate(profile), np.maximum.accumulate(profile[::-1])[::-1]) - profile
    steps = np.abs(np.diff(profile[1:-1]))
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

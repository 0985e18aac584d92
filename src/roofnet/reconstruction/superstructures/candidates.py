"""Which planes may be the tops of dormers, chimneys and roof units, and not faces of the roof."""

import math
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from roofnet.geometry.arrays import Floats, Ints, quantile
from roofnet.geometry.clusters import components, groups
from roofnet.geometry.outline import beyond_hull, convex_hull
from roofnet.reconstruction.planes.refinement import pieces_of
from roofnet.reconstruction.segmentation import Segmentation
from roofnet.reconstruction.superstructures.bodies import TYPICAL_AREA
from roofnet.reconstruction.superstructures.fitting import CHIMNEY_AREA, LEAST_PITCH

# The share of a candidate's points that may lie under its parent, or beyond that one's span.
_ASTRAY = 0.1


class Tops:
    """The small planes that stand above larger ones and within their span."""

    def __init__(self, segmentation: Segmentation) -> None:
        cloud, labels, count = segmentation.cloud, segmentation.labels, len(segmentation.planes)
        self._segmentation, self._planes = segmentation, segmentation.planes.tolist()
        self._rows = {int(labels[rows[0]]): rows for rows in groups(labels)}
        self._hulls: dict[int, Floats] = {}
        # The tops of a row of like dormers are one plane, so what counts is its largest piece.
        sizes = np.bincount(pieces_of(labels, cloud.neighbours) + 1)[1:]
        roots = sizes.nonzero()[0]
        self._areas, self._wholes, self._pieces = [0.0] * count, [0.0] * count, [0] * count
        for plane, size in zip(labels[roots].tolist(), sizes[roots].tolist(), strict=True):
            self._areas[plane] = max(self._areas[plane], size / cloud.density)
            self._wholes[plane] += size / cloud.density
            self._pieces[plane] += size > 3
        self.parents: dict[int, list[int]] = {}
        """The parent planes of each."""
        on_boundary = set(labels[segmentation.mesh.boundaries[0]].tolist())
        for plane, larger in self._larger_neighbours().items():
            if parents := self._parents(plane, larger, is_on_boundary=plane in on_boundary):
                self.parents[plane] = parents

    def cheaper_as_bodies(self, excess: Floats, bodies: list[Ints]) -> Mapping[int, list[int]]:
        """Those that would cost more as faces. `excess` is what each point costs more than on its plane.

        `bodies` has the rows of each body's points. The planes of one body stay or go together.
        """
        if not self.parents:
            return {}
        cost, labels, count = self._segmentation.cost, self._segmentation.labels, len(self._areas)
        tops = [sorted(self.parents.keys() & set(labels[rows].tolist())) for rows in bodies]
        links = np.array([(planes[0], plane) for planes in tops for plane in planes], np.int64).reshape(-1, 2)
        leaders = components(count, *links.T)
        # As a face, each piece has four corners, and steps on three sides.
        as_faces = np.maximum(self._pieces, 1) * (cost.of_counts(1, 4) + 3 * cost.step * np.sqrt(self._areas))
        savings = np.bincount(leaders, as_faces - np.bincount(labels + 1, excess, count + 1)[1:])
        return {plane: parents for plane, parents in self.parents.items() if savings[leaders[plane]] > 0}

    def _larger_neighbours(self) -> dict[int, list[int]]:
        corners = self._segmentation.labels.take(self._segmentation.mesh.triangles.T)
        count, larger = len(self._areas), defaultdict(list)
        is_link = np.zeros((count, count), bool)
        is_link[corners, corners[[1, 2, 0]]] = True
        for plane, other in np.argwhere(is_link | is_link.T).tolist():
            if self._areas[plane] < min(self._areas[other], self._wholes[other] * 2 / 3, 3 * TYPICAL_AREA):
                larger[plane].append(other)
        return larger

    def _parents(self, plane: int, larger: list[int], *, is_on_boundary: bool) -> list[int]:
        cloud, points, area = self._segmentation.cloud, self._points(plane), self._areas[plane]
        parents, is_clear, astray = [], False, int(_ASTRAY * len(points))
        for other in (other for other in larger if other not in self.parents):
            (rises := self._rises(points, other)).sort()
            if rises[int((1 - 2 * _ASTRAY) * len(points))] > cloud.tolerance:
                parents.append(other)
                is_clear |= rises[astray] >= -cloud.tolerance
        if not is_clear:
            return []
        (x, y, _), (parent_x, parent_y, _) = self._planes[plane], self._planes[parents[0]]
        slope = math.hypot(parent_x, parent_y)
        # What falls the same way more steeply is the next slope of a mansard.
        if (is_pitched := slope > LEAST_PITCH) and (
            x * parent_x + y * parent_y
        ) / slope > slope + LEAST_PITCH:
            return []
        is_chimney, is_unit = area < CHIMNEY_AREA * 2 / 3, area < 2 * TYPICAL_AREA and not is_on_boundary
        if (is_chimney and not is_on_boundary) or (
            (is_chimney or is_pitched or is_unit) and self._is_within(points, parents)
        ):
            return [parents[0], *(other for other in parents[1:] if self._is_convex(parents[0], other))]
        return []

    def _points(self, plane: int) -> Floats:
        return self._segmentation.cloud.points.take(self._rows[plane], axis=0)

    def _rises(self, points: Floats, plane: int) -> Floats:
        x, y, intercept = self._planes[plane]
        return np.asarray(points.dot((-x, -y, 1)) - intercept)

    def _hull(self, plane: int) -> Floats:
        """Its corners in plan."""
        if plane not in self._hulls:
            self._hulls[plane] = convex_hull(self._points(plane))
        return self._hulls[plane]

    def _is_within(self, points: Floats, parents: list[int]) -> bool:
        beyond = beyond_hull(points, np.concatenate([self._hull(parent) for parent in parents]))
        return quantile(beyond, 1 - _ASTRAY) < 2 * self._segmentation.cloud.spacing

    def _is_convex(self, first: int, second: int) -> bool:
        """Whether two planes meet in a ridge or hip, where each runs on above the other's points."""
        difference = self._segmentation.planes[first] - self._segmentation.planes[second]
        over_first, over_second = (
            self._hull(plane).mean(axis=0) @ difference[:2] for plane in (first, second)
        )
        return bool(over_first <= -difference[2] <= over_second)

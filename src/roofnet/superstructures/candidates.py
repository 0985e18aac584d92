"""Which planes may be the tops of dormers, chimneys and roof units, and not faces of the roof."""

import math
from collections import defaultdict
from collections.abc import Mapping
from functools import cache

import numpy as np
import shapely

from roofnet.arrays import Floats, Ints, quantile
from roofnet.geometry.clusters import components, groups
from roofnet.geometry.outline import beyond_hull
from roofnet.planes.refinement import pieces_of
from roofnet.segmentation import Segmentation
from roofnet.superstructures.bodies import TYPICAL_AREA
from roofnet.superstructures.fitting import CHIMNEY_AREA, LEAST_PITCH

# The share of a candidate's points that may lie under its parent, or beyond that one's span.
_ASTRAY = 0.1


class Tops:
    """The small planes that stand above larger ones and within their span."""

    def __init__(self, segmentation: Segmentation) -> None:
        cloud, labels, count = segmentation.cloud, segmentation.labels, len(segmentation.planes)
        self._segmentation, self._hull = segmentation, cache(self._find_hull)
        self._members = {int(labels[rows[0]]): cloud.points.take(rows, axis=0) for rows in groups(labels)}
        # The tops of a row of like dormers are one plane, so what counts is its largest piece.
        sizes, self._areas = np.bincount(pieces_of(labels, cloud.neighbours) + 1)[1:], np.zeros(count)
        roots = np.flatnonzero(sizes)
        np.maximum.at(self._areas, labels[roots], sizes[roots] / cloud.density)
        self._pieces = np.maximum(np.bincount(labels[roots], sizes[roots] > 3, minlength=count), 1)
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
        cost, labels, count = self._segmentation.cost, self._segmentation.labels, len(self._areas)
        tops = [sorted(self.parents.keys() & set(labels[rows].tolist())) for rows in bodies]
        links = np.array([(planes[0], plane) for planes in tops for plane in planes], np.int64).reshape(-1, 2)
        leaders = components(count, *links.T)
        # As a face, each piece has four corners, and steps on three sides.
        as_faces = self._pieces * (cost.of_counts(1, 4) + 3 * cost.step * np.sqrt(self._areas))
        savings = np.bincount(leaders, as_faces - np.bincount(labels + 1, excess, count + 1)[1:])
        return {plane: parents for plane, parents in self.parents.items() if savings[leaders[plane]] > 0}

    def _larger_neighbours(self) -> dict[int, list[int]]:
        corners, areas = self._segmentation.labels[self._segmentation.mesh.triangles], self._areas
        first, second = corners.ravel(), corners[:, [1, 2, 0]].ravel()
        links = set(zip(first[first != second].tolist(), second[first != second].tolist(), strict=True))
        larger = defaultdict(list)
        for plane, other in sorted(links | {(b, a) for a, b in links}):
            whole = len(self._members[other]) / self._segmentation.cloud.density
            if areas[plane] < min(areas[other], whole * 2 / 3, 3 * TYPICAL_AREA):
                larger[plane].append(other)
        return larger

    def _parents(self, plane: int, larger: list[int], *, is_on_boundary: bool) -> list[int]:
        cloud, points, area = self._segmentation.cloud, self._members[plane], self._areas[plane]
        rises = {other: self._rises(points, other) for other in larger if other not in self.parents}
        parents = [
            other for other, above in rises.items() if quantile(above, 1 - 2 * _ASTRAY) > cloud.tolerance
        ]
        if all(quantile(rises[parent], _ASTRAY) < -cloud.tolerance for parent in parents):
            return []
        beyond = beyond_hull(points, np.concatenate([self._hull(parent) for parent in parents]))
        is_within = quantile(beyond, 1 - _ASTRAY) < 2 * cloud.spacing
        gradient, parent = self._segmentation.planes[[plane, parents[0]], :2]
        slope = math.hypot(*parent)
        # What falls the same way more steeply is the next slope of a mansard.
        if (is_pitched := slope > LEAST_PITCH) and gradient @ parent / slope > slope + LEAST_PITCH:
            return []
        is_chimney = area < CHIMNEY_AREA * 2 / 3 and (is_within or not is_on_boundary)
        is_unit = area < 2 * TYPICAL_AREA and not is_on_boundary
        if is_chimney or (is_within and (is_pitched or is_unit)):
            return [parents[0], *(other for other in parents[1:] if self._is_convex(parents[0], other))]
        return []

    def _rises(self, points: Floats, plane: int) -> Floats:
        x, y, intercept = self._segmentation.planes[plane]
        return np.asarray(points @ np.array([-x, -y, 1]) - intercept)

    def _find_hull(self, plane: int) -> Floats:
        points = self._members[plane]
        line = shapely.linestrings(np.concatenate([points, points[:1]]))
        return shapely.get_coordinates(shapely.convex_hull(line), include_z=True)

    def _is_convex(self, first: int, second: int) -> bool:
        """Whether two planes meet in a ridge or hip, where each runs on above the other's points."""
        return all(self._rises(self._hull(a), b).mean() <= 0 for a, b in ((first, second), (second, first)))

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
_OUTLIER_SHARE = 0.1


class Tops:
    """The dormer candidates of a segmentation: small planes above larger ones, and within their span."""

    def __init__(self, segmentation: Segmentation) -> None:
        cloud = segmentation.cloud
        labels = segmentation.labels
        count = len(segmentation.planes)
        self._segmentation = segmentation
        self._planes = segmentation.planes.tolist()
        self._rows = {int(labels[rows[0]]): rows for rows in groups(labels)}
        self._hulls: dict[int, Floats] = {}

        # The tops of a row of like dormers are one plane, so what counts is its largest piece.
        self._piece_areas = [0.0] * count
        """The area of each plane's largest connected piece, in square metres."""
        self._whole_areas = [0.0] * count
        """The area of all of each plane's pieces, in square metres."""
        self._piece_counts = [0] * count
        """The number of each plane's pieces of over three points."""
        sizes = np.bincount(pieces_of(labels, cloud.neighbours) + 1)[1:]
        roots = sizes.nonzero()[0]
        for plane, size in zip(labels[roots].tolist(), sizes[roots].tolist(), strict=True):
            self._piece_areas[plane] = max(self._piece_areas[plane], size / cloud.density)
            self._whole_areas[plane] += size / cloud.density
            self._piece_counts[plane] += size > 3

        self.parents: dict[int, list[int]] = {}
        """The planes on which each candidate stands, by the candidate's plane."""
        on_boundary = set(labels[segmentation.mesh.boundaries[0]].tolist())
        for plane, larger in self._larger_neighbours().items():
            parents = self._find_parents(plane, larger, is_on_boundary=plane in on_boundary)
            if parents:
                self.parents[plane] = parents

    def cheaper_as_bodies(self, excess: Floats, bodies: list[Ints]) -> Mapping[int, list[int]]:
        """Return the candidates that would cost more as faces of the roof, each with its parents.

        `excess` is what each point costs in a model without those faces, beyond its cost on its own plane.
        `bodies` has the rows of the points of each body of that model. The planes of one body stay or go
        together.
        """
        if not self.parents:
            return {}
        cost = self._segmentation.cost
        labels = self._segmentation.labels
        count = len(self._planes)
        tops = [sorted(self.parents.keys() & set(labels[rows].tolist())) for rows in bodies]
        links = np.array([(planes[0], plane) for planes in tops for plane in planes], np.int64).reshape(-1, 2)
        group_of_plane = components(count, *links.T)
        # As a face, each piece has four corners, and steps on three sides.
        piece_penalties = cost.of_counts(1, 4) + 3 * cost.step * np.sqrt(self._piece_areas)
        as_faces = np.maximum(self._piece_counts, 1) * piece_penalties
        as_bodies = np.bincount(labels + 1, excess, count + 1)[1:]
        savings = np.bincount(group_of_plane, as_faces - as_bodies)
        return {
            plane: parents for plane, parents in self.parents.items() if savings[group_of_plane[plane]] > 0
        }

    def _larger_neighbours(self) -> dict[int, list[int]]:
        """Return for each plane that is small enough for a top the clearly larger planes that it touches."""
        corners = self._segmentation.labels.take(self._segmentation.mesh.triangles.T)
        count = len(self._planes)
        is_link = np.zeros((count, count), bool)
        is_link[corners, corners[[1, 2, 0]]] = True
        larger = defaultdict(list)
        for plane, other in np.argwhere(is_link | is_link.T).tolist():
            largest_top = min(self._piece_areas[other], self._whole_areas[other] * 2 / 3, 3 * TYPICAL_AREA)
            if self._piece_areas[plane] < largest_top:
                larger[plane].append(other)
        return larger

    def _find_parents(self, plane: int, larger: list[int], *, is_on_boundary: bool) -> list[int]:
        """Return those of its larger neighbours on which a plane stands, or none if it is no body's top.

        `is_on_boundary` says whether the plane reaches the edge of the building.
        """
        points = self._points(plane)
        parents = self._planes_under(points, larger)
        if not parents:
            return []
        x, y, _ = self._planes[plane]
        parent_x, parent_y, _ = self._planes[parents[0]]
        parent_slope = math.hypot(parent_x, parent_y)
        is_pitched = parent_slope > LEAST_PITCH
        if is_pitched:
            # What falls the same way more steeply is the next slope of a mansard.
            slope_with_parent = (x * parent_x + y * parent_y) / parent_slope
            if slope_with_parent > parent_slope + LEAST_PITCH:
                return []

        area = self._piece_areas[plane]
        may_be_chimney = area < CHIMNEY_AREA * 2 / 3
        may_be_unit = area < 2 * TYPICAL_AREA and not is_on_boundary
        if not (may_be_chimney or may_be_unit or is_pitched):
            return []
        # A chimney that has roof all round it need not lie within its parents' span.
        is_inner_chimney = may_be_chimney and not is_on_boundary
        if not is_inner_chimney and not self._is_within(points, parents):
            return []
        first, *others = parents
        return [first, *(other for other in others if self._is_convex(first, other))]

    def _planes_under(self, points: Floats, planes: list[int]) -> list[int]:
        """Return those of the planes, but for candidates, above which a fifth of the points stand.

        Return none unless nearly all the points are on or above one of them.
        """
        tolerance = self._segmentation.cloud.tolerance
        under = []
        is_clear_of_one = False
        for plane in planes:
            if plane in self.parents:
                continue
            rises = self._rises(points, plane)
            rises.sort()
            if rises[int((1 - 2 * _OUTLIER_SHARE) * len(points))] > tolerance:
                under.append(plane)
                is_clear_of_one |= rises[int(_OUTLIER_SHARE * len(points))] >= -tolerance
        return under if is_clear_of_one else []

    def _points(self, plane: int) -> Floats:
        """Return the points that belong to a plane."""
        return self._segmentation.cloud.points.take(self._rows[plane], axis=0)

    def _rises(self, points: Floats, plane: int) -> Floats:
        """Return the height of each point above a plane, in metres."""
        x, y, intercept = self._planes[plane]
        return np.asarray(points.dot((-x, -y, 1)) - intercept)

    def _hull(self, plane: int) -> Floats:
        """Return the corners of the convex hull of a plane's points, in plan."""
        if plane not in self._hulls:
            self._hulls[plane] = convex_hull(self._points(plane))
        return self._hulls[plane]

    def _is_within(self, points: Floats, parents: list[int]) -> bool:
        """Tell whether nearly all the points lie within two spacings of the hull of the parents' points."""
        beyond = beyond_hull(points, np.concatenate([self._hull(parent) for parent in parents]))
        return quantile(beyond, 1 - _OUTLIER_SHARE) < 2 * self._segmentation.cloud.spacing

    def _is_convex(self, first: int, second: int) -> bool:
        """Tell whether two planes meet in a ridge or hip, where each runs on above the other's points."""
        difference = self._segmentation.planes[first] - self._segmentation.planes[second]
        at_first = self._hull(first).mean(axis=0) @ difference[:2]
        at_second = self._hull(second).mean(axis=0) @ difference[:2]
        return bool(at_first <= -difference[2] <= at_second)

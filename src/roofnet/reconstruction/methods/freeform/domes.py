"""Even facets for a dome on a larger roof, in place of the ragged planes that were detected on it."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from roofnet.geometry.arrays import Floats, Ints, quantile
from roofnet.geometry.clusters import components, groups
from roofnet.model.roof import Roof, roof_of_cells
from roofnet.reconstruction.planes.moments import as_equations, moments_of, residuals
from roofnet.reconstruction.regularise.bounds import cut_roof
from roofnet.reconstruction.segmentation import Segmentation

# The fewest planes that a dome falls into. A roof of fewer, like a tent or a mansard, is well drawn by them.
_MIN_PLANES = 9
# The number of a dome's sides.
_SIDES = 16
# The radii of its rings of corners as shares of its own, from the apex out. The steep foot gets more of them.
_RINGS = np.sin(np.linspace(0, 1.2, 5)) / math.sin(1.2)
# The least share of a dome's plan that its planes must cover. An apse or a vault covers less.
_MIN_COVER = 0.6


@dataclass(frozen=True, eq=False)
class Dome:
    """A surface of revolution, as rings of flat facets over a regular polygon."""

    centre: Floats
    angle: float
    """The direction that its first side faces, in radians."""
    radii: Floats
    """The distance of each ring's sides from the centre, in metres. The first ring is the apex."""
    heights: Floats
    """The height of each ring."""

    @property
    def outwards(self) -> Floats:
        """Return the unit vector that each side faces."""
        angles = self.angle + np.arange(_SIDES) * math.tau / _SIDES
        return np.column_stack([np.cos(angles), np.sin(angles)])

    def locate(self, places: Floats) -> tuple[Ints, Floats]:
        """Return the facet over each place or -1, and the place's distance from the centre along its side."""
        reaches = (places[:, :2] - self.centre) @ self.outwards.T
        distances = reaches.max(axis=1)
        bands = np.searchsorted(self.radii[1:], distances)
        return np.where(distances < self.radii[-1], bands * _SIDES + reaches.argmax(axis=1), -1), distances

    def planes(self) -> Floats:
        """Return each facet's slope in x, slope in y and intercept."""
        slopes = np.diff(self.heights) / np.diff(self.radii)
        gradients = (slopes[:, None, None] * self.outwards).reshape(-1, 2)
        at_centre = np.repeat(self.heights[1:] - slopes * self.radii[1:], _SIDES)
        return np.column_stack([gradients, at_centre - gradients @ self.centre])

    def edges(self) -> list[Floats]:
        """Return the rings and the ribs in plan, as polylines that share their corners."""
        outwards = self.outwards
        diagonals = (outwards + np.roll(outwards, 1, axis=0)) / (1 + math.cos(math.tau / _SIDES))
        corners = self.centre + self.radii[:, None, None] * diagonals
        return [*(np.vstack([ring, ring[:1]]) for ring in corners[1:]), *corners.swapaxes(0, 1)]


def find_domes(segmentation: Segmentation) -> list[Dome]:
    """Return a dome for each group of planes, short of all of them, that one explains at less cost."""
    if len(segmentation.planes) <= _MIN_PLANES:
        return []
    domes = [_fit_dome(planes, segmentation) for planes in _convex_groups(segmentation)]
    return [dome for dome in domes if dome]


def _convex_groups(segmentation: Segmentation) -> list[Ints]:
    """Return the large groups of planes that meet each other in ridges and hips."""
    cloud = segmentation.cloud
    count = len(segmentation.planes)
    borders = segmentation.borders
    if not borders:
        return []
    firsts, seconds = np.array([border.planes for border in borders]).T.copy()
    middles = np.array([border.points[len(border.points) // 2] for border in borders])
    sums = moments_of(cloud.points, segmentation.labels, count)[:, 3]
    centres = sums[:, :2] / np.maximum(sums[:, 3:], 1)
    differences = segmentation.planes[firsts] - segmentation.planes[seconds]
    places = np.array([centres[firsts], middles, centres[seconds]])
    at_first, at_border, at_second = (differences[:, :2] * places).sum(axis=2) + differences[:, 2]
    # At a ridge, each plane passes over the other's points.
    is_link = (at_first < 0) & (at_second > 0) & (np.abs(at_border) < 2 * cloud.inlier_distance)
    linked = groups(components(count, firsts[is_link], seconds[is_link]))
    return [planes for planes in linked if _MIN_PLANES <= len(planes) < count]


def _fit_dome(planes: Ints, segmentation: Segmentation) -> Dome | None:
    """Fit a dome to the points of some planes. Return None unless it costs less than the planes under it."""
    cloud = segmentation.cloud
    cost = segmentation.cost
    labels = segmentation.labels
    is_own = np.isin(labels, planes)
    own = cloud.points[is_own]
    # Every slope falls away from the axis, so the centre lies on each one's line of fall.
    contours = segmentation.planes[labels[is_own]][:, [1, 0]] * (1, -1)
    centre = np.linalg.lstsq(contours, (contours * own[:, :2]).sum(axis=1))[0]
    radius = quantile(np.hypot(*(own[:, :2] - centre).T), 0.98)
    if len(own) < _MIN_COVER * math.pi * radius**2 * cloud.density:
        return None

    dome = Dome(centre, segmentation.directions[0], radius * _RINGS, np.zeros(len(_RINGS)))
    _, distances = dome.locate(own)
    shares = np.column_stack([np.interp(distances, dome.radii, unit) for unit in np.eye(len(_RINGS))])
    dome = replace(dome, heights=np.linalg.lstsq(shares, own[:, 2])[0].astype(float))

    facets, _ = dome.locate(cloud.points)
    rows = np.flatnonzero((facets >= 0) & (labels >= 0))
    points = cloud.points[rows]
    as_dome = cost.losses(residuals(points, as_equations(dome.planes()), facets[rows])).sum()
    as_planes = cost.losses(residuals(points, as_equations(segmentation.planes), labels[rows])).sum()
    # A curved surface is one face, and only the corners of its outline count.
    is_cheaper = as_dome + cost.of_counts(1, _SIDES) < as_planes + len(planes) * cost.further_face
    return dome if is_cheaper else None


def without_domes(segmentation: Segmentation, domes: list[Dome]) -> Segmentation:
    """Return a copy in which each point on a dome is laid onto the plane of the nearest point beside it."""
    if not domes:
        return segmentation
    labels = segmentation.labels.copy()
    points = segmentation.cloud.points.copy()
    is_under = np.any([dome.locate(points)[0] >= 0 for dome in domes], axis=0)
    # A plane that is mostly a dome's goes whole, with its fringe.
    is_gone = np.bincount(labels + 1, is_under - 0.5)[labels + 1] > 0
    moved = np.flatnonzero((labels >= 0) & (is_under | is_gone))
    kept = np.flatnonzero((labels >= 0) & ~(is_under | is_gone))
    if not len(kept):
        return segmentation
    labels[moved] = labels[kept[cKDTree(points[kept, :2]).query(points[moved, :2])[1]]]
    planes = segmentation.planes[labels[moved]]
    points[moved, 2] = (planes[:, :2] * points[moved, :2]).sum(axis=1) + planes[:, 2]
    return replace(segmentation, cloud=replace(segmentation.cloud, points=points), labels=labels)


def with_domes(roof: Roof, domes: list[Dome]) -> Roof:
    """Return a roof with the facets of some domes in place of whatever it had there."""
    for dome in domes:
        cells, faces = cut_roof(roof, dome.edges())
        facets, _ = dome.locate(cells.inner_points)
        labels = np.where(facets >= 0, len(roof.faces) + facets, faces)
        roof = roof_of_cells(cells, labels, np.vstack([roof.planes, dome.planes()]), roof.method)
    return roof

"""The roofs of a building cluster as a graph: which touch, how far, and in ridges, valleys or steps."""

import heapq
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.clusters import components
from roofnet.geometry.delaunay import delaunay
from roofnet.geometry.mesh import edge_lengths
from roofnet.model.cloud import BuildingCloud
from roofnet.reconstruction.planes.moments import as_heights, fit_planes, moments_of

# A triangle is part of a gap if it is this much longer than nine in ten, which span the scan's lines.
_GAP = 1.5
# Rise over run. A roof or a valley that is less steep is level.
_LEVEL = 0.15
# So many edges of a Delaunay mesh cross a line as long as the spacing of its points.
_CROSSINGS = 2.2


class Links(NamedTuple):
    """The edges of a mesh over the roof points, each once. None crosses a gap."""

    tails: Ints
    heads: Ints
    lengths: Floats
    is_outer: Mask
    areas: Floats
    """The share of the mesh that each point stands for, shadows included."""

    @classmethod
    def of(cls, cloud: BuildingCloud, rows: Ints) -> Self:
        simplices, across = delaunay(cloud.points.take(rows, axis=0))
        triangles = rows[simplices]
        longest = edge_lengths(cloud.points, triangles, cloud.seen_ground).max(axis=1)
        # The last entry stands for the outside, which `across` numbers -1.
        is_void = np.append(
            longest > _GAP * np.quantile(np.append(longest[np.isfinite(longest)], 0), 0.9), True
        )
        firsts, seconds = np.repeat(np.arange(len(triangles)), 3), across.ravel() % len(is_void)
        is_within = is_void[firsts] & is_void[seconds]
        voids = components(len(is_void), firsts[is_within], seconds[is_within])
        # A void in a roof is glass or shadow, unless the ground was seen through it.
        is_gap = is_void & np.isin(voids, voids[np.append(np.isinf(longest), True)])
        tails, heads = triangles[:, [1, 2, 0]].ravel(), triangles[:, [2, 0, 1]].ravel()
        is_kept = ~is_gap[firsts] & (is_gap[seconds] | (tails < heads))
        tails, heads = tails[is_kept], heads[is_kept]
        lengths = np.hypot(*(cloud.points[tails] - cloud.points[heads])[:, :2].T)
        (x0, x1), (y0, y1) = (cloud.points[triangles[:, 1:], :2] - cloud.points[triangles[:, :1], :2]).T
        thirds = np.repeat((x0 * y1 - x1 * y0) / 6 * ~is_gap[:-1], 3)
        areas = np.bincount(triangles.ravel(), thirds, len(cloud.points)).astype(float)
        return cls(tails, heads, lengths, is_gap[seconds[is_kept]], areas)


class Border(NamedTuple):
    """In metres."""

    length: float = 0
    joining: float = 0
    """Of ridges, hips, kinks and climbing valleys."""
    valley: float = 0
    """Of level valleys between facing slopes."""


class Region(NamedTuple):
    """One or more pieces of planes. All four add up when regions merge."""

    area: float
    level_area: float
    volume: float
    facade: float
    """The length of its boundary that it shares with no other."""

    @property
    def height(self) -> float:
        return self.volume / self.area

    @property
    def is_level(self) -> bool:
        return self.level_area > self.area / 2


class RoofGraph:
    """It starts with a region for each connected piece of a plane."""

    def __init__(self, cloud: BuildingCloud, labels: Ints, links: Links) -> None:
        equations = fit_planes(moments_of(cloud.points, labels, labels.max() + 1))
        # An upright plane has no heights, so it leans by a hair.
        equations[equations[:, 2] == 0, 2] = np.finfo(float).eps
        planes = as_heights(equations)[labels]
        tails, heads, lengths, is_outer, areas = links
        is_same = labels[tails] == labels[heads]
        self._pieces = pieces = components(len(labels), tails[is_same], heads[is_same])
        self._merges: list[tuple[int, int]] = []
        heights, count = cloud.points[:, 2] - cloud.ground.height, len(labels)
        sums = [
            np.bincount(pieces, areas * weights, count)
            for weights in (1, np.hypot(*planes[:, :2].T) < _LEVEL, heights)
        ]
        table = np.column_stack([*sums, np.bincount(pieces[tails], lengths * is_outer, count)])
        self.regions = {
            piece: Region(*table[piece]) for piece in np.unique(pieces[np.append(tails, heads)]).tolist()
        }
        self.borders: dict[int, dict[int, Border]] = defaultdict(dict)
        tails, heads = tails[~is_same], heads[~is_same]
        pairs, pair = np.unique(np.sort([pieces[tails], pieces[heads]], axis=0), axis=1, return_inverse=True)
        kinds = _link_kinds(cloud, planes, tails, heads, pair)
        metres = [np.bincount(pair, kind) * cloud.spacing / _CROSSINGS for kind in (None, *kinds)]
        for (first, second), row in zip(pairs.T.tolist(), np.transpose(metres).tolist(), strict=True):
            self.borders[first][second] = self.borders[second][first] = Border(*row)

    def perimeter(self, region: int) -> float:
        return self.regions[region].facade + sum(border.length for border in self.borders[region].values())

    def region_of_points(self) -> Ints:
        targets = np.arange(len(self._pieces))
        for host, guest in reversed(self._merges):
            targets[guest] = targets[host]
        return targets[self._pieces]

    def merge_while(self, urge: Callable[[int, int], float]) -> None:
        """A neighbour joins a host wherever `urge(host, neighbour)` is above zero, the strongest first."""
        queue = [(-urge(host, guest), host, guest) for host in self.regions for guest in self.borders[host]]
        heapq.heapify(queue)
        while queue and queue[0][0] < 0:
            queued, host, guest = heapq.heappop(queue)
            if guest not in self.borders[host]:
                continue
            if (now := -urge(host, guest)) != queued:
                heapq.heappush(queue, (now, host, guest))
                continue
            self._merge(host, guest)
            for other in self.borders[host]:
                heapq.heappush(queue, (-urge(host, other), host, other))
                heapq.heappush(queue, (-urge(other, host), other, host))

    def _merge(self, host: int, guest: int) -> None:
        self._merges.append((host, guest))
        self.regions[host] = Region(*map(sum, zip(self.regions[host], self.regions.pop(guest), strict=True)))
        for other, border in self.borders.pop(guest).items():
            del self.borders[other][guest]
            if other != host:
                joint = Border(*map(sum, zip(self.borders[host].get(other, Border()), border, strict=True)))
                self.borders[host][other] = self.borders[other][host] = joint


def _link_kinds(
    cloud: BuildingCloud, planes: Floats, tails: Ints, heads: Ints, pair: Ints
) -> tuple[Mask, Mask]:
    """Whether each link crosses a joining crease, or a level valley. `planes` are those of the points."""
    first, second, difference = planes[tails, :2], planes[heads, :2], planes[tails] - planes[heads]
    at_tail, at_head = (
        (difference[:, :2] * cloud.points[rows, :2]).sum(axis=1) + difference[:, 2] for rows in (tails, heads)
    )
    fold = np.hypot(*difference[:, :2].T)
    is_crease = np.abs(at_tail + at_head) / 2 < cloud.plane_tolerance + fold * cloud.spacing
    is_concave = np.bincount(pair, at_head - at_tail)[pair] < 0
    is_level = np.abs(first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]) < _LEVEL * fold
    is_valley = is_concave & is_level & ((first * second).sum(axis=1) < -(_LEVEL**2))
    return is_crease & ~is_valley, is_crease & is_valley

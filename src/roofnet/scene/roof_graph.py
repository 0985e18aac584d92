"""Which roof points of a building cluster hang together."""

from typing import NamedTuple, Self

import numpy as np

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.clusters import components
from roofnet.geometry.delaunay import delaunay
from roofnet.geometry.mesh import edge_lengths
from roofnet.model.cloud import BuildingCloud

# A triangle is part of a gap if it is this much longer than nine in ten, which span the scan's lines.
_GAP = 1.5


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

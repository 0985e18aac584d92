"""The alpha shape of points in plan: their Delaunay mesh, less the long triangles outside and in voids."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from roofnet.geometry.arrays import Floats, Ints, Mask, quantile
from roofnet.geometry.clusters import components, groups
from roofnet.geometry.compiled import compiled
from roofnet.geometry.delaunay import delaunay
from roofnet.geometry.rings import rings_of

# An edge is long at this many times the usual longest edge of a triangle.
_LONG = 2.0
# A higher roof shades the ground beside it, so edges across such a step, in metres, may be twice as long.
_STEP = 0.7
_WIDEST_GAP = 2.5
# Fewer long triangles together are a flaw in the scan pattern.
_LEAST_VOID = 10


@dataclass(frozen=True, eq=False)
class Mesh:
    """One connected piece whose boundaries do not touch. Edge i of a triangle lies opposite its corner i."""

    triangles: Ints
    """Counter-clockwise, as indices into the points."""
    across: Ints
    """The triangle beyond each edge, or -1."""
    boundaries: list[Ints]
    """The outer one first, each with the mesh on its left."""


def alpha_mesh(points: Floats, rows: Ints, ground: Floats, is_void: Callable[[Floats], bool]) -> Mesh | None:
    """The mesh of the largest group among some rows of 3D points. None if they lie in one line.

    A patch of long triangles within it, given as (n, 3, 2) corners, becomes a hole if `is_void` says so, or
    if it spans one of the places in plan where the `ground` was seen.
    """
    simplices, across = delaunay(points.take(rows, axis=0))
    if not len(simplices):
        return None
    triangles = rows[simplices]
    lengths = edge_lengths(points, triangles, ground)
    longest = np.maximum(np.maximum(lengths[:, 0], lengths[:, 1]), lengths[:, 2])
    limit = _LONG * quantile(longest, 0.5)

    starts, ends = triangles.take([1, 2, 0], axis=1).ravel(), triangles.take([2, 0, 1], axis=1).ravel()
    is_outer = across.ravel() < 0
    links = np.flatnonzero((lengths.ravel() < max(_WIDEST_GAP, 1.5 * limit)) & (is_outer | (starts < ends)))
    group = components(len(points), starts[links], ends[links])[rows]
    is_main = group == np.bincount(group).argmax()
    if not is_main[simplices].all() and is_main.sum() > len(rows) / 4 > 2:
        return alpha_mesh(points, rows[is_main], ground, is_void)

    long = np.flatnonzero(longest > limit)
    long = long[np.argsort(-longest[long])]
    # The last entry stands for the outside, which `across` numbers -1.
    is_kept, on_boundary = np.append(np.ones(len(triangles), bool), False), np.zeros(len(points), bool)
    on_boundary[starts[is_outer]] = True
    _peel(triangles, across, lengths > limit, long, is_kept, on_boundary)
    for patch in _patches(long[is_kept[long]], across):
        seeds = patch[~on_boundary[triangles[patch]].any(axis=1)]
        is_open = np.isinf(longest[patch]).any()
        if len(seeds) and (is_open or (len(patch) >= _LEAST_VOID and is_void(points[triangles[patch], :2]))):
            is_kept[seeds[0]], on_boundary[triangles[seeds[0]]] = False, True
            _peel(triangles, across, lengths > limit, patch, is_kept, on_boundary)
    is_boundary = (is_kept[:-1, None] & ~is_kept[across]).ravel()
    boundaries = map(
        np.array, rings_of(zip(starts[is_boundary].tolist(), ends[is_boundary].tolist(), strict=True))
    )
    kept, numbers = np.flatnonzero(is_kept), np.where(is_kept, np.cumsum(is_kept) - 1, -1)
    return Mesh(
        triangles.take(kept, axis=0),
        numbers[across.take(kept, axis=0)],
        sorted(boundaries, key=lambda ring: points[ring, 0].min()),
    )


def edge_lengths(points: Floats, triangles: Ints, ground: Floats) -> Floats:
    """In plan, by triangle and edge. One that passes over a place of seen ground is infinitely long."""
    lengths = _edge_lengths(points, triangles)
    if len(ground) and len(lengths):
        long = np.nonzero(lengths > np.median(lengths))
        starts, ends = (points[np.roll(triangles, turn, axis=1)[long], :2] for turn in (1, 2))
        is_open = cKDTree(ground).query((starts + ends) / 2)[0] < np.hypot(*(ends - starts).T) / 3
        lengths[long] = np.where(is_open, np.inf, lengths[long])
    return lengths


@compiled
def _edge_lengths(points: Floats, triangles: Ints) -> Floats:
    lengths = np.empty((len(triangles), 3))
    for triangle in range(len(triangles)):
        for edge in range(3):
            a, b = triangles[triangle, (edge + 1) % 3], triangles[triangle, (edge + 2) % 3]
            length = math.sqrt((points[a, 0] - points[b, 0]) ** 2 + (points[a, 1] - points[b, 1]) ** 2)
            is_step = abs(points[a, 2] - points[b, 2]) > _STEP + length / 2
            lengths[triangle, edge] = length / 2 if is_step else length
    return lengths


@compiled
def _peel(
    triangles: Ints, across: Ints, is_long: Mask, order: Ints, is_kept: Mask, on_boundary: Mask
) -> None:
    """Take away triangles that show a long edge to the outside, unless that would pinch the mesh."""
    peeled = True
    while peeled:
        peeled = False
        for triangle in order:
            for edge in range(3):
                is_bare = (
                    is_kept[triangle] and is_long[triangle, edge] and not is_kept[across[triangle, edge]]
                )
                if is_bare and not on_boundary[triangles[triangle, edge]]:
                    is_kept[triangle], on_boundary[triangles[triangle, edge]], peeled = False, True, True


def _patches(chosen: Ints, across: Ints) -> list[Ints]:
    """The connected patches of more than a few of the chosen triangles, each in their order."""
    firsts, seconds = np.repeat(chosen, 3), across[chosen].ravel()
    is_chosen = np.zeros(len(across) + 1, bool)
    is_chosen[chosen] = True
    is_inner = is_chosen[seconds]
    labels = components(len(across), firsts[is_inner], seconds[is_inner])[chosen]
    labels[np.bincount(labels)[labels] < 3] = -1
    return [chosen[rows] for rows in groups(labels)]

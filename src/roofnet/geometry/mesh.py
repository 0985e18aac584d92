"""The alpha shape of points in plan: their Delaunay mesh, less the long triangles outside and in voids."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from roofnet.geometry.arrays import Floats, Ints, Mask, quantile
from roofnet.geometry.clusters import components, groups
from roofnet.geometry.compiled import compiled
from roofnet.geometry.delaunay import delaunay
from roofnet.geometry.proximity import has_point_within
from roofnet.geometry.rings import rings_of

# An edge is long at this many times the median of the triangles' longest edges.
_LONG_EDGE_FACTOR = 2.0
# A higher roof shades the ground beside it, so edges across a step of this many metres may be twice as long.
_SHADING_STEP_HEIGHT = 0.7
# Points that are nearer than this many metres are always in one group.
_BRIDGED_GAP_WIDTH = 2.5
# Fewer long triangles together than this are a flaw in the scan pattern, and no void.
_MIN_VOID_TRIANGLES = 10
# Fewer long triangles together than this make no hole, even where the ground was seen.
_MIN_PATCH_TRIANGLES = 3
# A triangle spans a gap if its longest edge is this many times that of nine triangles in ten.
_GAP_FACTOR = 1.5


@dataclass(frozen=True, eq=False)
class Mesh:
    """One connected piece of triangles, whose boundaries do not touch. Edge i lies opposite corner i."""

    triangles: Ints
    """The (t, 3) corners of the triangles, counter-clockwise, as indices into the points."""
    across: Ints
    """The (t, 3) triangle beyond each edge, or -1."""
    boundaries: list[Ints]
    """The rings of points round the mesh and its holes. The outer one is first. The mesh is on their left."""


def alpha_mesh(points: Floats, rows: Ints, ground: Floats, is_void: Callable[[Floats], bool]) -> Mesh | None:
    """Mesh the largest group among some `rows` of the (n, 3) points. Return None if they lie in one line.

    Triangles with a long edge are peeled from the outside of the Delaunay mesh, as for a chi-shape, so that
    it stays in one piece. A patch of long triangles within it becomes a hole if `is_void` says so of its
    (k, 3, 2) corners, or if it spans one of the (g, 2) places in plan where the `ground` was seen.
    """
    local_triangles, across = delaunay(points.take(rows, axis=0))
    if not len(local_triangles):
        return None
    triangles = rows[local_triangles]
    lengths = edge_lengths(points, triangles, ground)
    longest = np.maximum(np.maximum(lengths[:, 0], lengths[:, 1]), lengths[:, 2])
    limit = _LONG_EDGE_FACTOR * quantile(longest, 0.5)
    starts = triangles.take([1, 2, 0], axis=1).ravel()
    ends = triangles.take([2, 0, 1], axis=1).ravel()
    is_outer = across.ravel() < 0

    # If wide gaps part the points, and one group has a fair share of them, mesh that group alone.
    is_short = lengths.ravel() < max(_BRIDGED_GAP_WIDTH, 1.5 * limit)
    links = np.flatnonzero(is_short & (is_outer | (starts < ends)))  # Each inner edge is taken once.
    group = components(len(points), starts[links], ends[links])[rows]
    is_main = group == np.bincount(group).argmax()
    if not is_main[local_triangles].all() and is_main.sum() > len(rows) / 4 > 2:
        return alpha_mesh(points, rows[is_main], ground, is_void)

    # Peel from the outside, the longest first. The last entry of `is_kept` is the outside, triangle -1.
    is_long = lengths > limit
    long_triangles = np.flatnonzero(longest > limit)
    long_triangles = long_triangles[np.argsort(-longest[long_triangles])]
    is_kept = np.append(np.ones(len(triangles), bool), False)
    on_boundary = np.zeros(len(points), bool)
    on_boundary[starts[is_outer]] = True
    _peel(triangles, across, is_long, long_triangles, is_kept, on_boundary)

    # Open each hole at a triangle that touches no boundary, and peel on from there.
    for patch in _patches(long_triangles[is_kept[long_triangles]], across):
        seeds = patch[~on_boundary[triangles[patch]].any(axis=1)]
        if not len(seeds):
            continue
        spans_ground = np.isinf(longest[patch]).any()
        if spans_ground or (len(patch) >= _MIN_VOID_TRIANGLES and is_void(points[triangles[patch], :2])):
            is_kept[seeds[0]] = False
            on_boundary[triangles[seeds[0]]] = True
            _peel(triangles, across, is_long, patch, is_kept, on_boundary)

    is_boundary = (is_kept[:-1, None] & ~is_kept[across]).ravel()
    boundary_edges = zip(starts[is_boundary].tolist(), ends[is_boundary].tolist(), strict=True)
    boundaries = [np.array(ring) for ring in rings_of(boundary_edges)]
    boundaries.sort(key=lambda ring: points[ring, 0].min())  # The outer ring reaches farthest west.
    kept = np.flatnonzero(is_kept)
    new_numbers = np.where(is_kept, np.cumsum(is_kept) - 1, -1)
    return Mesh(triangles.take(kept, axis=0), new_numbers[across.take(kept, axis=0)], boundaries)


def edge_lengths(points: Floats, triangles: Ints, ground: Floats) -> Floats:
    """Return the (t, 3) lengths in plan by which the edges of triangles are judged, edge i opposite corner i.

    `triangles` index the (n, 3) points. An edge across a step in height counts half. One of more than the
    median length is infinitely long if its middle passes over one of the (g, 2) places of seen `ground`.
    """
    lengths = _edge_lengths(points, triangles)
    if len(ground) and len(lengths):
        longer = np.flatnonzero(lengths > quantile(lengths.ravel(), 0.5))
        starts = points.take(triangles.take([2, 0, 1], axis=1).take(longer), axis=0)
        ends = points.take(triangles.take([1, 2, 0], axis=1).take(longer), axis=0)
        x, y, _ = (ends - starts).T
        spans_ground = has_point_within(ground, (starts + ends) / 2, np.sqrt(x * x + y * y) / 3)
        lengths.put(longer[spans_ground], np.inf)
    return lengths


@compiled
def _edge_lengths(points: Floats, triangles: Ints) -> Floats:
    """Return the length in plan of the edge opposite each corner of the (t, 3) triangles, halved at steps.

    The triangles index the (n, 3) points. An edge crosses a step if it rises much more than a roof would.
    """
    lengths = np.empty((len(triangles), 3))
    for triangle in range(len(triangles)):
        for edge in range(3):
            a, b = triangles[triangle, (edge + 1) % 3], triangles[triangle, (edge + 2) % 3]
            length = math.sqrt((points[a, 0] - points[b, 0]) ** 2 + (points[a, 1] - points[b, 1]) ** 2)
            is_step = abs(points[a, 2] - points[b, 2]) > _SHADING_STEP_HEIGHT + length / 2
            lengths[triangle, edge] = length / 2 if is_step else length
    return lengths


@compiled
def _peel(
    triangles: Ints, across: Ints, is_long: Mask, order: Ints, is_kept: Mask, on_boundary: Mask
) -> None:
    """Take away triangles that show a long edge to the outside, unless that would pinch the mesh.

    `triangles` and `across` are (t, 3), as in `Mesh`, and the (t, 3) `is_long` marks their long edges.
    `order` lists the triangles that may go. Two masks are changed in place: `is_kept`, with an entry for each
    triangle and a last False for the outside, and `on_boundary`, with one for each point.
    """
    has_changed = True
    while has_changed:
        has_changed = False
        for triangle in order:
            for edge in range(3):
                if not (is_kept[triangle] and is_long[triangle, edge]) or is_kept[across[triangle, edge]]:
                    continue
                # The boundary would touch itself at an opposite corner that is on it already.
                opposite = triangles[triangle, edge]
                if not on_boundary[opposite]:
                    is_kept[triangle] = False
                    on_boundary[opposite] = True
                    has_changed = True


def _patches(chosen: Ints, across: Ints) -> list[Ints]:
    """Group the chosen triangles into patches that share edges, and return all but the smallest patches.

    `chosen` lists triangle numbers, and each patch keeps their order. `across` is (t, 3), as in `Mesh`.
    """
    firsts = np.repeat(chosen, 3)
    seconds = across[chosen].ravel()
    is_chosen = np.zeros(len(across) + 1, bool)  # The last entry is the outside, triangle -1.
    is_chosen[chosen] = True
    is_inner = is_chosen[seconds]
    labels = components(len(across), firsts[is_inner], seconds[is_inner])[chosen]
    labels[np.bincount(labels)[labels] < _MIN_PATCH_TRIANGLES] = -1
    return [chosen[rows] for rows in groups(labels)]


def separate_patches(points: Floats, rows: Ints, ground: Floats) -> Ints:
    """Label each of the (n, 3) points with its patch of `rows` that hangs together in plan, or else -1.

    A void of long triangles parts two patches only if it is open to the outside, or spans one of the (g, 2)
    places where the `ground` was seen. Any other void is glass or shadow. A label is the row of a point.
    """
    local_triangles, across = delaunay(points.take(rows, axis=0))
    triangles = rows[local_triangles]
    longest = edge_lengths(points, triangles, ground).max(axis=1)
    usual = quantile(np.append(longest[np.isfinite(longest)], 0), 0.9)
    # The last entry stands for the outside, which `across` numbers -1.
    is_void = np.append(longest > _GAP_FACTOR * usual, True)
    firsts = np.repeat(np.arange(len(triangles)), 3)
    seconds = across.ravel() % len(is_void)
    is_within_void = is_void[firsts] & is_void[seconds]
    voids = components(len(is_void), firsts[is_within_void], seconds[is_within_void])
    is_gap = is_void & np.isin(voids, voids[np.append(np.isinf(longest), True)])
    kept = triangles[~is_gap[:-1]]
    patches = np.full(len(points), -1)
    patches[kept] = components(len(points), kept[:, :2].ravel(), kept[:, 1:].ravel())[kept]
    return patches

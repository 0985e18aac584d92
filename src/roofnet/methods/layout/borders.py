"""The chains along which one plane's points end and another's begin."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roofnet.arrays import Floats, Ints
from roofnet.geometry.polylines import Line

OUTSIDE = -1
# Planes whose gradients differ by less have no line of intersection that can be trusted.
_LEAST_FOLD = 0.03

_Edge = tuple[int, int]


@dataclass(frozen=True, eq=False)
class Border:
    planes: tuple[int, int]
    points: Floats
    """In plan, one on each mesh edge that the border crosses."""
    ends: tuple[int, int] | None
    """At each end the triangle where three planes meet, or `OUTSIDE`. None for a closed loop."""
    ridge: Line | None
    """Where the two planes intersect, which may be far away."""


def intersection_line(first: Sequence[float], second: Sequence[float]) -> Line | None:
    x, y, intercept = first[0] - second[0], first[1] - second[1], first[2] - second[2]
    fold = math.hypot(x, y)
    return Line(x / fold, y / fold, -intercept / fold) if fold > _LEAST_FOLD else None


def find_borders(
    points: Floats, triangles: Ints, labels: Ints, planes: Floats, spacing: float
) -> list[Border]:
    """Walk from triangle to triangle across the edges whose ends lie on different planes."""
    own = labels[triangles]
    mixed = np.flatnonzero((own[:, 0] != own[:, 1]) | (own[:, 0] != own[:, 2]))
    following: dict[_Edge, _Edge] = {}
    junctions: dict[_Edge, int] = {}
    for triangle, corners, kinds in zip(
        mixed.tolist(), triangles[mixed].tolist(), own[mixed].tolist(), strict=True
    ):
        for turn in range(3):
            (u, v, w), (a, b, c) = corners[turn:] + corners[:turn], kinds[turn:] + kinds[:turn]
            if a != b != c != a:
                junctions[u, v] = triangle
            elif a < b:
                following[u, v] = (w, v) if c == a else (u, w)
    heads = set(following.values())
    starts = [edge for edge in following if edge not in heads]
    # A border may also be a single edge, between two junctions or a junction and the outside.
    singles = {(u, v) if labels[u] < labels[v] else (v, u) for u, v in junctions}
    starts += sorted(singles - heads - set(following))
    chains = []
    while starts or following:
        chains.append(chain := [starts.pop() if starts else next(iter(following))])
        while chain[-1] in following:
            chain.append(following.pop(chain[-1]))
    if not chains:
        return []
    crossings = _crossings(points[np.array([edge for chain in chains for edge in chain])], spacing)
    borders, done, rows = [], 0, planes.tolist()
    for chain in chains:
        is_loop = len(chain) > 1 and chain[0] == chain[-1]
        ends = junctions.get(chain[0][::-1], OUTSIDE), junctions.get(chain[-1], OUTSIDE)
        first, second = int(labels[chain[0][0]]), int(labels[chain[0][1]])
        ridge = intersection_line(rows[first], rows[second])
        borders.append(
            Border((first, second), crossings[done : done + len(chain)], None if is_loop else ends, ridge)
        )
        done += len(chain)
    return borders


def _crossings(edges: Floats, spacing: float) -> Floats:
    """The middles of edges; but across a shadow, a step lies near the higher point."""
    is_first_higher = (edges[:, 0, 2] > edges[:, 1, 2])[:, None]
    high, low = (
        np.where(is_first_higher, edges[:, 0], edges[:, 1]),
        np.where(is_first_higher, edges[:, 1], edges[:, 0]),
    )
    down = low - high
    lengths = np.hypot(down[:, 0], down[:, 1]) + 1e-9
    shares = np.where(-down[:, 2] > 0.3 + lengths, np.minimum(0.6 * spacing / lengths, 0.5), 0.5)
    return np.asarray(high[:, :2] + shares[:, None] * down[:, :2])

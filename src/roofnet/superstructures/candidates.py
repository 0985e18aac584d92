"""Which planes may be the tops of dormers and chimneys, and not faces of the roof."""

import math
from collections import defaultdict

import numpy as np

from roofnet.geometry.clusters import groups
from roofnet.geometry.outline import beyond_hull
from roofnet.planes.refinement import pieces_of
from roofnet.segmentation import Segmentation

_LARGEST_CHIMNEY = 2.0
_LARGEST_DORMER = 30.0
LEAST_PARENT_SLOPE = 0.15


def dormer_candidates(segmentation: Segmentation) -> dict[int, list[int]]:
    """Each small plane that stands above larger ones and within their span, with those parent planes."""
    cloud = segmentation.cloud
    areas = np.bincount(segmentation.labels + 1, minlength=len(segmentation.planes) + 1)[1:] / cloud.density
    # The tops of a row of like dormers are one plane, so what counts is its largest piece.
    sizes, piece_areas = (
        np.bincount(pieces_of(segmentation.labels, cloud.neighbours) + 1)[1:],
        np.zeros(len(areas)),
    )
    roots = np.flatnonzero(sizes)
    np.maximum.at(piece_areas, segmentation.labels[roots], sizes[roots] / cloud.density)
    larger: dict[int, set[int]] = defaultdict(set)
    corners = segmentation.labels[segmentation.mesh.triangles]
    touch = np.zeros((len(areas), len(areas)), bool)
    touch[corners, corners[:, [1, 2, 0]]] = True
    is_dwarfed = (areas < areas[:, None]) & (piece_areas < np.minimum(areas[:, None] / 1.5, _LARGEST_DORMER))
    for parent, plane in np.argwhere((touch | touch.T) & is_dwarfed).tolist():
        larger[plane].add(parent)
    on_boundary = set(segmentation.labels[segmentation.mesh.boundaries[0]].tolist())
    members = {
        int(segmentation.labels[rows[0]]): cloud.points.take(rows, axis=0)
        for rows in groups(segmentation.labels)
    }
    candidates: dict[int, list[int]] = {}
    for plane in sorted(larger):
        points = members[plane]
        rises = points[:, 2:] - segmentation.heights(points)
        low, high = np.sort(rises, axis=0)[[len(rises) // 10, -len(rises) // 4]]
        parents = [
            parent
            for parent in sorted(larger[plane])
            if high[parent] > cloud.tolerance and parent not in candidates
        ]
        if not parents or low[parents].max() < -cloud.tolerance:
            continue
        distances = beyond_hull(points, np.concatenate([members[parent] for parent in parents]))
        is_within = np.count_nonzero(distances < 2 * cloud.spacing) > 0.9 * len(points)
        is_chimney = areas[plane] < _LARGEST_CHIMNEY and (is_within or plane not in on_boundary)
        is_pitched = math.hypot(*segmentation.planes[parents[0], :2]) > LEAST_PARENT_SLOPE
        if is_chimney or (is_within and is_pitched):
            candidates[plane] = [
                parent
                for parent in parents
                if parent == parents[0] or _is_convex(segmentation, parents[0], parent)
            ]
    return candidates


def _is_convex(segmentation: Segmentation, first: int, second: int) -> bool:
    """Whether two planes meet in a ridge or hip, where each runs on above the other's points."""
    for plane, other in ((first, second), (second, first)):
        points = segmentation.cloud.points.compress(segmentation.labels == plane, axis=0)
        if (segmentation.heights(points)[:, other] - points[:, 2]).mean() < 0:
            return False
    return True

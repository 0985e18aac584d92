"""Roof that the model leaves out, roof that the scan does not show, and the error of each face."""

import numpy as np
import shapely

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.clusters import dbscan
from roofnet.geometry.distance import mesh_distances
from roofnet.geometry.grid import bare_places, cell_leaders
from roofnet.geometry.neighbours import nearest_neighbours
from roofnet.geometry.patches import CLEARLY_ROOF, LEAST_PATCH, covered_area, smooth_patches
from roofnet.model.building import GRID_DECIMALS
from roofnet.model.cloud import ABOVE_GROUND, FOOTPRINT_ERROR
from roofnet.model.face import Attribute
from roofnet.reconstruction.quality.evidence import OFF_THE_MODEL, Evidence

# The share of the range of a patch's edge lengths that its hull may bridge.
_CONCAVITY = 0.3
# This share of a patch's points may lie on the walls under it.
_FOOT = 0.1


def missed_patches(evidence: Evidence) -> list[Ints]:
    """The points of each smooth surface that is open to the sky and off the model, and is not the terrain."""
    cloud, points = evidence.cloud, evidence.points
    # Outside the outline, only a building's own points count, and none if a footprint says where it ends.
    is_ours = evidence.is_inside.copy()
    is_ours[: len(cloud.points)] |= not cloud.footprint
    rows = np.flatnonzero(is_ours & (np.abs(evidence.rises) > OFF_THE_MODEL))
    if len(rows) < LEAST_PATCH:
        return []
    # Returns from the model's own walls are most of these, and make no patch.
    upright = rows[rows < len(cloud.points)]
    upright = upright[cloud.normals[upright, 2] < CLEARLY_ROOF]
    is_ours[upright] = mesh_distances(points[upright], evidence.vertices, evidence.triangles) > OFF_THE_MODEL
    rows = rows[is_ours[rows]]
    patches = [rows[patch] for patch in smooth_patches(points[rows], evidence.roughness)]
    patches = [_off_the_terrain(evidence, patch) for patch in patches]
    if not patches:
        return []
    is_missed = np.zeros(len(points), bool)
    rows = np.concatenate(patches)
    rows = rows[(evidence.rises[rows] > 0) | _is_open_to_the_sky(points, rows, cloud.spacing)]
    if cloud.footprint:  # Along its edge may lie the neighbour's roof.
        rows = rows[shapely.contains_xy(cloud.footprint.buffer(-FOOTPRINT_ERROR), *points[rows, :2].T)]
    is_missed[rows] = mesh_distances(points[rows], evidence.vertices, evidence.triangles) > OFF_THE_MODEL
    return [patch[is_missed[patch]] for patch in patches]


def _off_the_terrain(evidence: Evidence, patch: Ints) -> Ints:
    """Outside the outline, a surface that comes down to the floor is a slope of the ground."""
    is_high = evidence.points[patch, 2] > evidence.floor + ABOVE_GROUND
    return patch.compress(is_high & (evidence.is_inside[patch] | (is_high.mean() > 1 - _FOOT)))


def _is_open_to_the_sky(points: Floats, rows: Ints, spacing: float) -> Mask:
    highest = cell_leaders(points, np.argsort(-points[:, 2]), 2 * spacing, np.inf)[rows]
    return np.asarray(points[highest, 2] < points[rows, 2] + OFF_THE_MODEL)


def missed_area(evidence: Evidence, patches: list[Ints]) -> float:
    """Of the largest patch, in plan."""

    def area(points: Floats) -> float:
        """A hull bridges gaps, but it also cuts in between scan lines, and spans what a parapet surrounds."""
        hull = shapely.concave_hull(shapely.LineString(points[:, :2]), _CONCAVITY)
        covered = covered_area(points, evidence.cloud.spacing)
        return min(max(hull.area, covered), 2 * covered)

    return max((area(evidence.points[patch]) for patch in patches if len(patch) > 2), default=0.0)


def unsupported_areas(evidence: Evidence, missed: list[Ints]) -> tuple[float, float]:
    """The largest patch of roof with no point on or over it; and the largest where the ground was seen."""
    cloud, points = evidence.cloud, evidence.points
    # A crown hides a roof and does not belie it. And what is missed has been counted.
    is_support = np.where(evidence.is_inside, evidence.rises > -OFF_THE_MODEL, False)
    is_support[np.concatenate([np.empty(0, np.int64), *missed])] = True
    places, each = bare_places(evidence.vertices, points.compress(is_support, axis=0), cloud.spacing)
    if not len(places := places[evidence.is_roofed(places)]):
        return 0.0, 0.0
    places = np.column_stack([places, np.zeros(len(places))])

    def largest(places: Floats) -> float:
        return each * max(map(len, dbscan(places, 1.1 * each**0.5, 1))) if len(places) else 0.0

    ground = points.compress(evidence.is_inside & (points[:, 2] < evidence.floor + ABOVE_GROUND), axis=0)
    ground = np.concatenate([ground, cloud.surroundings.ground]) if cloud.surroundings else ground
    if not len(ground):
        return largest(places), 0.0
    ground = ground * (1, 1, 0)
    offsets = ground[nearest_neighbours(ground, places, 1)[:, 0]] - places
    return largest(places), largest(places[np.linalg.norm(offsets, axis=1) < 2 * cloud.spacing])


def face_errors(evidence: Evidence, missed: list[Ints]) -> list[dict[str, Attribute]]:
    """For each roof polygon, the count and the error of the points that are on it, or should be."""
    is_counted = np.abs(evidence.rises) <= OFF_THE_MODEL
    is_counted[np.concatenate([np.empty(0, np.int64), *missed])] = True
    rows, count = np.flatnonzero(is_counted & (evidence.faces >= 0)), len(evidence.solid.attributes)
    counts = np.bincount(evidence.faces[rows], minlength=count)[:count]
    squares = np.bincount(evidence.faces[rows], evidence.rises[rows] ** 2, count)[:count]
    return [
        {"point_count": size, **({"fit_rmse": round((total / size) ** 0.5, GRID_DECIMALS)} if size else {})}
        for size, total in zip(counts.tolist(), squares.tolist(), strict=True)
    ]

"""Roof that the model leaves out, roof that the scan does not show, and the error of each face."""

import numpy as np
import shapely

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.clusters import dbscan
from roofnet.geometry.distance import mesh_distances
from roofnet.geometry.grid import bare_places, cell_leaders
from roofnet.geometry.neighbours import nearest_neighbours
from roofnet.geometry.patches import CLEAR_ROOF_COSINE, MIN_SMOOTH_PATCH_POINTS, covered_area, smooth_patches
from roofnet.model.building import OUTPUT_DECIMALS
from roofnet.model.cloud import FOOTPRINT_ERROR, MIN_ROOF_CLEARANCE
from roofnet.model.face import Attribute
from roofnet.reconstruction.quality.evidence import OFF_THE_MODEL, PlacedPoints

# The share of the range of a patch's edge lengths that its concave hull may bridge.
_CONCAVITY = 0.3
# The share of a patch's points that may lie near the floor, on the walls under it.
_WALL_SHARE = 0.1


def missed_patches(evidence: PlacedPoints) -> list[Ints]:
    """Return the rows of the points of each patch of roof that the model leaves out.

    A patch is a smooth surface that is open to the sky and off the model, and is not the terrain.
    """
    cloud = evidence.cloud
    points = evidence.points
    rows = _rows_off_the_roof(evidence)
    if len(rows) < MIN_SMOOTH_PATCH_POINTS:
        return []
    patches = [rows[patch] for patch in smooth_patches(points[rows], evidence.roughness)]
    patches = [_without_terrain(evidence, patch) for patch in patches]
    if not patches:
        return []

    rows = np.concatenate(patches)
    rows = rows[(evidence.rises[rows] > 0) | _is_open_to_the_sky(points, rows, cloud.spacing)]
    if cloud.footprint:
        # Along its edge may lie the neighbour's roof.
        interior = cloud.footprint.buffer(-FOOTPRINT_ERROR)
        rows = rows[shapely.contains_xy(interior, *points[rows, :2].T)]
    is_missed = np.zeros(len(points), bool)
    is_missed[rows] = _is_off_the_model(evidence, rows)
    return [patch[is_missed[patch]] for patch in patches]


def _rows_off_the_roof(evidence: PlacedPoints) -> Ints:
    """Return the rows of the building's points that lie neither on the model's roof nor on its walls."""
    cloud = evidence.cloud
    # Outside the outline, only a building's own points count, and none if a footprint says where it ends.
    is_counted = evidence.is_inside.copy()
    if not cloud.footprint:
        is_counted[: len(cloud.points)] = True
    rows = np.flatnonzero(is_counted & (np.abs(evidence.rises) > OFF_THE_MODEL))
    if len(rows) < MIN_SMOOTH_PATCH_POINTS:
        return rows
    # Returns from the model's own walls are most of these, and make no patch.
    own = rows[rows < len(cloud.points)]
    upright = own[cloud.normals[own, 2] < CLEAR_ROOF_COSINE]
    is_counted[upright] = _is_off_the_model(evidence, upright)
    return rows[is_counted[rows]]


def _is_off_the_model(evidence: PlacedPoints, rows: Ints) -> Mask:
    """Mark which of these points are far from every face of the model, walls included."""
    return mesh_distances(evidence.points[rows], evidence.vertices, evidence.triangles) > OFF_THE_MODEL


def _without_terrain(evidence: PlacedPoints, patch: Ints) -> Ints:
    """Return the rows of a patch that are not ground.

    Points near the floor are ground. So are those outside the outline, if the patch comes down to the floor:
    it is then a slope.
    """
    is_high = evidence.points[patch, 2] > evidence.floor + MIN_ROOF_CLEARANCE
    stands_clear = is_high.mean() > 1 - _WALL_SHARE
    return patch.compress(is_high & (evidence.is_inside[patch] | stands_clear))


def _is_open_to_the_sky(points: Floats, rows: Ints, spacing: float) -> Mask:
    """Mark which of these points are about the highest in their square, two spacings wide."""
    highest = cell_leaders(points, np.argsort(-points[:, 2]), 2 * spacing, np.inf)[rows]
    return np.asarray(points[highest, 2] < points[rows, 2] + OFF_THE_MODEL)


def missed_area(evidence: PlacedPoints, patches: list[Ints]) -> float:
    """Return the area in plan of the largest of the missed patches, in square metres."""
    spacing = evidence.cloud.spacing
    areas = [_patch_area(evidence.points[patch], spacing) for patch in patches if len(patch) > 2]
    return max(areas, default=0.0)


def _patch_area(points: Floats, spacing: float) -> float:
    """Return the area of a patch's concave hull, kept between once and twice what its points cover.

    A hull bridges gaps, but it also cuts in between scan lines, and spans what a parapet surrounds.
    """
    hull = shapely.concave_hull(shapely.LineString(points[:, :2]), _CONCAVITY)
    covered = covered_area(points, spacing)
    return min(max(hull.area, covered), 2 * covered)


def unsupported_areas(evidence: PlacedPoints, missed: list[Ints]) -> tuple[float, float]:
    """Return the areas of two patches of the model's roof, in square metres.

    The first is the largest with no point on or over it. The second is the largest such patch under which
    the ground was seen. `missed` are the missed patches, whose place is not counted a second time.
    """
    cloud = evidence.cloud
    points = evidence.points
    # A crown hides a roof and does not belie it.
    is_support = np.where(evidence.is_inside, evidence.rises > -OFF_THE_MODEL, False)
    is_support[_all_rows(missed)] = True
    places, cell_area = bare_places(evidence.vertices, points.compress(is_support, axis=0), cloud.spacing)
    places = places[evidence.is_roofed(places)]
    if not len(places):
        return 0.0, 0.0
    places = np.column_stack([places, np.zeros(len(places))])
    unsupported = _largest_area(places, cell_area)

    is_on_floor = evidence.is_inside & (points[:, 2] < evidence.floor + MIN_ROOF_CLEARANCE)
    ground = points.compress(is_on_floor, axis=0)
    if cloud.surroundings:
        ground = np.concatenate([ground, cloud.surroundings.ground])
    if not len(ground):
        return unsupported, 0.0
    ground = ground * (1, 1, 0)
    nearest = ground[nearest_neighbours(ground, places, 1)[:, 0]]
    is_over_ground = np.linalg.norm(nearest - places, axis=1) < 2 * cloud.spacing
    return unsupported, _largest_area(places[is_over_ground], cell_area)


def _largest_area(centres: Floats, cell_area: float) -> float:
    """Return the area of the largest connected group among the grid cells with these centres."""
    if not len(centres):
        return 0.0
    groups = dbscan(centres, 1.1 * cell_area**0.5, 1)
    return cell_area * max(len(group) for group in groups)


def _all_rows(patches: list[Ints]) -> Ints:
    """Return the rows of all the patches in one array, which is empty if there is no patch."""
    return np.concatenate([np.empty(0, np.int64), *patches])


def face_errors(evidence: PlacedPoints, missed: list[Ints]) -> list[dict[str, Attribute]]:
    """Return `point_count` and `fit_rmse` for each roof polygon. One with no points has no `fit_rmse`.

    They are those of the points that are on it, and of the `missed` patches, which should be.
    """
    is_counted = np.abs(evidence.rises) <= OFF_THE_MODEL
    is_counted[_all_rows(missed)] = True
    rows = np.flatnonzero(is_counted & (evidence.faces >= 0))
    face_count = len(evidence.solid.attributes)
    counts = np.bincount(evidence.faces[rows], minlength=face_count)[:face_count]
    squares = np.bincount(evidence.faces[rows], evidence.rises[rows] ** 2, face_count)[:face_count]
    errors = []
    for count, total in zip(counts.tolist(), squares.tolist(), strict=True):
        face: dict[str, Attribute] = {"point_count": count}
        if count:
            face["fit_rmse"] = round((total / count) ** 0.5, OUTPUT_DECIMALS)
        errors.append(face)
    return errors

"""A regular outline round a mesh of roof points, and the directions that the building runs in."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from roofnet.errors import ReconstructionError
from roofnet.geometry.arrays import Floats, Mask, quantile
from roofnet.geometry.mesh import Mesh
from roofnet.geometry.polylines import Line, StraightRun, straight_runs
from roofnet.geometry.rings import hull_of
from roofnet.model.cloud import BuildingCloud
from roofnet.reconstruction.outline.facades import facade_shifts

# Edges within this angle of each other, in radians, vote for one axis.
_SAME_AXIS = math.radians(5)
# The most axes that a building gets. Few have more.
_MAX_AXES = 3
# A further axis needs the support of an edge of about this many metres.
_MIN_AXIS_EDGE = 5.0
# The area of the smallest courtyard, in square metres.
_MIN_COURTYARD_AREA = 8.0
# The area of the largest patch of roof that may return no pulse, in square metres.
_MAX_DARK_PATCH_AREA = 250.0
# The area of the smallest piece of an outline or of a courtyard that is kept, in square metres.
_MIN_PIECE_AREA = 1.5


def boundary_error(cloud: BuildingCloud) -> float:
    """Estimate the scatter of a roof's outermost points about its edge, in metres."""
    return math.hypot(0.35 * cloud.spacing, cloud.noise, 0.06)


def is_courtyard(triangles: Floats, cloud: BuildingCloud) -> bool:
    """Tell whether a patch without roof points is open to the ground, and not glass, water or under a tree.

    `triangles` are the (n, 3, 2) corners in plan of the triangles that make up the patch.
    """
    patch = shapely.coverage_union_all(shapely.polygons(triangles))
    core = patch.buffer(-cloud.spacing)
    if patch.area < _MIN_COURTYARD_AREA or core.area * cloud.density < 12:
        return False
    is_within = shapely.contains_xy(core, cloud.points[:, 0], cloud.points[:, 1])
    high_returns = np.count_nonzero(is_within & cloud.is_raised)
    low_returns = np.count_nonzero(is_within & ~cloud.is_raised)
    if max(high_returns, low_returns) > 0.1 * core.area * cloud.density:
        return bool(low_returns > high_returns)
    # With no returns at all, a void must be square-cut, or larger than any dark patch.
    is_square_cut = patch.area > max(2 * _MIN_COURTYARD_AREA, 0.8 * shapely.oriented_envelope(patch).area)
    return bool(is_square_cut or patch.area > _MAX_DARK_PATCH_AREA)


def edge_votes(cloud: BuildingCloud, mesh: Mesh) -> tuple[Floats, Floats]:
    """Return the angles of the footprint's edges, or else of the mesh's boundary, and a weight for each.

    The weight is the squared length of the edge. A footprint's edges count fourfold.
    """
    if cloud.footprint:
        x, y = np.diff(shapely.get_coordinates(cloud.footprint.exterior), axis=0).T
        return np.arctan2(y, x), (x**2 + y**2) * 4
    boundary = _start_at_corner(cloud.points[mesh.boundaries[0], :2], 0)
    runs = straight_runs(boundary, np.empty(0), boundary_error(cloud))
    angles = [math.atan2(run.line.normal_y, run.line.normal_x) for run in runs]
    weights = [math.dist(run.points[0], run.points[-1]) ** 2 for run in runs]
    return np.array(angles), np.array(weights)


def main_axes(angles: Floats, weights: Floats) -> Floats:
    """Return the angles, up to quarter turns, round which most of the weight gathers, the chief one first."""
    axes: list[float] = []
    turns = (angles - angles[:, None] + math.pi / 4) % (math.pi / 2) - math.pi / 4
    nearness = np.maximum(1 - (turns / _SAME_AXIS) ** 2, 0)
    weights = weights + 1e-9
    while len(axes) < _MAX_AXES:
        support = nearness @ weights
        best = support.argmax()
        if axes and support[best] < 2 * _MIN_AXIS_EDGE**2:
            break
        mean_turn = (nearness[best] * weights) @ turns[best] / support[best]
        axes.append(angles[best] + mean_turn)
        weights = np.where(np.abs(turns[best]) < 1.5 * _SAME_AXIS, 0, weights)
    return np.array(axes)


def regular_outline(cloud: BuildingCloud, mesh: Mesh, directions: Floats, is_roof: Mask) -> shapely.Polygon:
    """Draw an outline of a few straight walls round a mesh of roof points, with its courtyards.

    Each boundary of the mesh is cut into straight runs, which prefer the `directions`, and consecutive runs
    are intersected. Raise ReconstructionError if the result has lost half of the mesh's area.
    """
    rings = [
        _regular_ring(cloud.points[boundary, :2], cloud, directions, is_roof) for boundary in mesh.boundaries
    ]
    outline, *courtyards = (_valid_polygon(ring) for ring in rings)
    mesh_area = shapely.Polygon(cloud.points[mesh.boundaries[0], :2]).area
    if outline.area < 0.5 * mesh_area or outline.is_empty:
        raise ReconstructionError("the roof points have no regular outline")
    for courtyard in courtyards:
        # Where straightening has made it cross a wall or another courtyard, a strip of roof stays between.
        if not outline.contains_properly(courtyard):
            pieces = shapely.get_parts(courtyard & outline.buffer(-cloud.spacing, join_style="mitre"))
            courtyard = max(pieces, key=shapely.area, default=shapely.Polygon())
        if courtyard.area > _MIN_PIECE_AREA:
            outline = shapely.Polygon(outline.exterior, [*outline.interiors, courtyard.exterior])
    return shapely.orient_polygons(outline)


def _start_at_corner(boundary: Floats, axis: float) -> Floats:
    """Roll a ring of points so that it starts at a corner, where a line ends anyway.

    That corner is the point that lies farthest along the diagonal between the `axis` and its normal.
    """
    diagonal = math.cos(axis + math.pi / 4), math.sin(axis + math.pi / 4)
    first = (boundary @ diagonal).argmax()
    return np.concatenate([boundary[first:], boundary[:first]])


def _regular_ring(boundary: Floats, cloud: BuildingCloud, directions: Floats, is_roof: Mask) -> Floats:
    """Return the corners of the straight walls along one boundary, which has the roof on its left."""
    boundary = _start_at_corner(boundary, directions[0])
    runs = straight_runs(boundary, directions, boundary_error(cloud))
    if len(runs) < 4:
        # So small a boundary is cheaper as a line or two than as its four sides.
        runs = straight_runs(boundary, directions, boundary_error(cloud) / 3)
    runs = _drop_cut_corners(runs, cloud)
    runs = [run._replace(line=_line_at_edge(run, cloud)) for run in runs]
    starts = np.array([run.line.foot(*run.points[0].tolist()) for run in runs])
    ends = np.array([run.line.foot(*run.points[-1].tolist()) for run in runs])
    shifts = facade_shifts(cloud, is_roof, starts, ends).tolist()
    runs = [
        run._replace(line=run.line._replace(offset=run.line.offset + shift))
        for run, shift in zip(runs, shifts, strict=True)
    ]
    joints = [_corners_between(runs[index - 1], run, cloud.spacing) for index, run in enumerate(runs)]
    return np.array([corner for joint in joints for corner in joint])


def _drop_cut_corners(runs: list[StraightRun], cloud: BuildingCloud) -> list[StraightRun]:
    """Drop each run of a few points at a corner that its neighbours make anyway: it is a gap in the scan."""
    kept = list(runs)
    reach = 8 * cloud.spacing
    for index in reversed(range(len(runs))):
        points = kept[index].points
        if len(kept) <= 4 or len(points) > 4:
            continue
        before = kept[index - 1].line
        after = kept[(index + 1) % len(kept)].line
        corner = before.meet(after)
        if corner is None:
            continue
        depth = np.minimum(np.abs(before.residuals(points)), np.abs(after.residuals(points))).max()
        is_near = math.dist(corner, points[0]) < reach and 2.5 * depth < reach
        if is_near and not _covers_ground(np.vstack([corner, points]), cloud):
            del kept[index]
    return kept


def _covers_ground(corners: Floats, cloud: BuildingCloud) -> bool:
    """Tell whether ground was seen within the hull of some corners. One return may lie there by its error."""
    if not len(cloud.seen_ground):
        return False
    return bool(shapely.contains_xy(hull_of(corners), *cloud.seen_ground.T).sum() > 1)


def _line_at_edge(run: StraightRun, cloud: BuildingCloud) -> Line:
    """Move a run's line out to the roof's edge, which lies just beyond its points but for their noise."""
    outermost = quantile(run.line.residuals(run.points), 0.85)
    shift = max(outermost + 0.1 * cloud.spacing, 0.35 * cloud.spacing)
    return run.line._replace(offset=run.line.offset + shift)


def _corners_between(
    first: StraightRun, second: StraightRun, spacing: float
) -> Sequence[tuple[float, float]]:
    """Return where two runs' lines meet; or, if that is far off, the ends of a short edge between them."""
    last = first.points[-1].tolist()
    following = second.points[0].tolist()
    middle = (last[0] + following[0]) / 2, (last[1] + following[1]) / 2
    meeting = first.line.meet(second.line)
    if meeting and math.dist(meeting, middle) < math.dist(last, following) + 3 * spacing + 0.8:
        return [meeting]
    # The edge between them lies at the end of the one that stands farther out.
    is_first_outer = first.line.residuals(second.points[:1])[0] < 0
    start = first.line.foot(*(last if is_first_outer else following))
    return [start, second.line.foot(*start)]


def _valid_polygon(ring: Floats) -> shapely.Polygon:
    """Make a valid polygon of a ring. Where its lines have crossed in a narrow neck, join the pieces."""
    if len(ring) < 3:
        return shapely.Polygon()
    polygon = shapely.Polygon(ring)
    if polygon.is_valid:
        return polygon
    pieces = shapely.make_valid(polygon, method="structure", keep_collapsed=False)
    closed = pieces.buffer(0.3, join_style="mitre").buffer(-0.25, join_style="mitre")
    parts = sorted(shapely.get_parts(closed), key=lambda part: -part.area)
    if not parts:
        return shapely.Polygon()
    whole = parts[0]
    for part in parts[1:]:
        if part.area > _MIN_PIECE_AREA:
            bridge = shapely.shortest_line(whole, part).buffer(0.15, cap_style="square")
            whole = shapely.union_all([whole, part, bridge])
    return shapely.Polygon(shapely.simplify(whole, 0.02).exterior)

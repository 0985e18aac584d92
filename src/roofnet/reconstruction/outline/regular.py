"""A regular outline round a mesh of roof points, and the directions that the building runs in."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from roofnet.errors import ReconstructionError
from roofnet.geometry.arrays import Floats, Mask, quantile
from roofnet.geometry.mesh import Mesh
from roofnet.geometry.polylines import Line, Run, straight_runs
from roofnet.geometry.rings import hull_of
from roofnet.model.cloud import BuildingCloud
from roofnet.reconstruction.outline.facades import facade_shifts

# Edges within this angle of each other vote for one axis. Few buildings have over three.
_SAME_AXIS = math.radians(5)
_MOST_AXES = 3
# A further axis needs the support of an edge of about this many metres.
_LEAST_AXIS_EDGE = 5.0
# In square metres.
_LEAST_COURTYARD = 8.0
_LARGEST_DARK_PATCH = 250.0
_LEAST_PIECE = 1.5


def boundary_error(cloud: BuildingCloud) -> float:
    """The scatter of the last points about an edge."""
    return math.hypot(0.35 * cloud.spacing, cloud.noise, 0.06)


def is_courtyard(triangles: Floats, cloud: BuildingCloud) -> bool:
    """Whether a patch without roof points is open to the ground, rather than glass, water or under a tree."""
    patch = shapely.coverage_union_all(shapely.polygons(triangles))
    core = patch.buffer(-cloud.spacing)
    if patch.area < _LEAST_COURTYARD or core.area * cloud.density < 12:
        return False
    is_within = shapely.contains_xy(core, cloud.points[:, 0], cloud.points[:, 1])
    high, low = (np.count_nonzero(is_within & mask) for mask in (cloud.is_raised, ~cloud.is_raised))
    if max(high, low) > 0.1 * core.area * cloud.density:
        return bool(low > high)
    # With no returns at all, a void must be square-cut, or larger than any dark patch.
    is_square_cut = patch.area > max(2 * _LEAST_COURTYARD, 0.8 * shapely.oriented_envelope(patch).area)
    return bool(is_square_cut or patch.area > _LARGEST_DARK_PATCH)


def edge_votes(cloud: BuildingCloud, mesh: Mesh) -> tuple[Floats, Floats]:
    """The angles of the footprint's edges, or else the boundary's, and their weights."""
    if cloud.footprint:
        x, y = np.diff(shapely.get_coordinates(cloud.footprint.exterior), axis=0).T
        return np.arctan2(y, x), (x**2 + y**2) * 4
    runs = straight_runs(
        _from_a_corner(cloud.points[mesh.boundaries[0], :2], 0), np.empty(0), boundary_error(cloud)
    )
    angles = [math.atan2(run.line.normal_y, run.line.normal_x) for run in runs]
    return np.array(angles), np.array([math.dist(run.points[0], run.points[-1]) ** 2 for run in runs])


def main_axes(angles: Floats, weights: Floats) -> Floats:
    """The angles, up to quarter turns, round which most of the weight gathers, the chief one first."""
    axes: list[float] = []
    turns = (angles - angles[:, None] + math.pi / 4) % (math.pi / 2) - math.pi / 4
    nearness, weights = np.maximum(1 - (turns / _SAME_AXIS) ** 2, 0), weights + 1e-9
    while len(axes) < _MOST_AXES:
        support = nearness @ weights
        best = support.argmax()
        if axes and support[best] < 2 * _LEAST_AXIS_EDGE**2:
            break
        axes.append(angles[best] + (nearness[best] * weights) @ turns[best] / support[best])
        weights = np.where(np.abs(turns[best]) < 1.5 * _SAME_AXIS, 0, weights)
    return np.array(axes)


def regular_outline(cloud: BuildingCloud, mesh: Mesh, directions: Floats, is_roof: Mask) -> shapely.Polygon:
    rings = [
        _regular_ring(cloud.points[boundary, :2], cloud, directions, is_roof) for boundary in mesh.boundaries
    ]
    outer, *courtyards = (_sound(ring) for ring in rings)
    if outer.area < 0.5 * shapely.Polygon(cloud.points[mesh.boundaries[0], :2]).area or outer.is_empty:
        raise ReconstructionError("the roof points have no regular outline")
    for whole in courtyards:
        courtyard = whole
        # Where straightening has made it cross a wall or another courtyard, a strip of roof stays between.
        if not outer.contains_properly(courtyard):
            pieces = shapely.get_parts(courtyard & outer.buffer(-cloud.spacing, join_style="mitre"))
            courtyard = max(pieces, key=shapely.area, default=shapely.Polygon())
        if courtyard.area > _LEAST_PIECE:
            outer = shapely.Polygon(outer.exterior, [*outer.interiors, courtyard.exterior])
    return shapely.orient_polygons(outer)


def _from_a_corner(boundary: Floats, axis: float) -> Floats:
    """The point that lies farthest along a diagonal is at a corner, where a line ends anyway."""
    diagonal = math.cos(axis + math.pi / 4), math.sin(axis + math.pi / 4)
    first = (boundary @ diagonal).argmax()
    return np.concatenate([boundary[first:], boundary[:first]])


def _regular_ring(boundary: Floats, cloud: BuildingCloud, directions: Floats, is_roof: Mask) -> Floats:
    runs = straight_runs(_from_a_corner(boundary, directions[0]), directions, boundary_error(cloud))
    if len(runs) < 4:
        # So small a boundary is cheaper as a line or two than as its four sides.
        runs = straight_runs(_from_a_corner(boundary, directions[0]), directions, boundary_error(cloud) / 3)
    runs = _without_gaps(runs, cloud)
    lines = [_at_the_edge(run, cloud) for run in runs]
    spans = np.array(
        [
            [line.foot(*run.points[end].tolist()) for end in (0, -1)]
            for line, run in zip(lines, runs, strict=True)
        ]
    )
    shifts = facade_shifts(cloud, is_roof, spans[:, 0], spans[:, 1]).tolist()
    runs = [
        run._replace(line=line._replace(offset=line.offset + shift))
        for run, line, shift in zip(runs, lines, shifts, strict=True)
    ]
    corners = [_corners(runs[index - 1], run, cloud.spacing) for index, run in enumerate(runs)]
    return np.array([corner for joint in corners for corner in joint])


def _without_gaps(runs: list[Run], cloud: BuildingCloud) -> list[Run]:
    """A few points at a corner that the runs on either side make anyway are only a gap in the scan."""
    kept, spacing = list(runs), cloud.spacing
    for index in reversed(range(len(runs))):
        if len(kept) > 4 and len(points := kept[index].points) <= 4:
            before, after = kept[index - 1].line, kept[(index + 1) % len(kept)].line
            depth = np.minimum(np.abs(before.residuals(points)), np.abs(after.residuals(points))).max()
            corner = before.meet(after)
            is_near = corner and math.dist(corner, points[0]) < 8 * spacing > 2.5 * depth
            if corner and is_near and not _covers_ground(np.vstack([corner, points]), cloud):
                del kept[index]
    return kept


def _covers_ground(corners: Floats, cloud: BuildingCloud) -> bool:
    """One return may lie there by its error."""
    if not len(cloud.seen_ground):
        return False
    return bool(shapely.contains_xy(hull_of(corners), *cloud.seen_ground.T).sum() > 1)


def _at_the_edge(run: Run, cloud: BuildingCloud) -> Line:
    """The boundary's points lie inside the edge, which is just beyond the outermost but for their noise."""
    outermost = quantile(run.line.residuals(run.points), 0.85)
    return run.line._replace(
        offset=run.line.offset + max(outermost + 0.1 * cloud.spacing, 0.35 * cloud.spacing)
    )


def _corners(first: Run, second: Run, spacing: float) -> Sequence[tuple[float, float]]:
    """Where two lines meet; or, if that is far from their points, the ends of a short edge between them."""
    last, following = first.points[-1].tolist(), second.points[0].tolist()
    middle = (last[0] + following[0]) / 2, (last[1] + following[1]) / 2
    meeting = first.line.meet(second.line)
    if meeting and math.dist(meeting, middle) < math.dist(last, following) + 3 * spacing + 0.8:
        return [meeting]
    # The edge between them lies at the end of the one that stands farther out.
    is_first_outer = first.line.residuals(second.points[:1])[0] < 0
    start = first.line.foot(*(last if is_first_outer else following))
    return [start, second.line.foot(*start)]


def _sound(ring: Floats) -> shapely.Polygon:
    """Where lines have crossed in a narrow neck, the pieces are joined again."""
    if len(ring) < 3:
        return shapely.Polygon()
    if (polygon := shapely.Polygon(ring)).is_valid:
        return polygon
    pieces = shapely.make_valid(polygon, method="structure", keep_collapsed=False)
    closed = pieces.buffer(0.3, join_style="mitre").buffer(-0.25, join_style="mitre")
    whole, *rest = sorted(shapely.get_parts(closed), key=lambda part: -part.area) or [shapely.Polygon()]
    for part in (piece for piece in rest if piece.area > _LEAST_PIECE):
        whole = shapely.union_all(
            [whole, part, shapely.shortest_line(whole, part).buffer(0.15, cap_style="square")]
        )
    return shapely.Polygon(shapely.simplify(whole, 0.02).exterior)

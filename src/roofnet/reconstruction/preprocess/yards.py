"""Cutting a footprint back from ground that has no roof over it: a yard, a courtyard, a wing that is gone.

Lines are fitted round the open ground, and each cell between them is labelled roof or ground. So what is left
has straight walls, and keeps the footprint's own wherever it can.
"""

import math

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.geometry.arrays import Floats, Mask
from roofnet.geometry.cells import cut
from roofnet.geometry.grid import bare_places
from roofnet.geometry.morphology import fill_narrow_gaps, remove_narrow_parts, shrink_and_grow
from roofnet.geometry.neighbours import nearest_neighbours
from roofnet.geometry.polylines import straight_runs
from roofnet.geometry.rings import sides_of
from roofnet.model.cloud import FOOTPRINT_ERROR, MIN_ROOF_CLEARANCE, BuildingCloud
from roofnet.reconstruction.preprocess.surfaces import STOREY

# The least radius of a disc without roof points that shows open ground, in metres. Glass returns few pulses,
# but not so few that such a disc has none.
_LEAST_OPEN_RADIUS = 1.0
# The least number of returns from open ground that show a yard. Fewer may have come in under the eaves.
_LEAST_SEEDS = 8


def roofed_part(cloud: BuildingCloud) -> BaseGeometry | None:
    """Return the cloud's footprint without its open ground, or None if none was seen in it."""
    roof, ground = _roof_and_ground_points(cloud)
    footprint = cloud.footprint
    if not (footprint and len(roof) and len(ground)):
        return None
    radius = max(_LEAST_OPEN_RADIUS, 2 * cloud.spacing)
    roof = roof * (1, 1, 0)
    ground = ground * (1, 1, 0)
    ground = ground[shapely.contains_xy(footprint, *ground[:, :2].T)]
    # Seeds are ground returns that are far from any roof point, and well inside the footprint.
    seeds = ground[_distances_to(ground, roof) > radius]
    seeds = seeds[shapely.contains_xy(footprint.buffer(-FOOTPRINT_ERROR), *seeds[:, :2].T)]
    if len(seeds) < _LEAST_SEEDS:
        return None

    # With no points to keep away from, all squares over the footprint are bare.
    places, square_area = bare_places(shapely.get_coordinates(footprint), np.empty((0, 3)), cloud.spacing)
    places = np.column_stack([places, np.zeros(len(places))])
    places = places[shapely.contains_xy(footprint, *places[:, :2].T)]
    # Where nothing came back there may be a dark roof, and it stays.
    is_nearer_ground = _distances_to(places, ground) < np.minimum(_distances_to(places, roof), radius)
    is_open = is_nearer_ground & (_distances_to(places, seeds) < 2 * radius)
    return _cut_out_yards(footprint, places, is_open, square_area**0.5, radius)


def _roof_and_ground_points(cloud: BuildingCloud) -> tuple[Floats, Floats]:
    """Return the points that show a roof, and those that show the ground."""
    if cloud.surroundings:
        # Scattered returns from glass count. Those from a fence or the next wall do not.
        is_overhead = (cloud.normals[:, 2] > 0.5) & (cloud.points[:, 2] > cloud.ground.height + STOREY)
        return cloud.points[cloud.is_roof | (cloud.is_raised & is_overhead)], cloud.surroundings.ground
    # Without classes, a tree is told from a roof by being rough.
    is_low = np.abs(cloud.points[:, 2] - cloud.ground.height) < MIN_ROOF_CLEARANCE
    return cloud.points[cloud.faces_up & ~is_low], cloud.points[is_low & ~cloud.is_roof]


def _distances_to(points: Floats, targets: Floats) -> Floats:
    """Return the distance from each point to the nearest target, in metres."""
    if not len(points):
        return np.empty(0)
    nearest = targets[nearest_neighbours(targets, points, 1)[:, 0]]
    return np.asarray(np.linalg.norm(nearest - points, axis=1))


def _cut_out_yards(
    footprint: shapely.Polygon, places: Floats, is_open: Mask, step: float, radius: float
) -> BaseGeometry | None:
    """Return the footprint without the cells that are mostly open ground, or None if there is no such cell.

    `places` is a lattice over the footprint, `step` metres apart, and `is_open` marks those on open ground.
    `radius` is that of the smallest disc of open ground, in metres.
    """
    borders = _yard_borders(footprint, places[is_open], step, radius)
    directions = _wall_directions(footprint)
    lines = [
        run.line.span(run.points, footprint.length)
        for border in borders
        for run in straight_runs(shapely.get_coordinates(border.segmentize(step)), directions, step)
    ]
    cells, _ = cut(footprint, lines)
    # Places in no cell are located at -1, and their votes are dropped.
    votes = np.bincount(cells.locate(places) + 1, np.where(is_open, 1, -1), len(cells) + 1)[1:]
    if not (votes > 0).any():
        return None
    plans = [
        shapely.Polygon(cells.vertices[outer], [cells.vertices[hole] for hole in holes])
        for outer, *holes in cells.rings()
    ]
    yards = shapely.union_all([plan for plan, vote in zip(plans, votes, strict=True) if vote > 0])
    # Cells too thin to hold a place have no vote, and are left as slivers on either side.
    yards = fill_narrow_gaps(yards, 2 * step)
    return remove_narrow_parts(footprint - yards, 2 * step)


def _yard_borders(
    footprint: shapely.Polygon, open_places: Floats, step: float, radius: float
) -> list[BaseGeometry]:
    """Return the ragged lines inside the footprint along which open ground of some size meets the roof."""
    squares = shapely.buffer(shapely.points(open_places), 0.51 * step, cap_style="square")
    widened = shapely.union_all(squares).buffer(step, join_style="mitre")
    pieces = shapely.get_parts(shrink_and_grow(widened, step + radius / 2, radius / 2))
    yards = shapely.MultiPolygon([piece for piece in pieces if piece.area > (3 * radius) ** 2])
    if not yards:
        return []
    borders = shapely.line_merge(yards.boundary & footprint.buffer(-step))
    return [border for border in shapely.get_parts(borders) if border.length > 2 * radius]


def _wall_directions(footprint: shapely.Polygon) -> Floats:
    """Return the direction of the footprint's longest side and the one square to it, in radians."""
    starts, ends = sides_of(footprint)
    sides = ends - starts
    x, y = sides[np.hypot(*sides.T).argmax()]
    return math.atan2(y, x) + np.array([0, math.pi / 2])

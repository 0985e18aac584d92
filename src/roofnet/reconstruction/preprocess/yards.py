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
from roofnet.geometry.neighbours import nearest_neighbours
from roofnet.geometry.polylines import straight_runs
from roofnet.geometry.rings import sides_of
from roofnet.model.cloud import ABOVE_GROUND, FOOTPRINT_ERROR, BuildingCloud
from roofnet.reconstruction.preprocess.surfaces import STOREY

# In metres. Glass returns few pulses, but not so few that a disc of this radius has none.
_LEAST_RADIUS = 1.0
# Fewer returns from the ground may have come in under the eaves.
_LEAST_SEEDS = 8


def roofed_part(cloud: BuildingCloud) -> BaseGeometry | None:
    """What is left of the footprint. None if no open ground was seen in it."""
    if cloud.surroundings:
        # Scattered returns from glass count. Those from a fence or the next wall do not.
        is_over = (cloud.normals[:, 2] > 0.5) & (cloud.points[:, 2] > cloud.ground.height + STOREY)
        roof, ground = cloud.points[cloud.is_roof | (cloud.is_raised & is_over)], cloud.surroundings.ground
    else:  # Without classes, a tree is told from a roof by being rough.
        is_low = np.abs(cloud.points[:, 2] - cloud.ground.height) < ABOVE_GROUND
        roof, ground = cloud.points[cloud.faces_up & ~is_low], cloud.points[is_low & ~cloud.is_roof]
    if not ((footprint := cloud.footprint) and len(roof) and len(ground)):
        return None
    radius = max(_LEAST_RADIUS, 2 * cloud.spacing)
    roof, ground = roof * (1, 1, 0), ground * (1, 1, 0)
    ground = ground[shapely.contains_xy(footprint, *ground[:, :2].T)]
    seeds = ground[_distances(ground, roof) > radius]
    seeds = seeds[shapely.contains_xy(footprint.buffer(-FOOTPRINT_ERROR), *seeds[:, :2].T)]
    if len(seeds) < _LEAST_SEEDS:
        return None

    # With no points to keep away from, all squares over the footprint are bare.
    places, each = bare_places(shapely.get_coordinates(footprint), np.empty((0, 3)), cloud.spacing)
    places = np.column_stack([places, np.zeros(len(places))])
    places = places[shapely.contains_xy(footprint, *places[:, :2].T)]
    to_ground = _distances(places, ground)
    # Where nothing came back there may be a dark roof, and it stays.
    is_open = (to_ground < np.minimum(_distances(places, roof), radius)) & (
        _distances(places, seeds) < 2 * radius
    )
    return _labelled(footprint, places, is_open, each**0.5, radius)


def _distances(points: Floats, targets: Floats) -> Floats:
    if not len(points):
        return np.empty(0)
    return np.asarray(np.linalg.norm(targets[nearest_neighbours(targets, points, 1)[:, 0]] - points, axis=1))


def _labelled(
    footprint: shapely.Polygon, places: Floats, is_open: Mask, step: float, radius: float
) -> BaseGeometry | None:
    squares = shapely.buffer(shapely.points(places[is_open]), 0.51 * step, cap_style="square")
    yards = _opened(
        shapely.union_all(squares).buffer(step, join_style="mitre"), step + radius / 2, radius / 2
    )
    yards = shapely.MultiPolygon([yard for yard in shapely.get_parts(yards) if yard.area > (3 * radius) ** 2])
    borders = shapely.line_merge(yards.boundary & footprint.buffer(-step)) if yards else yards
    starts, ends = sides_of(footprint)
    x, y = (ends - starts)[np.hypot(*(ends - starts).T).argmax()]
    directions = math.atan2(y, x) + np.array([0, math.pi / 2])
    lines = [
        run.line.span(run.points, footprint.length)
        for border in shapely.get_parts(borders)
        if border.length > 2 * radius
        for run in straight_runs(shapely.get_coordinates(border.segmentize(step)), directions, step)
    ]
    cells, _ = cut(footprint, lines)
    votes = np.bincount(cells.locate(places) + 1, np.where(is_open, 1, -1), len(cells) + 1)[1:]
    if not (votes > 0).any():
        return None
    plans = [
        shapely.Polygon(cells.vertices[outer], [cells.vertices[hole] for hole in holes])
        for outer, *holes in cells.rings()
    ]
    gone = shapely.union_all([plan for plan, vote in zip(plans, votes, strict=True) if vote > 0])
    # Cells too thin to hold a place have no vote, and are left as slivers on either side.
    gone = gone.buffer(step, join_style="mitre").buffer(-step, join_style="mitre")
    return _opened(footprint - gone, step, step)


def _opened(shape: BaseGeometry, inward: float, outward: float) -> BaseGeometry:
    return shape.buffer(-inward, join_style="mitre").buffer(outward, join_style="mitre")

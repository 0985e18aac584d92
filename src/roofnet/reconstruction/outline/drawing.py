"""The outlines of houses, in a scene or cut from one, drawn with a few lines and one labelling.

Walls are fitted to the boundary of the roof points and to the borders between houses, along each house's own
directions. Their lines cut the plan into cells, and a graph cut gives each cell to a house or to open ground.
"""

from dataclasses import replace

import numpy as np
import shapely

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.cells import Cells, cut, source_lines
from roofnet.geometry.outline import sampled_rectangle
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.outline.boundary import MeshedHouses
from roofnet.reconstruction.outline.chains import WallChain, round_walls
from roofnet.reconstruction.outline.directions import quarter_turns
from roofnet.reconstruction.outline.evidence import Evidence
from roofnet.reconstruction.outline.labelling import OPEN_GROUND, label_plan
from roofnet.reconstruction.outline.lines import (
    corner_between,
    outer_walls,
    party_walls,
    straight_walls,
)
from roofnet.reconstruction.regularise.steps import regularise_plan

# The area of the smallest piece of a house or of a courtyard that is kept, in square metres.
_MIN_PIECE_AREA = 1.5
# Half the width of the strip that joins two pieces of one building, in metres.
_BRIDGE_RADIUS = 0.15
# A corner of an outline costs so many times what one within a roof does. The errors along an edge are not
# independent, since scan lines, gutters and bushes move many points at once.
_CORNER_FACTOR = 3


def draw_outlines(
    houses: MeshedHouses, axes: list[Floats], cost: Cost, evidence: Evidence | None = None
) -> list[shapely.Polygon]:
    """Draw the outlines of houses that touch, so that neighbours share their party walls exactly.

    `axes` are those of each house. A house that does not pay for its walls gets no outline, and one that
    falls into pieces gets one for each. If none pays, the result is one rectangle round all the points.
    """
    chains = outer_walls(houses, axes) + party_walls(houses, axes)
    plain = _plain_outline(chains, houses, cost)
    if plain is not None:
        return [plain]
    curves = [curve for chain in chains for curve in round_walls(chain, houses.cloud.spacing)]
    lines = curves + straight_walls(chains, houses)
    corners = np.concatenate(lines)
    frame = shapely.box(*corners.min(axis=0) - 1, *corners.max(axis=0) + 1)
    cells, sources = cut(frame, lines)
    edge_lines = source_lines(sources, lines)
    labels = label_plan(cells, edge_lines, edge_lines < len(curves), houses, axes, cost, evidence)
    regions, labels = _absorb_fragments(*_merge_cells(cells, labels), houses)
    if (labels == OPEN_GROUND).all():
        cloud = houses.cloud
        rectangle = sampled_rectangle(
            cloud.points[houses.labels >= 0], axes[0][0], cloud.spacing, cloud.noise
        )
        return [shapely.Polygon(rectangle.corners())]
    plan_cost = replace(cost, face=_CORNER_FACTOR * cost.face)
    return regularise_plan(regions.select(labels != OPEN_GROUND), houses.cloud, plan_cost)


def draw_outline(house: MeshedHouses, axes: Floats, cost: Cost) -> shapely.Polygon:
    """Draw the outline of one building. Pieces that have come apart at a narrow neck are joined again."""
    whole, *others = sorted(draw_outlines(house, [axes], cost), key=lambda piece: -piece.area)
    for piece in sorted(others, key=whole.distance):
        first, second = shapely.get_coordinates(shapely.shortest_line(whole, piece))
        bridge = shapely.MultiPoint([first, second]).convex_hull.buffer(_BRIDGE_RADIUS, cap_style="square")
        (whole,) = shapely.get_parts(shapely.union_all([whole, piece, bridge]))
    return whole


def _plain_outline(chains: list[WallChain], houses: MeshedHouses, cost: Cost) -> shapely.Polygon | None:
    """Return the outline of one house whose walls are straight and long, and meet; or else None.

    Such walls leave the labelling nothing to choose, and most small houses have them.
    """
    runs, arcs, _ = chains[0]
    if len(chains) > 1 or houses.count > 1 or arcs or len(runs) < 4:
        return None
    corners = [corner_between(runs[index - 1], run, houses.cloud.spacing) for index, run in enumerate(runs)]
    if None in corners:
        return None
    ring = np.array(corners)
    x, y = (ring - np.roll(ring, 1, axis=0)).T
    angles = np.arctan2(y, x)
    is_square = np.abs(quarter_turns(angles - angles[0])).max() < 1e-6
    # The least notch that these walls could make must clearly outweigh the corners that it costs.
    has_notch = (x**2 + y**2).min() < 4 * cost.face
    is_doubtful = len(runs) > 4 and (has_notch or not is_square)
    outline = shapely.Polygon(ring)
    if is_doubtful or not (outline.is_valid and outline.exterior.is_ccw):
        return None
    return outline


def _merge_cells(cells: Cells, labels: Ints) -> tuple[Cells, Ints]:
    """Return the connected regions of cells with one label, and the label of each."""
    regions, cell_regions = cells.merge(labels)
    region_labels = np.empty(len(regions), np.int64)
    region_labels[cell_regions] = labels
    return regions, region_labels


def _absorb_fragments(regions: Cells, labels: Ints, houses: MeshedHouses) -> tuple[Cells, Ints]:
    """Give each tiny region, and each gap that is no courtyard, to the neighbour that it borders most."""
    is_outside = np.zeros(len(regions), bool)
    is_outside[regions.owners[regions.others < 0]] = True
    is_real = labels != OPEN_GROUND
    if not (is_real | is_outside).all():
        is_real |= _holds_courtyard(regions, houses)
    fragments = np.flatnonzero(~is_outside & ~(is_real & (regions.areas > _MIN_PIECE_AREA)))
    if not len(fragments):
        return regions, labels
    labels = labels.copy()
    # The largest go first, so that a speck within one follows it.
    for region in fragments[np.argsort(-regions.areas[fragments], kind="stable")].tolist():
        is_own = regions.owners == region
        labels[region] = labels[np.bincount(regions.others[is_own], regions.lengths[is_own]).argmax()]
    return _merge_cells(regions, labels)


def _holds_courtyard(regions: Cells, houses: MeshedHouses) -> Mask:
    """Tell which regions hold ground that was seen, or else the middle of a hole in the mesh."""
    places = houses.cloud.seen_ground
    if not len(places):
        holes = [shapely.Polygon(houses.cloud.points[ring, :2]) for ring in houses.mesh.boundaries[1:]]
        places = shapely.get_coordinates(shapely.point_on_surface(holes))
    if not len(places):
        return np.zeros(len(regions), bool)
    return np.asarray(np.bincount(regions.locate(places) + 1, minlength=len(regions) + 1)[1:] > 0)

"""Giving each cell between the lines of walls to a house or to open ground, by alpha-expansion.

The energy is in square metres, like the one cost. A cell pays for the roof that it loses or gives to the
wrong house, and for roof that it adds where there are no points. A wall pays for its length, for its share of
its line's corners, for each stretch that nothing shows, and for running off its houses' directions.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.cells import Cells
from roofnet.geometry.flow import minimum_cut
from roofnet.reconstruction.cost import UNSEEN, Cost
from roofnet.reconstruction.outline.boundary import MeshedHouses, boundary_error
from roofnet.reconstruction.outline.chains import STRICTNESS
from roofnet.reconstruction.outline.directions import quarter_turns
from roofnet.reconstruction.outline.evidence import Evidence

# The label of a cell that no house stands on.
OPEN_GROUND = -1
# The weight of roof without points in a cloud that shows no ground at all, where it may well be a yard.
_UNSEEN_WITHOUT_GROUND = 0.7
# A wall that is farther off every axis of a house than this angle, in radians, is askew.
_SQUARE_TOLERANCE = math.radians(4)
# The outermost points show a wall that lies within about so many times their error of them.
_SHOWING_ERRORS = 3
# A house may take cells that lie within this many metres of the box round its points.
_HOUSE_REACH = 3.0
# The most sweeps over all labels. The second nearly always changes nothing.
_MAX_LABEL_SWEEPS = 3


class _Walls(NamedTuple):
    """The edges of the cells, each once, with what a wall on them would cost in square metres."""

    lefts: Ints
    """The cell on the left of each edge."""
    rights: Ints
    """The cell on the right of each edge, or -1 outside."""
    angles: Floats
    """The direction of each edge, in radians."""
    costs: Floats
    """The cost of a wall on each edge, whatever it parts."""
    skew_costs: Floats
    """The further cost for each house beside it whose axes it does not follow."""
    axes: Floats
    """The axes of each house, one house to a row."""

    def costs_between(self, rows: Ints, lefts: Ints, rights: Ints) -> Floats:
        """Return the costs of some edges between given labels. Alpha-expansion needs this metric."""
        costs = self.costs[rows]
        for labels in (lefts, rights):
            turns = np.abs(quarter_turns(self.angles[rows, None] - self.axes[labels])).min(axis=1)
            costs = costs + self.skew_costs[rows] * ((turns > _SQUARE_TOLERANCE) & (labels != OPEN_GROUND))
        return np.asarray(costs * (lefts != rights))


def label_plan(
    cells: Cells,
    edge_lines: Ints,
    is_round: Mask,
    houses: MeshedHouses,
    axes: list[Floats],
    cost: Cost,
    evidence: Evidence | None,
) -> Ints:
    """Return the house of each cell, or `OPEN_GROUND`, by alpha-expansion (Boykov, Veksler and Zabih, 2001).

    `edge_lines` numbers the line that each edge of the cells lies on, and `is_round` tells the edges on
    arcs. `axes` are those of each house.
    """
    walls = _price_walls(cells, edge_lines, is_round, houses, axes, cost, evidence)
    roof_areas, offers = _price_cells(cells, houses)
    # The last label is that of the outside, which the cells number -1.
    labels = np.full(len(cells) + 1, OPEN_GROUND)
    misfits = roof_areas.copy()
    if houses.count == 1:  # With two labels, one cut gives the least energy.
        _expand_label(0, *offers[0], labels, misfits, walls)
        return labels[:-1]
    moves = [*enumerate(offers), (OPEN_GROUND, (np.arange(len(cells)), roof_areas))]
    last_change = 0
    for turn in range(_MAX_LABEL_SWEEPS * len(moves)):
        if turn == last_change + len(moves):
            break
        label, offer = moves[turn % len(moves)]
        if _expand_label(label, *offer, labels, misfits, walls):
            last_change = turn
    return labels[:-1]


def _expand_label(
    label: int, candidates: Ints, new_misfits: Floats, labels: Ints, misfits: Floats, walls: _Walls
) -> bool:
    """Give a label to those `candidates` among the cells that lower the energy most. Tell if there were any.

    `new_misfits` are the candidates' under that label. All cells' `labels` and `misfits` change in place.
    """
    is_other = labels[candidates] != label
    candidates = candidates[is_other]
    new_misfits = new_misfits[is_other]
    nodes = np.full(len(labels), -1)
    nodes[candidates] = np.arange(len(candidates))
    is_node = nodes >= 0
    rows = np.flatnonzero(is_node[walls.lefts] | is_node[walls.rights])
    lefts = walls.lefts[rows]
    rights = walls.rights[rows]
    new = np.full(len(rows), label)
    if_neither = walls.costs_between(rows, labels[lefts], labels[rights])
    if_left = walls.costs_between(rows, new, labels[rights])
    if_right = walls.costs_between(rows, labels[lefts], new)

    # A node on the source's side of the cut changes. Edges to cells that cannot change need no link.
    is_link: Mask = is_node[lefts] & is_node[rights]
    size = len(candidates) + 1
    gains = misfits[candidates] - new_misfits - 1e-9
    gains += np.bincount(nodes[lefts] + 1, np.where(is_link, if_right, if_neither - if_left), size)[1:]
    gains += np.bincount(nodes[rights] + 1, if_neither - if_right, size)[1:]
    links = np.column_stack([nodes[lefts[is_link]], nodes[rights[is_link]]])
    is_changed = minimum_cut(gains, links, (if_left + if_right - if_neither)[is_link])
    labels[candidates[is_changed]] = label
    misfits[candidates[is_changed]] = new_misfits[is_changed]
    return bool(is_changed.any())


def _price_cells(cells: Cells, houses: MeshedHouses) -> tuple[Floats, list[tuple[Ints, Floats]]]:
    """Return the roof area that each cell's points stand for, which is its misfit as open ground.

    Return too, for each house, the cells that it could take and their misfits as a part of it.
    """
    cloud = houses.cloud
    rows, areas = _point_areas(houses)
    places = cloud.points[rows, :2]
    slots = cells.locate(places) + 1
    size = len(cells) + 1
    roof_areas = np.bincount(slots, areas, size)[1:].astype(float)
    bare_areas = cells.areas - roof_areas
    if len(cloud.seen_ground):
        ground_areas = np.bincount(cells.locate(cloud.seen_ground) + 1, minlength=size)[1:] / cloud.density
        added = UNSEEN * bare_areas + (1 - UNSEEN) * np.minimum(ground_areas, np.maximum(bare_areas, 0))
    else:
        added = _UNSEEN_WITHOUT_GROUND * bare_areas
    if houses.count == 1:
        return roof_areas, [(np.arange(len(cells)), added)]

    x, y = cells.inner_points.T
    offers = []
    for house in range(houses.count):
        own = np.flatnonzero(houses.labels[rows] == house)
        own_areas = np.bincount(slots[own], areas[own], size)[1:]
        west, south = places[own].min(axis=0, initial=np.inf) - _HOUSE_REACH
        east, north = places[own].max(axis=0, initial=-np.inf) + _HOUSE_REACH
        candidates = np.flatnonzero((own_areas > 0) | ((west < x) & (x < east) & (south < y) & (y < north)))
        offers.append((candidates, (added + roof_areas - own_areas)[candidates]))
    return roof_areas, offers


def _point_areas(houses: MeshedHouses) -> tuple[Ints, Floats]:
    """Return the rows of the points in the mesh, and the square metres of roof that each stands for.

    That is a third of each of its triangles, so that a dark patch or a shadow counts as roof.
    """
    points = houses.cloud.points
    triangles = houses.mesh.triangles
    x0, x1, x2 = points[:, 0][triangles].T
    y0, y1, y2 = points[:, 1][triangles].T
    thirds = ((x1 - x0) * (y2 - y0) - (x2 - x0) * (y1 - y0)) / 6
    areas = np.bincount(triangles.ravel(), np.repeat(thirds, 3), len(points)).astype(float)
    # The roof goes on for half a spacing beyond the mesh.
    areas[np.concatenate(houses.mesh.boundaries)] += 0.5 / houses.cloud.density
    rows = np.flatnonzero(areas > 0)
    return rows, areas[rows]


def _price_walls(
    cells: Cells,
    edge_lines: Ints,
    is_round: Mask,
    houses: MeshedHouses,
    axes: list[Floats],
    cost: Cost,
    evidence: Evidence | None,
) -> _Walls:
    """Work out what a wall would cost on each edge of the cells."""
    rows = np.flatnonzero(cells.owners > cells.others)
    starts = cells.starts[rows]
    vectors = cells.ends[rows] - starts
    lengths = cells.lengths[rows]
    shown_lengths = lengths * _shown_shares(starts, vectors, lengths, houses, evidence)
    # A cut cannot count corners. So each line spreads a face's penalty over the length that is shown.
    line_lengths = np.bincount(edge_lines[rows], shown_lengths)[edge_lines[rows]]
    corner_rates = cost.face / np.maximum(line_lengths, 2 * houses.cloud.spacing)
    # A doubtful wall costs as much as a strip of roof along it that is as wide as the boundary's error.
    error = boundary_error(houses.cloud)
    return _Walls(
        lefts=cells.owners[rows],
        rights=cells.others[rows],
        angles=np.arctan2(vectors[:, 1], vectors[:, 0]),
        costs=lengths * (cost.step + corner_rates) + error * (lengths - shown_lengths),
        skew_costs=STRICTNESS * error * lengths * ~is_round[rows],
        axes=np.array([np.resize(each, max(map(len, axes))) for each in axes]),
    )


def _shown_shares(
    starts: Floats, vectors: Floats, lengths: Floats, houses: MeshedHouses, evidence: Evidence | None
) -> Floats:
    """Return the share of each edge along which the points, and any further evidence, show a wall."""
    cloud = houses.cloud
    counts = np.ceil(lengths / (2 * cloud.spacing)).astype(np.int64)
    edges = np.repeat(np.arange(len(lengths)), counts)
    ranks = np.arange(len(edges)) - (np.cumsum(counts) - counts)[edges]
    places = starts[edges] + ((ranks + 0.5) / counts[edges])[:, None] * vectors[edges]

    chains = [cloud.points[ring, :2] for ring in houses.mesh.boundaries]
    chains += [border.points for border in houses.party_borders]
    reach = _SHOWING_ERRORS * boundary_error(cloud)
    gaps, _ = cKDTree(np.concatenate(chains)).query(places, distance_upper_bound=3 * reach)
    chances = np.exp(-((gaps / reach) ** 2) / 2)
    if evidence is not None:
        chances = (chances + evidence.wall(places)) / 2
    return np.asarray(np.bincount(edges, chances) / counts)

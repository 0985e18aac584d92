"""Giving each cell of a plan its plane, by alpha-expansion (Boykov, Veksler and Zabih, 2001).

The energy is the part of the one cost that cells can bear: the losses of their points, and the length of the
steps between them. Whole faces are then labelled the same way, each with the penalty for being kept.
"""

from typing import NamedTuple

import numpy as np

from roofnet.errors import ReconstructionError
from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.cells import Cells
from roofnet.geometry.compiled import compiled, inlined
from roofnet.geometry.flow import minimum_cut
from roofnet.geometry.prisms import height_at
from roofnet.model.roof import SAME_HEIGHT
from roofnet.reconstruction.cost import UNSEEN, loss
from roofnet.reconstruction.planes.moments import as_equations, residuals
from roofnet.reconstruction.segmentation import Segmentation

# A crease is no step, but it ends in corners. This share of a step's penalty stands in for those.
_CREASE = 0.2
# Sweeps over all planes. The second or third nearly always changes nothing.
_MOST_SWEEPS = 5


class _Energy(NamedTuple):
    """Edges and points are sorted by cell. The `first_` arrays say where those of each cell begin."""

    segments: Floats
    lengths: Floats
    others: Ints
    first_edges: Ints
    points: Floats
    first_points: Ints
    areas: Floats
    planes: Floats
    heights: tuple[float, float]
    """No plane may run up into the sky or down through the floor."""
    area_per_point: float
    scale: float
    step: float


def label_cells(cells: Cells, segmentation: Segmentation) -> tuple[Ints, Ints]:
    """The plane of each cell; and for each plane, how many of its points are outvoted in their cells."""
    rows = np.flatnonzero(segmentation.labels >= 0)
    found = cells.locate(segmentation.cloud.points.take(rows, axis=0)) if len(cells) else rows[:0]
    if not (found >= 0).any():
        raise ReconstructionError("no roof plane lies within the outline")
    rows, found = rows[found >= 0], found[found >= 0]
    points, count = segmentation.cloud.points.take(rows, axis=0), len(segmentation.planes)
    # Each cell starts with the plane that most of its points are on.
    pairs, votes = np.unique(found * count + segmentation.labels[rows], return_counts=True)
    pairs, labels = pairs[np.argsort(votes, kind="stable")], np.full(len(cells), -1)
    labels[pairs // count] = pairs % count
    is_off = (
        np.abs(residuals(points, as_equations(segmentation.planes), labels[found]))
        > segmentation.cloud.inlier_distance
    )
    outvoted = np.bincount(segmentation.labels[rows[is_off]], minlength=count)
    labels = _expand(fill_labels(labels, cells), _energy(cells, points, found, segmentation), 0.0)

    faces, owners = cells.merge(labels)
    face_labels = np.empty(len(faces), np.int64)
    face_labels[owners] = labels
    energy = _energy(faces, points, owners[found], segmentation)
    return _expand(face_labels, energy, segmentation.cost.further_face)[owners], outvoted


def fill_labels(labels: Ints, cells: Cells) -> Ints:
    """A cell labelled -1 takes the plane of the neighbour that it shares its longest edge with."""
    labels = np.append(labels, -1)
    order = np.argsort(cells.lengths)
    owners, others = cells.owners[order], cells.others[order]
    while (is_front := (labels[owners] < 0) & (labels[others] >= 0)).any():
        labels[owners[is_front]] = labels[others[is_front]]
    return np.maximum(labels[:-1], 0)


def _energy(cells: Cells, points: Floats, found: Ints, segmentation: Segmentation) -> _Energy:
    cloud, cost, numbers = segmentation.cloud, segmentation.cost, np.arange(len(cells) + 1)
    order = np.argsort(found.astype(np.min_scalar_type(len(cells))), kind="stable")
    margin = 1 + 2 * cloud.spacing
    heights = float(min(cloud.ground.height, points[:, 2].min() - margin)), float(points[:, 2].max() + margin)
    return _Energy(
        cells.segments,
        cells.lengths,
        cells.others,
        np.searchsorted(cells.owners, numbers),
        points.take(order, axis=0),
        np.searchsorted(found[order], numbers),
        cells.areas,
        segmentation.planes,
        heights,
        cost.area_per_point,
        cost.scale,
        cost.step,
    )


@inlined
def _misfit(energy: _Energy, cell: int, plane: int, enough: float) -> float:
    """Of a cell on a plane. The sum stops once it is over `enough`."""
    planes, points, total = energy.planes, energy.points, 0.0
    for edge in range(energy.first_edges[cell], energy.first_edges[cell + 1]):
        height = height_at(planes, plane, energy.segments[edge, 0], energy.segments[edge, 1])
        if not energy.heights[0] <= height <= energy.heights[1]:
            total = UNSEEN * energy.areas[cell]
            break
    shrink = 1 / (1 + planes[plane, 0] ** 2 + planes[plane, 1] ** 2)
    for point in range(energy.first_points[cell], energy.first_points[cell + 1]):
        if total > enough:
            break
        residual = height_at(planes, plane, points[point, 0], points[point, 1]) - points[point, 2]
        total += energy.area_per_point * loss(residual**2 * shrink, energy.scale)
    return total


@inlined
def _border(segments: Floats, edge: int, planes: Floats, first: int, second: int) -> float:
    """What an edge between two planes counts as, in steps. It is a metric, as alpha-expansion needs."""
    if first == second:
        return 0.0
    for end in (0, 2):
        x, y = segments[edge, end], segments[edge, end + 1]
        if abs(height_at(planes, first, x, y) - height_at(planes, second, x, y)) > SAME_HEIGHT:
            return 1.0
    return _CREASE


@compiled
def _expand(labels: Ints, energy: _Energy, penalty: float) -> Ints:
    """Each plane in turn takes the cells that lower the energy most. `penalty` is for a cell left as it was.

    Only cells that could gain take part in a cut: those beside the plane whose misfit grows by less than
    their whole border costs, and, unless cells have a penalty, those beside them in turn.
    """
    others, first_edges, segments, planes = energy.others, energy.first_edges, energy.segments, energy.planes
    initial, labels, count, weights = labels, labels.copy(), len(labels), energy.lengths * energy.step
    misfits, trials, slacks = np.empty(count), np.empty(count), np.zeros(count)
    for cell in range(count):
        misfits[cell] = _misfit(energy, cell, labels[cell], np.inf) + penalty
        for edge in range(first_edges[cell], first_edges[cell + 1]):
            slacks[cell] += weights[edge] * (others[edge] >= 0)
    queue, nodes, visits = np.empty(count, np.int64), np.full(count, -1), np.full(count, -1)
    links, capacities = np.empty((len(others), 2), np.int64), np.empty(len(others))
    turn, last_change = 0, 0
    while turn < min(last_change + len(planes), _MOST_SWEEPS * len(planes)):
        plane, seeds, done = turn % len(planes), 0, 0
        for cell in range(count):
            if labels[cell] == plane:
                queue[seeds], visits[cell], seeds = cell, turn, seeds + 1
        size = seeds
        while done < (seeds if penalty else size):
            for cell in others[first_edges[queue[done]] : first_edges[queue[done] + 1]]:
                if cell >= 0 and visits[cell] != turn:
                    visits[cell], most = turn, misfits[cell] + slacks[cell]
                    trials[cell] = _misfit(energy, cell, plane, most) + penalty * (plane == initial[cell])
                    if trials[cell] < most:
                        queue[size], nodes[cell], size = cell, size - seeds, size + 1
            done += 1

        # A cell on the source's side of the cut changes to the plane.
        gains, linked = np.zeros(size - seeds), 0
        for cell in queue[seeds:size]:
            gains[nodes[cell]] += misfits[cell] - trials[cell] - 1e-9
            for edge in range(first_edges[cell], first_edges[cell + 1]):
                other = others[edge]
                if other < 0:
                    continue
                kept = weights[edge] * _border(segments, edge, planes, labels[cell], labels[other])
                changed = weights[edge] * _border(segments, edge, planes, plane, labels[other])
                if nodes[other] < 0:
                    gains[nodes[cell]] += kept - changed
                elif other < cell:
                    left = weights[edge] * _border(segments, edge, planes, labels[cell], plane)
                    gains[nodes[cell]] += left
                    gains[nodes[other]] += kept - left
                    links[linked, 0], links[linked, 1] = nodes[cell], nodes[other]
                    capacities[linked], linked = changed + left - kept, linked + 1
        is_changed = minimum_cut(gains, links[:linked], capacities)
        for cell in queue[seeds:size]:
            if is_changed[nodes[cell]]:
                labels[cell], misfits[cell], last_change = plane, trials[cell], turn
            nodes[cell] = -1
        turn += 1
    return labels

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
from roofnet.reconstruction.segmentation import Segmentation

# The share of a step's penalty that a crease pays. It is no step, but it ends in corners.
_CREASE_SHARE = 0.2
# The most sweeps over all planes. The second or third nearly always changes nothing.
_MAX_SWEEPS = 5


class _LabellingProblem(NamedTuple):
    """All that the energy of a labelling depends on, for kernels. Edges and points are sorted by cell."""

    segments: Floats
    """The x and y of the start and of the end of each edge."""
    lengths: Floats
    """The length of each edge, in metres."""
    others: Ints
    """The cell beyond each edge, or -1."""
    first_edges: Ints
    """The row at which each cell's edges begin, and after those the number of edges."""
    points: Floats
    first_points: Ints
    """The row at which each cell's points begin, and after those the number of points."""
    areas: Floats
    """The area of each cell, in square metres."""
    planes: Floats
    """The planes, as rows of slope in x, slope in y and intercept."""
    height_range: tuple[float, float]
    """The lowest and highest that a cell's corner may be: no plane runs through the floor or into the sky."""
    area_per_point: float
    scale: float
    """The scale of the loss, in metres."""
    step: float
    """The penalty of a metre of step, in square metres."""


def label_cells(cells: Cells, segmentation: Segmentation, corner_rates: Floats | float = 0.0) -> Ints:
    """Return for each cell the plane that keeps the cost lowest.

    `corner_rates` is the further penalty of a metre of step on each edge, in m², for its share of corners.
    Raise ReconstructionError if no cell holds a point of any plane.
    """
    cloud = segmentation.cloud
    plane_count = len(segmentation.planes)
    rows = np.flatnonzero(segmentation.labels >= 0)
    point_cells = cells.locate(cloud.points.take(rows, axis=0)) if len(cells) else rows[:0]
    is_inside = point_cells >= 0
    if not is_inside.any():
        raise ReconstructionError("no roof plane lies within the outline")
    rows = rows[is_inside]
    point_cells = point_cells[is_inside]
    points = cloud.points.take(rows, axis=0)
    point_planes = segmentation.labels[rows]

    labels = _majority_labels(point_cells, point_planes, len(cells), plane_count)
    problem = _pose_problem(cells, points, point_cells, segmentation)
    problem = problem._replace(lengths=cells.lengths * (1 + corner_rates / problem.step))
    labels = _expand(fill_labels(labels, cells), problem, 0.0)

    # Whole faces are labelled again, and now each that keeps its plane pays for being a face.
    faces, cell_faces = cells.merge(labels)
    face_labels = np.empty(len(faces), np.int64)
    face_labels[cell_faces] = labels
    problem = _pose_problem(faces, points, cell_faces[point_cells], segmentation)
    face_labels = _expand(face_labels, problem, segmentation.cost.further_face)
    return face_labels[cell_faces]


def _majority_labels(point_cells: Ints, point_planes: Ints, cell_count: int, plane_count: int) -> Ints:
    """Return for each cell the plane that most of its points are on, or -1 if it has no points."""
    pairs, votes = np.unique(point_cells * plane_count + point_planes, return_counts=True)
    # The pair with the most votes is written last, and stays.
    pairs = pairs[np.argsort(votes, kind="stable")]
    labels = np.full(cell_count, -1)
    labels[pairs // plane_count] = pairs % plane_count
    return labels


def fill_labels(labels: Ints, cells: Cells) -> Ints:
    """Give each cell that is labelled -1 the label of the neighbour that it shares its longest edge with."""
    labels = np.append(labels, -1)
    order = np.argsort(cells.lengths)
    owners = cells.owners[order]
    others = cells.others[order]
    while True:
        is_front = (labels[owners] < 0) & (labels[others] >= 0)
        if not is_front.any():
            return np.maximum(labels[:-1], 0)
        labels[owners[is_front]] = labels[others[is_front]]


def _pose_problem(
    cells: Cells, points: Floats, point_cells: Ints, segmentation: Segmentation
) -> _LabellingProblem:
    """Gather the arrays for labelling some cells. `point_cells` gives the cell that each point lies in."""
    cloud = segmentation.cloud
    cost = segmentation.cost
    numbers = np.arange(len(cells) + 1)
    # Small integers are sorted in linear time.
    order = np.argsort(point_cells.astype(np.min_scalar_type(len(cells))), kind="stable")
    margin = 1 + 2 * cloud.spacing
    lowest = float(min(cloud.ground.height, points[:, 2].min() - margin))
    highest = float(points[:, 2].max() + margin)
    return _LabellingProblem(
        segments=cells.segments,
        lengths=cells.lengths,
        others=cells.others,
        first_edges=np.searchsorted(cells.owners, numbers),
        points=points.take(order, axis=0),
        first_points=np.searchsorted(point_cells[order], numbers),
        areas=cells.areas,
        planes=segmentation.planes,
        height_range=(lowest, highest),
        area_per_point=cost.area_per_point,
        scale=cost.scale,
        step=cost.step,
    )


@inlined
def _misfit(problem: _LabellingProblem, cell: int, plane: int, enough: float) -> float:
    """Return the misfit of a cell on a plane, in square metres. The sum stops once it is over `enough`."""
    planes = problem.planes
    points = problem.points
    total = 0.0
    for edge in range(problem.first_edges[cell], problem.first_edges[cell + 1]):
        height = height_at(planes, plane, problem.segments[edge, 0], problem.segments[edge, 1])
        if not problem.height_range[0] <= height <= problem.height_range[1]:
            total = UNSEEN * problem.areas[cell]
            break
    # This turns a squared difference in height into a squared distance from the plane.
    squared_cosine = 1 / (1 + planes[plane, 0] ** 2 + planes[plane, 1] ** 2)
    for point in range(problem.first_points[cell], problem.first_points[cell + 1]):
        if total > enough:
            break
        residual = height_at(planes, plane, points[point, 0], points[point, 1]) - points[point, 2]
        total += problem.area_per_point * loss(residual**2 * squared_cosine, problem.scale)
    return total


@inlined
def _step_share(segments: Floats, edge: int, planes: Floats, first: int, second: int) -> float:
    """Return the share of a step's penalty that an edge pays between two planes.

    It is a metric on the planes, as alpha-expansion needs.
    """
    if first == second:
        return 0.0
    for end in (0, 2):
        x = segments[edge, end]
        y = segments[edge, end + 1]
        if abs(height_at(planes, first, x, y) - height_at(planes, second, x, y)) > SAME_HEIGHT:
            return 1.0
    return _CREASE_SHARE


@compiled
def _expand(initial: Ints, problem: _LabellingProblem, penalty: float) -> Ints:
    """Let each plane in turn take the cells that lower the energy most, and return the final labels.

    A cell that keeps its `initial` label pays `penalty`. Only cells that could gain take part in a cut: those
    beside the plane whose misfit grows by less than their whole border costs, and, unless there is a penalty,
    those beside them in turn.
    """
    others = problem.others
    first_edges = problem.first_edges
    segments = problem.segments
    planes = problem.planes
    weights = problem.lengths * problem.step
    labels = initial.copy()
    count = len(labels)
    misfits = np.empty(count)
    border_costs = np.zeros(count)
    for cell in range(count):
        misfits[cell] = _misfit(problem, cell, labels[cell], np.inf) + penalty
        for edge in range(first_edges[cell], first_edges[cell + 1]):
            border_costs[cell] += weights[edge] * (others[edge] >= 0)

    new_misfits = np.empty(count)
    queue = np.empty(count, np.int64)
    nodes = np.full(count, -1)
    last_visits = np.full(count, -1)
    links = np.empty((len(others), 2), np.int64)
    capacities = np.empty(len(others))
    turn = 0
    last_change = 0
    while turn < min(last_change + len(planes), _MAX_SWEEPS * len(planes)):
        plane = turn % len(planes)

        # The queue starts with the plane's own cells. Those that could join them follow, as the cut's nodes.
        own = 0
        for cell in range(count):
            if labels[cell] == plane:
                queue[own] = cell
                last_visits[cell] = turn
                own += 1
        size = own
        done = 0
        while done < (own if penalty else size):
            for cell in others[first_edges[queue[done]] : first_edges[queue[done] + 1]]:
                if cell >= 0 and last_visits[cell] != turn:
                    last_visits[cell] = turn
                    limit = misfits[cell] + border_costs[cell]
                    misfit = _misfit(problem, cell, plane, limit)
                    new_misfits[cell] = misfit + penalty * (plane == initial[cell])
                    if new_misfits[cell] < limit:
                        queue[size] = cell
                        nodes[cell] = size - own
                        size += 1
            done += 1

        # A cell on the source's side of the cut changes to the plane.
        gains = np.zeros(size - own)
        link_count = 0
        for cell in queue[own:size]:
            gains[nodes[cell]] += misfits[cell] - new_misfits[cell] - 1e-9
            for edge in range(first_edges[cell], first_edges[cell + 1]):
                other = others[edge]
                if other < 0:
                    continue
                if_neither = weights[edge] * _step_share(segments, edge, planes, labels[cell], labels[other])
                if_cell = weights[edge] * _step_share(segments, edge, planes, plane, labels[other])
                if nodes[other] < 0:
                    gains[nodes[cell]] += if_neither - if_cell
                elif other < cell:
                    if_other = weights[edge] * _step_share(segments, edge, planes, labels[cell], plane)
                    gains[nodes[cell]] += if_other
                    gains[nodes[other]] += if_neither - if_other
                    links[link_count, 0] = nodes[cell]
                    links[link_count, 1] = nodes[other]
                    capacities[link_count] = if_cell + if_other - if_neither
                    link_count += 1
        is_changed = minimum_cut(gains, links[:link_count], capacities)

        for cell in queue[own:size]:
            if is_changed[nodes[cell]]:
                labels[cell] = plane
                misfits[cell] = new_misfits[cell]
                last_change = turn
            nodes[cell] = -1
        turn += 1
    return labels

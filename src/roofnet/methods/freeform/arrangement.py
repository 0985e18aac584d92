"""A roof from the cells between fold and step lines, each labelled with the plane that suits it."""

import numpy as np

from roofnet.arrays import Floats, Ints, Mask
from roofnet.errors import ReconstructionError
from roofnet.geometry.cells import Cells, cut
from roofnet.geometry.clusters import components
from roofnet.geometry.compiled import compiled
from roofnet.geometry.vectors import dot, minus, row
from roofnet.methods.freeform.lines import crease_and_step_lines
from roofnet.model.roof import Roof
from roofnet.regularise.repair import roof_of_cells
from roofnet.segmentation import Segmentation

# Prices in square metres of misplaced roof: of a metre of step, a metre of fold, and a face.
_STEP_PRICE = 0.12
_FOLD_PRICE = 0.02
_FACE_PRICE = 0.4
_FACE_POINTS = 4.0
_FORBIDDEN = 1e4
_ROUNDS = 8


def arrangement_roof(segmentation: Segmentation) -> Roof:
    folds, steps = crease_and_step_lines(segmentation)
    cells, _ = cut(segmentation.outline, [*folds, *steps])
    return roof_of_cells(cells, label_cells(cells, segmentation), segmentation.planes, "arrangement")


def label_cells(cells: Cells, segmentation: Segmentation) -> Ints:
    """Start from each cell's best plane, then change cells and whole faces while that lowers the cost."""
    if not len(cells):
        raise ReconstructionError("the roof has no area")
    (costs, has_points), density = _costs(cells, segmentation), segmentation.cloud.density
    inner = cells.others >= 0
    owners, others = cells.owners[inner], cells.others[inner]
    lengths = cells.lengths[inner] * density
    edges = owners, others, lengths, cells.starts[inner], cells.ends[inner]
    labels = filled(np.where(has_points, costs.argmin(axis=1), -1), cells)
    singly, face_price = np.arange(len(cells)), max(_FACE_PRICE * density, _FACE_POINTS)
    for _ in range(_ROUNDS):
        changes = _improve(labels, singly, costs, segmentation.planes, edges, 0.0)
        is_same = labels[owners] == labels[others]
        faces = components(len(cells), owners[is_same], others[is_same])
        if not changes + _improve(labels, faces, costs, segmentation.planes, edges, face_price):
            break
    return labels


def _costs(cells: Cells, segmentation: Segmentation) -> tuple[Floats, Mask]:
    """For each cell and plane, about how many points the plane would miss; and which cells have points."""
    cloud = segmentation.cloud
    rows = np.flatnonzero(segmentation.labels >= 0)
    points, own = cloud.points.take(rows, axis=0), segmentation.labels[rows]
    costs = _misfits(points, own, cells.locate(points), segmentation.planes, len(cells), cloud.tolerance)
    # No plane may run up into the sky or down through the floor.
    low, high = min(cloud.ground.height, points[:, 2].min() - 1), points[:, 2].max() + 1 + 2 * cloud.spacing
    is_wild = _leaves_range(cells.starts, cells.owners, segmentation.planes, low, high)
    is_unused = np.bincount(own, minlength=len(segmentation.planes)) == 0
    areas = cells.areas[:, None] * cloud.density
    return costs + 0.2 * areas * is_wild + _FORBIDDEN * is_unused, costs.max(axis=1) > 0


@compiled
def _misfits(points: Floats, own: Ints, cells: Ints, planes: Floats, count: int, scale: float) -> Floats:
    costs = np.zeros((count, len(planes)))
    for point in range(len(points)):
        x, y, z = points[point, 0], points[point, 1], points[point, 2]
        for plane in range(len(planes) if cells[point] >= 0 else 0):
            if plane != own[point]:
                gap = planes[plane, 0] * x + planes[plane, 1] * y + planes[plane, 2] - z
                costs[cells[point], plane] += min(0.1 + (gap / scale) ** 2, 1.0)
    return costs


@compiled
def _leaves_range(corners: Floats, owners: Ints, planes: Floats, low: float, high: float) -> Mask:
    leaves = np.zeros((owners[-1] + 1, len(planes)), np.bool_)
    for corner in range(len(corners)):
        for plane in range(len(planes)):
            height = dot(row(planes, plane), (corners[corner, 0], corners[corner, 1], 1.0))
            leaves[owners[corner], plane] |= not low <= height <= high
    return leaves


def filled(labels: Ints, cells: Cells) -> Ints:
    """A cell labelled -1 takes the plane of the neighbour that it shares its longest edge with."""
    labels = np.append(labels, -1)
    order = np.argsort(cells.lengths)
    owners, others = cells.owners[order], cells.others[order]
    while (is_front := (labels[owners] < 0) & (labels[others] >= 0)).any():
        labels[owners[is_front]] = labels[others[is_front]]
    return np.maximum(labels[:-1], 0)


@compiled
def _improve(
    labels: Ints,
    units: Ints,
    costs: Floats,
    planes: Floats,
    edges: tuple[Ints, Ints, Floats, Floats, Floats],
    bonus: float,
) -> int:
    """Give each unit of cells a neighbour's plane if that is cheaper, counting `bonus` for the face saved."""
    (owners, others, lengths, starts, ends), count = edges, len(costs)
    totals, touches = np.zeros(costs.shape), np.zeros(costs.shape, np.bool_)
    for cell in range(count):
        for plane in range(len(planes)):
            totals[units[cell], plane] += costs[cell, plane]
    for edge in range(len(owners)):
        if units[owners[edge]] != units[others[edge]]:
            touches[units[owners[edge]], labels[others[edge]]] = True
    for edge in range(len(owners)):
        unit, beyond = units[owners[edge]], labels[others[edge]]
        start, end = (starts[edge, 0], starts[edge, 1], 1.0), (ends[edge, 0], ends[edge, 1], 1.0)
        for plane in range(len(planes) if unit != units[others[edge]] else 0):
            if plane != beyond and (touches[unit, plane] or plane == labels[unit]):
                gap = minus(row(planes, plane), row(planes, beyond))
                step = abs(dot(gap, start)) + abs(dot(gap, end))
                totals[unit, plane] += lengths[edge] * (_FOLD_PRICE if step < 0.01 else _STEP_PRICE)
    choices, gains = labels.copy(), np.zeros(count)
    for unit in range(count):
        for plane in range(len(planes)):
            gain = totals[unit, labels[unit]] + bonus - totals[unit, plane] - 1e-9
            if touches[unit, plane] and plane != labels[unit] and gain > gains[unit]:
                choices[unit], gains[unit] = plane, gain
    # Of two neighbours only the one that gains more changes, since each reckoned with the other as it was.
    waits = np.zeros(count, np.bool_)
    for edge in range(len(owners)):
        unit, other = units[owners[edge]], units[others[edge]]
        if gains[other] > gains[unit] or (gains[other] == gains[unit] and other < unit):
            waits[unit] = True
    changes = 0
    for cell in range(count):
        if gains[units[cell]] > 0 and not waits[units[cell]]:
            labels[cell], changes = choices[units[cell]], changes + 1
    return changes

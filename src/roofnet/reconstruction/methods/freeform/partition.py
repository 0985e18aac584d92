"""A roof from a kinetic partition of space, after section 3.4 of "kinetic city reconstruction".

The facets over a cell of the plan cut its column into prisms. Points vote the prism under them inside and
the one over them outside, and a minimum cut finds the surface of least area that agrees with them.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.model.roof import Roof, roof_of_cells
from roofnet.reconstruction.methods.freeform.kinetic import Partition, partition_space
from roofnet.reconstruction.methods.freeform.labelling import fill_labels
from roofnet.reconstruction.segmentation import Segmentation

# The penalty of a square metre of surface, against one of misplaced roof; and how many times that where no
# facet lies. Prisms with no facet between them are one polyhedron, which is cut only as a last resort.
_AREA_PENALTY = 0.03
_OPENING_PENALTY = 6.0
# SciPy's flows are whole numbers: so many to a square metre. A link of `_NEVER` square metres is never cut.
_FLOW_UNITS = 100
_NEVER = 10**6

_Link = tuple[int, int, float]


def partition_roof(segmentation: Segmentation) -> Roof:
    partition = partition_space(segmentation)
    cells = partition.cells
    heights = segmentation.heights(cells.inner_points)
    stacks = [
        np.flatnonzero(has_facet)[np.argsort(z[has_facet])]
        for has_facet, z in zip(partition.has_facet, heights, strict=True)
    ]
    # Prisms are numbered upward, column by column. The lowest is always inside and the highest never.
    floors = np.cumsum([0, *(len(stack) + 1 for stack in stacks)])
    links = [
        *_column_links(partition, stacks, floors, segmentation),
        *_side_links(partition, stacks, floors, segmentation),
    ]
    is_inside = _source_side(links, int(floors[-1]))
    levels = np.add.reduceat(is_inside.astype(np.int64), floors[:-1])
    labels = np.array(
        [stack[level - 1] if len(stack) else -1 for stack, level in zip(stacks, levels, strict=True)]
    )
    return roof_of_cells(cells, fill_labels(labels, cells), segmentation.planes, "partition")


def _column_links(
    partition: Partition, stacks: list[Ints], floors: Ints, segmentation: Segmentation
) -> list[_Link]:
    cells, source, sink = partition.cells, int(floors[-1]), int(floors[-1]) + 1
    found = cells.locate(segmentation.cloud.points)
    votes = np.zeros((len(cells) + 1, len(segmentation.planes) + 1))
    np.add.at(votes, (found, segmentation.labels), 1 / segmentation.cloud.density)
    stretch = np.sqrt(1 + (segmentation.planes[:, :2] ** 2).sum(axis=1))
    links: list[_Link] = []
    for cell, (stack, area) in enumerate(zip(stacks, cells.areas, strict=True)):
        if len(stack):
            links += [(source, floors[cell], _NEVER), (floors[cell + 1] - 1, sink, _NEVER)]
        for under, plane in enumerate(stack.tolist(), floors[cell]):
            links += [(source, under, votes[cell, plane]), (under + 1, sink, votes[cell, plane])]
            # Nothing is inside over a prism that is outside, so the solid has no overhang.
            links += [(under, under + 1, _AREA_PENALTY * area * stretch[plane]), (under + 1, under, _NEVER)]
    return links


def _side_links(
    partition: Partition, stacks: list[Ints], floors: Ints, segmentation: Segmentation
) -> list[_Link]:
    cells = partition.cells
    heights = segmentation.heights((cells.starts + cells.ends) / 2)
    penalties = cells.lengths * np.where(partition.is_wall, 1, _OPENING_PENALTY)
    links: list[_Link] = []
    for edge in np.flatnonzero(cells.owners < cells.others).tolist():
        cell, other = cells.owners[edge], cells.others[edge]
        if len(stacks[cell]) and len(stacks[other]):
            overlaps = _overlaps(heights[edge, stacks[cell]], heights[edge, stacks[other]])
            for first, second in np.argwhere(overlaps > 0).tolist():
                penalty = _AREA_PENALTY * penalties[edge] * min(overlaps[first, second], 3)
                a, b = floors[cell] + first, floors[other] + second
                links += [(a, b, penalty), (b, a, penalty)]
    return links


def _overlaps(first: Floats, second: Floats) -> Floats:
    """The height that each prism of one column shares with each of the next."""
    tops = np.minimum.outer(np.append(first, np.inf), np.append(second, np.inf))
    return np.asarray(tops - np.maximum.outer(np.append(-np.inf, first), np.append(-np.inf, second)))


def _source_side(links: list[_Link], count: int) -> Mask:
    """Of a minimum cut between node `count` and the one after it."""
    starts, ends, penalties = np.array(links).reshape(-1, 3).T
    nodes = starts.astype(np.int32), ends.astype(np.int32)
    capacities = coo_array(
        (np.ceil(penalties.clip(0, _NEVER) * _FLOW_UNITS).astype(np.int32), nodes), (count + 2, count + 2)
    ).tocsr()
    spare = capacities - maximum_flow(capacities, count, count + 1).flow
    is_reached = np.zeros(count + 2, bool)
    is_reached[breadth_first_order(spare > 0, count, return_predecessors=False)] = True
    return is_reached[:count]

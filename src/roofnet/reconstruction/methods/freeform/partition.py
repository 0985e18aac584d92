"""A roof from a kinetic partition of space, after section 3.4 of "kinetic city reconstruction".

The facets over a cell of the plan cut its column into prisms. Points vote the prism under them inside and
the one over them outside, and a minimum cut finds the surface of least area that agrees with them.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.model.roof import Roof, roof_of_cells
from roofnet.reconstruction.methods.freeform.kinetic import Partition, partition_space
from roofnet.reconstruction.methods.freeform.labelling import fill_labels
from roofnet.reconstruction.segmentation import Segmentation

# The penalty of a square metre of surface, against one of misplaced roof.
_AREA_PENALTY = 0.03
# A surface costs so many times as much where no facet lies. Prisms with no facet between them are one
# polyhedron, which is cut only as a last resort.
_OPENING_FACTOR = 6.0
# The units of flow in a square metre. SciPy's flows are whole numbers.
_FLOW_UNITS = 100
# The penalty of a link that is never cut, in square metres.
_NEVER = 10**6

# Two nodes, and the penalty if the first is inside the solid and the second is not.
_Link = tuple[int, int, float]


class _Columns(NamedTuple):
    """The prisms over each cell. They are numbered upward, column by column."""

    stacks: list[Ints]
    """The planes that have a facet over each cell, from the lowest up."""
    floors: Ints
    """The number of each cell's lowest prism, and after those the number of prisms."""


def partition_roof(segmentation: Segmentation) -> Roof:
    """Build a roof from the top of the prisms that a minimum cut puts inside the building."""
    partition = partition_space(segmentation)
    cells = partition.cells
    stacks = [
        np.flatnonzero(has_facet)[np.argsort(heights[has_facet])]
        for has_facet, heights in zip(
            partition.has_facet, segmentation.heights(cells.inner_points), strict=True
        )
    ]
    floors = np.cumsum([0, *(len(stack) + 1 for stack in stacks)])
    columns = _Columns(stacks, floors)
    links = _column_links(partition, columns, segmentation) + _side_links(partition, columns, segmentation)
    is_inside = _source_side(links, int(floors[-1]))
    inside_counts = np.add.reduceat(is_inside.astype(np.int64), floors[:-1])
    labels = np.array(
        [stack[count - 1] if len(stack) else -1 for stack, count in zip(stacks, inside_counts, strict=True)]
    )
    return roof_of_cells(cells, fill_labels(labels, cells), segmentation.planes, "partition")


def _column_links(partition: Partition, columns: _Columns, segmentation: Segmentation) -> list[_Link]:
    """Link the prisms of each column to each other, and by their points' votes to the source and the sink."""
    cells = partition.cells
    stacks, floors = columns
    source = int(floors[-1])
    sink = source + 1
    # The last row and column take the points that are in no cell or on no plane.
    votes = np.zeros((len(cells) + 1, len(segmentation.planes) + 1))
    point_cells = cells.locate(segmentation.cloud.points)
    np.add.at(votes, (point_cells, segmentation.labels), 1 / segmentation.cloud.density)
    slope_factors = np.sqrt(1 + (segmentation.planes[:, :2] ** 2).sum(axis=1))
    links: list[_Link] = []
    for cell, (stack, area) in enumerate(zip(stacks, cells.areas, strict=True)):
        if len(stack):
            # The lowest prism is always inside, and the highest never.
            links.append((source, floors[cell], _NEVER))
            links.append((floors[cell + 1] - 1, sink, _NEVER))
        for under, plane in enumerate(stack.tolist(), floors[cell]):
            over = under + 1
            links.append((source, under, votes[cell, plane]))
            links.append((over, sink, votes[cell, plane]))
            links.append((under, over, _AREA_PENALTY * area * slope_factors[plane]))
            # Nothing is inside over a prism that is outside, so the solid has no overhang.
            links.append((over, under, _NEVER))
    return links


def _side_links(partition: Partition, columns: _Columns, segmentation: Segmentation) -> list[_Link]:
    """Link the prisms of neighbouring columns, by the area of wall that would stand between them."""
    cells = partition.cells
    stacks, floors = columns
    heights = segmentation.heights((cells.starts + cells.ends) / 2)
    weighted_lengths = cells.lengths * np.where(partition.is_wall, 1, _OPENING_FACTOR)
    links: list[_Link] = []
    for edge in np.flatnonzero(cells.owners < cells.others).tolist():
        cell = cells.owners[edge]
        other = cells.others[edge]
        if len(stacks[cell]) and len(stacks[other]):
            overlaps = _shared_heights(heights[edge, stacks[cell]], heights[edge, stacks[other]])
            for level, other_level in np.argwhere(overlaps > 0).tolist():
                penalty = _AREA_PENALTY * weighted_lengths[edge] * min(overlaps[level, other_level], 3)
                prism = floors[cell] + level
                other_prism = floors[other] + other_level
                links.append((prism, other_prism, penalty))
                links.append((other_prism, prism, penalty))
    return links


def _shared_heights(first: Floats, second: Floats) -> Floats:
    """Return the height that each prism of one column shares with each of another, given their facets'."""
    tops = np.minimum.outer(np.append(first, np.inf), np.append(second, np.inf))
    bottoms = np.maximum.outer(np.append(-np.inf, first), np.append(-np.inf, second))
    return np.asarray(tops - bottoms)


def _source_side(links: list[_Link], count: int) -> Mask:
    """Tell which of `count` nodes a minimum cut leaves with the source.

    The source is node `count`, and the sink is the one after it.
    """
    source = count
    sink = count + 1
    starts, ends, penalties = np.array(links).reshape(-1, 3).T
    units = np.ceil(penalties.clip(0, _NEVER) * _FLOW_UNITS).astype(np.int32)
    nodes = starts.astype(np.int32), ends.astype(np.int32)
    capacities = coo_array((units, nodes), (count + 2, count + 2)).tocsr()
    spare = capacities - maximum_flow(capacities, source, sink).flow
    is_reached = np.zeros(count + 2, bool)
    is_reached[breadth_first_order(spare > 0, source, return_predecessors=False)] = True
    return is_reached[:count]

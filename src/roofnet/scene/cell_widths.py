"""The width of the cells in which a scene is mapped, which goes by the density of each block.

Two blocks that read the same points must find the same clusters in them, or each may leave one to the other.
So a place is always mapped with the cells of the block that it lies in, whichever block is reading it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from roofnet.geometry.arrays import Floats
from roofnet.scene.records import BLOCK

SPARSE_DENSITY = 1.5
"""The density under which a roof's slopes are too narrow to show as smooth, in points a square metre."""
FINEST_CELL = 0.5
"""The width in metres of the finest cells, of which every other width is a multiple."""

# The density from which the finest cells hold a few points, in points a square metre.
_HIGH_DENSITY = 10

BlockDensities = tuple[tuple[tuple[int, int], float], ...]
"""The column and row of each of some blocks, with its density in points a square metre."""


def cell_width(density: float) -> float:
    """Return the width in metres of a cell that holds a few points, at so many points a square metre.

    It goes by steps, so that like surveys get the same.
    """
    if density >= _HIGH_DENSITY:
        return FINEST_CELL
    if density >= SPARSE_DENSITY:
        return 1.0
    return 2.5


def classifier_cell(density: float) -> float:
    """Return the width in metres of the classifier's cells, which are never finer than a metre."""
    return max(cell_width(density), 1.0)


@dataclass(frozen=True)
class CellWidths:
    """The width of the cells at each place of a window, in metres."""

    usual: float
    others: tuple[tuple[tuple[int, int], float], ...] = ()
    """The column and row of each block whose cells have another width, with that width."""

    @classmethod
    def of(cls, width_of: Callable[[float], float], density: float, around: BlockDensities) -> Self:
        """Return the widths for a window of some density, that reaches into the blocks `around`."""
        usual = width_of(density)
        return cls(usual, tuple((key, width_of(other)) for key, other in around if width_of(other) != usual))

    @property
    def distinct(self) -> list[float]:
        """Return each of the widths once, from the finest up."""
        return sorted({self.usual, *(width for _, width in self.others)})

    def at(self, places: Floats) -> Floats:
        """Return the width at each of some places in plan."""
        widths = np.full(len(places), self.usual)
        if self.others:
            columns = np.floor(places[:, 0] / BLOCK)
            rows = np.floor(places[:, 1] / BLOCK)
            for (column, row), width in self.others:
                widths[(columns == column) & (rows == row)] = width
        return widths

    def choose(self, places: Floats, find: Callable[[float], NDArray[Any]]) -> NDArray[Any]:
        """Return for each place the value that `find` gives it when it is called with the width there."""
        values = find(self.usual)
        for width in self.distinct:
            if width != self.usual and (is_there := self.at(places) == width).any():
                values = np.where(is_there, find(width), values)
        return values

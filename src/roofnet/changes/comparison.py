"""Where a survey agrees with a building's model, where it finds the roof higher or lower, and where none.

The points over the building are gathered in cells. A cell agrees with the model if any roof point in it
does, so trees over a roof and facades under it change nothing. It differs only if the survey positively
shows a roof at another height, or the ground. A difference must be two cells wide, which passes over eaves
and over steps that are slightly out of place.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from roofnet.changes.meshes import BuildingMesh
from roofnet.geometry.arrays import Floats, Mask, quantile
from roofnet.model.cloud import MIN_ROOF_CLEARANCE
from roofnet.scene.grid import Grid
from roofnet.scene.records import BUILDING, GROUND

# A roof that is within this many metres over or under its model is the same roof, simplified.
_TOLERANCE = 1.0
# A point of any class shows a roof if it lies within this many metres of the model, under open sky.
_CLOSE = 0.3
# A cell holds about this many points, but is at least a metre wide.
_POINTS_A_CELL = 3
# A patch that is off by this many metres on average is a storey. Less is a dormer or a roof unit.
_LOWEST_STOREY = 2.2
# Patches that cover this share of a building together are a new roof, however little they are off.
_NEW_ROOF_SHARE = 0.4
# A face is pitched if the cosine of its slope is under this.
_PITCHED_COSINE = 0.99
# The narrowest difference that counts.
_TWO_CELLS = np.ones((2, 2), bool)


@dataclass(frozen=True)
class Difference:
    """How a survey differs from one building's model. Areas are in plan, in square metres."""

    seen_area: float = 0.0
    """The area in which the survey shows a roof or the ground."""
    standing_area: float = 0.0
    """The area in which it shows a roof, at any height."""
    open_area: float = 0.0
    """The area of the patches in which it shows the ground."""
    raised_area: float = 0.0
    lowered_area: float = 0.0
    volume_gained: float = 0.0
    volume_lost: float = 0.0

    @property
    def area(self) -> float:
        """Return the area of all the patches that differ."""
        return self.open_area + self.raised_area + self.lowered_area


@dataclass(frozen=True, eq=False)
class PointsOver:
    """The points of a survey that lie over, on or under one building's roof."""

    points: Floats
    kinds: NDArray[np.uint8]
    rises: Floats
    """The metres by which each lies above the model."""
    cosines: Floats
    """The cosine of the model's slope at each."""


def compare(mesh: BuildingMesh, over: PointsOver, density: float, least_area: float) -> Difference:
    """Measure how the points over a building differ from its model.

    `density` is the survey's, in points a square metre. Patches under `least_area` m² are passed over.
    """
    if not len(over.points):
        return Difference()
    grid = Grid.over(over.points, max((_POINTS_A_CELL / density) ** 0.5, 1.0))
    cells = grid.cells(over.points)
    heights = over.points[:, 2]
    is_roof = over.kinds == BUILDING
    rises = over.rises
    if mesh.is_block and _spans_the_top(rises[is_roof]):
        rises = np.where(is_roof, 0, rises)

    def has(is_marked: Mask) -> Mask:
        return grid.count(cells, is_marked) > 0

    is_under_sky = grid.highest(cells, rises) < _TOLERANCE
    agrees = has(is_roof & (np.abs(rises) < _TOLERANCE)) | (has(np.abs(rises) < _CLOSE) & is_under_sky)
    roof_rises = grid.highest(cells[is_roof], rises[is_roof])
    has_roof = np.isfinite(roof_rises)
    is_low = (over.kinds == GROUND) | (heights < mesh.floor + MIN_ROOF_CLEARANCE)
    is_floor = is_low & (rises < -_TOLERANCE)
    is_open = has(is_floor) & ~has_roof & ~agrees
    is_seen = agrees | has_roof | is_open
    cell_area = grid.size**2
    seen_area = is_seen.sum() * cell_area
    if (is_seen & ~agrees).sum() * cell_area < least_area / 2:
        return Difference(seen_area, standing_area=agrees.sum() * cell_area)
    standing_area = _wide_parts(agrees | has_roof, is_seen).sum() * cell_area

    # A pitched roof's dormers stay under its ridge.
    ridge = mesh.corners[..., 2].max()
    is_over_ridge = has(is_roof & (over.cosines < _PITCHED_COSINE) & (heights > ridge + _TOLERANCE))
    least_cells = least_area / cell_area
    new_roof_cells = _NEW_ROOF_SHARE * mesh.footprint.area / cell_area
    offsets = np.where(has_roof, np.abs(roof_rises), 0)
    raised = _wide_parts(~agrees & (roof_rises > 0), is_seen)
    lowered = _wide_parts(~agrees & has_roof & (roof_rises < 0), is_seen)
    if np.count_nonzero(raised | lowered) < max(new_roof_cells, least_cells):
        raised = _storeys(raised, np.where(is_over_ridge, np.inf, offsets), least_cells)
        # Models often carry a roof on over a low annex or a light well.
        lowered = _storeys(lowered, offsets, 2 * least_cells)
    depths = np.nan_to_num(-grid.lowest(cells[is_floor], rises[is_floor]), neginf=0)
    opened = _storeys(_wide_parts(is_open, is_seen), np.full(grid.shape, np.inf), least_cells)
    return Difference(
        seen_area,
        standing_area,
        opened.sum() * cell_area,
        raised.sum() * cell_area,
        lowered.sum() * cell_area,
        offsets[raised].sum() * cell_area,
        (offsets[lowered].sum() + depths[opened].sum()) * cell_area,
    )


def _spans_the_top(rises: Floats) -> bool:
    """Tell whether a roof reaches both up and down to a block's top, which may be its eaves or its ridge."""
    return len(rises) > 0 and quantile(rises, 0.05) < _TOLERANCE and quantile(rises, 0.98) > -_TOLERANCE


def _wide_parts(is_marked: Mask, is_seen: Mask) -> Mask:
    """Return the marked cells that lie in patches at least two cells wide. Unseen pinholes are closed."""
    closed = is_marked | (ndimage.binary_closing(is_marked, _TWO_CELLS) & ~is_seen)
    return np.asarray(ndimage.binary_opening(closed, _TWO_CELLS))


def _storeys(is_marked: Mask, offsets: Floats, least_cells: float) -> Mask:
    """Return the patches of marked cells that have so many cells, and are a storey off on average."""
    patches, _ = ndimage.label(is_marked)
    sizes = np.bincount(patches.ravel())
    sums = np.bincount(patches.ravel(), offsets.ravel())
    is_storey = (sizes >= least_cells) & (sums >= _LOWEST_STOREY * sizes)
    return np.asarray(is_marked & is_storey[patches])

"""Telling a piece of landscape from one cut building, by the ground and the buildings found in it."""

from typing import TYPE_CHECKING

import numpy as np
import scipy

from roofnet.geometry.rings import hull_of
from roofnet.reconstruction.preprocess.surfaces import STOREY
from roofnet.scene.grid import Grid
from roofnet.scene.records import GROUND, Records
from roofnet.settings import Settings

if TYPE_CHECKING:
    from roofnet.scene.window import Window

NARROWEST_SCENE = 45.0
"""A cloud that is narrower than this, in metres, is too small for the ground filter to judge."""
WIDEST_BUILDING = 400.0
"""A cloud that is wider than this, in metres, is never one building."""

# Up to this share of the points may stray far off on any side, as a row of zeros does.
_STRAY_SHARE = 0.01
# The ground and the rim of a cloud are mapped in cells of this many metres.
_CELL_WIDTH = 3.0
# A building is cut out with at most this many metres of garden on any side.
_WIDEST_GARDEN = 25.0
# A garage or a shed in that garden covers at most this many square metres.
_LARGEST_OUTBUILDING = 60.0
# The ground is a roof if this share of the points along its rim lie on facades that hang down from it.
_LEAST_FACADE_SHARE = 0.04
# A tile was cut along the axes, so it fills this share of its box.
_FILLED_SHARE = 0.9


def is_landscape(records: Records, settings: Settings) -> bool:
    """Tell whether some points are a piece of landscape, and not one building with what stands round it.

    The points are classified as a scene's would be. They are a cut building if one cluster lies in their
    middle, with no more round it than a garden, outbuildings and bits of neighbours. Without ground to
    stand on, the lowest roof passes for the ground, and that shows by the facades that hang from it. A bare
    roof without facades that is square to the axes cannot be told from a field.
    """
    # Most cut buildings are too narrow to come here, and need not import the classifier.
    from roofnet.scene.window import Window

    records = _without_strays(records)
    points = records["xyz"]
    width = float(np.ptp(points[:, :2], axis=0).min()) if len(points) else 0.0
    if not NARROWEST_SCENE <= width <= WIDEST_BUILDING:
        return width > WIDEST_BUILDING
    hull = hull_of(points)
    # A long building that lies aslant has a wide box.
    if hull.buffer(-NARROWEST_SCENE / 4).is_empty:
        return False

    grid = Grid.over(points, _CELL_WIDTH)
    covered_area = np.count_nonzero(grid.count(grid.cells(points))) * _CELL_WIDTH**2
    window = Window.classified(records, len(points) / covered_area, False, settings)
    if _is_ground_a_roof(window, grid):
        return False

    buildings = [hull_of(cluster.points) for cluster in window.clusters(settings)]
    is_filled = covered_area > _FILLED_SHARE * hull.envelope.area
    if not buildings:
        return bool(is_filled)
    centre = hull.centroid
    central, *others = sorted(buildings, key=centre.distance)
    inner = hull.buffer(-_CELL_WIDTH / 2)
    has_other_house = any(other.area > _LARGEST_OUTBUILDING and inner.contains(other) for other in others)
    plot = central.oriented_envelope.buffer(_WIDEST_GARDEN, join_style="mitre")
    has_far_ground = not plot.contains(hull)
    is_cut_through = is_filled and not inner.contains(central) and not central.contains(centre)
    return bool(has_other_house or has_far_ground or is_cut_through)


def _without_strays(records: Records) -> Records:
    """Return the records without the few that lie far from all the others in plan."""
    if not len(records):
        return records
    places = records["xyz"][:, :2]
    low, high = np.quantile(places, [_STRAY_SHARE, 1 - _STRAY_SHARE], axis=0)
    slack = (high - low) / 2
    return records.compress(((places >= low - slack) & (places <= high + slack)).all(axis=1))


def _is_ground_a_roof(window: "Window", grid: Grid) -> bool:
    """Tell whether what was taken for the ground ends in facades along much of the cloud's rim."""
    cells = grid.cells(window.points)
    heights = window.points[:, 2]
    is_covered = scipy.ndimage.binary_fill_holes(grid.count(cells) > 0)
    is_rim = is_covered & ~scipy.ndimage.binary_erosion(is_covered, np.ones((3, 3), bool))
    is_ground = window.kinds == GROUND
    ground_low = grid.lowest(cells[is_ground], heights[is_ground])
    ground_high = grid.highest(cells[is_ground], heights[is_ground])
    is_inner_ground = np.isfinite(ground_low) & ~is_rim
    if not is_inner_ground.any():
        return True
    nearest = tuple(
        scipy.ndimage.distance_transform_edt(~is_inner_ground, return_distances=False, return_indices=True)
    )
    # A hillside falls on towards the rim, by about as much as it does across the cell before.
    fall = ground_high[nearest] - ground_low[nearest]
    foot = ground_high[nearest] - 3 * np.minimum(fall, _CELL_WIDTH) - STOREY
    is_hanging = heights < foot.ravel()[cells]
    # Low echoes hang under the ground too, but few of them, and no more at the rim than within it.
    shares = grid.count(cells, is_hanging) / np.maximum(grid.count(cells), 1)
    return bool(shares[is_rim].mean() > _LEAST_FACADE_SHARE + 2 * shares[is_inner_ground].mean())

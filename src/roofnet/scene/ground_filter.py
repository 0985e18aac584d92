"""A morphological ground filter, which tells the cells of a raster whose lowest return is from the ground."""

import numpy as np
from scipy import ndimage

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.clusters import components
from roofnet.scene.grid import neighbour_pairs

# The radius of the widest opening, in metres. An object twice as wide is not removed by any.
WIDEST_OPENING = 34
# The radii of the openings, in metres.
_OPENING_RADII = 1, 2, 4, 8, 14, 22, WIDEST_OPENING
# The slope of ordinary ground, as rise over run.
GROUND_SLOPE = 0.12
# The slope of the steepest embankment, as rise over run.
_EMBANKMENT_SLOPE = 0.7
# The height at which an object stands out from the ground however narrow it is, in metres.
_LOWEST_OBJECT = 0.25
# The height at which an object stands out from the ground however wide it is, in metres.
_TALL_OBJECT = 2.3
# The depth under the returns round it at which a return is an echo of a second bounce, in metres.
_ECHO_DEPTH = 1.5
# The highest step within one surface, in metres.
_KERB_HEIGHT = 0.15
# The height of the lowest wall under a roof, in metres.
_LOWEST_WALL = 2.0
# The share of a patch that the openings must keep for all of it to be ground.
_LEAST_KEPT_SHARE = 0.3
# The least share of a roof's rim that its gables make up.
_LEAST_GABLE_SHARE = 0.2
# The number of roofs that may step down to the ground. With no limit, a terraced hill would be peeled from
# its top.
_MOST_TIERS = 5


def find_ground_cells(lowest: Floats, cell: float) -> Mask:
    """Tell the cells of a raster whose lowest return is from the ground.

    This is a progressive morphological filter: the surface is opened with ever larger windows, and whatever
    an opening lowers by more than the ground can slope stands on the ground. The result is then corrected
    patch by patch, where a patch is a surface without steps.

    `lowest` is the height of each cell's lowest return, and infinite in an empty cell. `cell` is the width
    of a cell in metres.
    """
    is_seen = np.isfinite(lowest)
    surface = fill_gaps(lowest, is_seen)
    # Echoes of a second bounce lie in small deep pits.
    is_sound = is_seen & (ndimage.rank_filter(surface, 3, 5) - surface < _ECHO_DEPTH)
    if not is_sound.any():
        return is_seen
    surface = fill_gaps(lowest, is_sound)
    patches = _label_patches(surface, is_sound | ndimage.binary_closing(is_sound, iterations=2), cell)

    is_kept = _survives_opening(surface, cell)
    # An opening also cuts off embankments and hilltops, but those run on into the ground without a step.
    is_ground = is_sound & (is_kept | (_share_of_patch(patches, is_kept, is_sound) > _LEAST_KEPT_SHARE))
    # And it spares a very wide roof, but that has walls round it.
    is_rim = ndimage.morphological_gradient(patches, (3, 3)) > 0
    is_top_of_wall = ndimage.morphological_laplace(surface, (5, 5)) < -_LOWEST_WALL
    is_ground &= _share_of_patch(patches, is_top_of_wall, is_rim) <= 0.5
    # A roof whose eaves come down to the ground has no step there, but its gables give it away.
    is_ground &= ~_is_gabled(surface, is_ground, cell)
    # A low roof among higher ones survives the openings, but lies over the ground beyond them.
    for _ in range(_MOST_TIERS):
        is_ground &= ~_is_over_neighbours(surface, patches, is_ground, cell)
    if not is_ground.any():
        return is_sound
    return is_ground & ~_is_foot_of_wall(lowest, is_ground, cell)


def fill_gaps(values: Floats, is_known: Mask) -> Floats:
    """Return a raster in which each unknown cell has the value of the nearest known one, lightly smoothed."""
    filled = values[tuple(_nearest_cells(is_known))]
    return np.where(is_known, filled, ndimage.uniform_filter(filled, 3, mode="nearest"))


def _nearest_cells(is_marked: Mask) -> Ints:
    """Return the two indices of the nearest marked cell to each cell, as a stack of two rasters."""
    return np.asarray(ndimage.distance_transform_edt(~is_marked, return_distances=False, return_indices=True))


def _share_of_patch(patches: Ints, is_counted: Mask, is_among: Mask) -> Floats:
    """Return, for each cell, the share of its patch's cells in `is_among` that are in `is_counted` too."""
    counted = np.bincount(patches[is_counted & is_among], minlength=patches.size)
    among = np.bincount(patches[is_among], minlength=patches.size)
    return np.asarray(counted / np.maximum(among, 1))[patches]


def _label_patches(surface: Floats, is_seen: Mask, cell: float) -> Ints:
    """Return a raster of patch numbers. Cells join where they are level, or rise as the slope round them."""
    firsts, seconds = neighbour_pairs(surface)
    heights = np.where(is_seen, surface, np.nan).ravel()
    rises = heights[seconds] - heights[firsts]
    eastward, northward = (ndimage.median_filter(np.diff(surface, axis=axis), 5) for axis in (0, 1))
    usual_rises = np.append(eastward, northward).clip(-_EMBANKMENT_SLOPE * cell, _EMBANKMENT_SLOPE * cell)
    steps = np.minimum(np.abs(rises), np.abs(rises - usual_rises))
    is_joined = steps < _KERB_HEIGHT + GROUND_SLOPE * cell
    return components(surface.size, firsts[is_joined], seconds[is_joined]).reshape(surface.shape)


def _survives_opening(surface: Floats, cell: float) -> Mask:
    """Tell the cells that no opening lowers by more than the ground can slope within its window."""
    is_kept = np.ones(surface.shape, bool)
    for radius in _OPENING_RADII:
        width = 2 * max(round(radius / cell), 1) + 1
        opened = ndimage.grey_opening(surface, (width, width), mode="nearest")
        allowed_drop = min(_LOWEST_OBJECT + GROUND_SLOPE * radius * 2, _TALL_OBJECT + 0.02 * radius)
        is_kept &= surface - opened < allowed_drop
        surface = opened
    return is_kept


def _is_gabled(surface: Floats, is_ground: Mask, cell: float) -> Mask:
    """Tell the cells on slopes of a house's size that end in walls over level ground."""
    is_pitched = is_ground & (ndimage.median_filter(_slopes(surface, cell), 3) > 2 * GROUND_SLOPE)
    # A part takes in the walls, the ridge and any empty cells.
    is_part = ndimage.grey_closing(ndimage.binary_dilation(is_pitched), (5, 5))
    is_part &= is_ground | ndimage.binary_closing(is_ground)
    parts = ndimage.label(is_part)[0].ravel()
    areas = np.bincount(parts) * cell**2

    heights = surface.ravel()
    pairs = np.array(neighbour_pairs(surface))
    lows, highs = np.where(heights[pairs[0]] < heights[pairs[1]], pairs, pairs[::-1])
    is_wall = heights[highs] - heights[lows] > _KERB_HEIGHT + _EMBANKMENT_SLOPE * cell
    is_gable = is_wall & ~is_pitched.ravel()[lows]
    gable_lengths = np.bincount(parts[highs], is_gable, len(areas))
    pairs_across_rim = pairs[:, parts[lows] != parts[highs]]
    rim_lengths = np.bincount(parts[pairs_across_rim].ravel(), minlength=len(areas))
    is_roof = (gable_lengths > _LEAST_GABLE_SHARE * rim_lengths) & (areas < WIDEST_OPENING**2)
    return np.asarray(is_roof[parts] & (parts > 0)).reshape(surface.shape)


def _slopes(surface: Floats, cell: float) -> Floats:
    """Return each cell's rise over run. The lesser rise on its two sides counts, so a step is no slope."""
    east, north = (np.abs(np.diff(surface, axis=axis, prepend=np.inf, append=np.inf)) for axis in (0, 1))
    eastward = np.minimum(east[:-1], east[1:])
    northward = np.minimum(north[:, :-1], north[:, 1:])
    return np.asarray(np.hypot(eastward, northward) / cell)


def _is_over_neighbours(surface: Floats, patches: Ints, is_ground: Mask, cell: float) -> Mask:
    """Tell the patches of a house's size from which the nearest other ground lies too steeply downhill."""
    # Where two neighbouring cells are nearest to ground of different patches, those patches face each other.
    nearest_ground = np.ravel_multi_index(tuple(_nearest_cells(is_ground)), surface.shape).ravel()
    pairs = nearest_ground[np.array(neighbour_pairs(surface))]
    patch_of = patches.ravel()
    pairs = pairs[:, patch_of[pairs[0]] != patch_of[pairs[1]]]
    here, there = np.hstack([pairs, pairs[::-1]])
    east, north = np.subtract(np.divmod(here, surface.shape[1]), np.divmod(there, surface.shape[1]))
    runs = np.hypot(east, north) * cell
    drops = surface.ravel()[here] - surface.ravel()[there]

    # A terrace on a hillside has as many steps up as down. Level neighbours count half as much.
    is_step = np.abs(drops) > 2 * _LOWEST_OBJECT + GROUND_SLOPE * runs
    votes = np.where(is_step, np.sign(drops), -0.5)
    is_over = np.bincount(patch_of[here], votes, patches.size) > 0
    areas = np.bincount(patches[is_ground], minlength=patches.size) * cell**2
    return np.asarray(is_over & (areas < WIDEST_OPENING**2))[patches]


def _is_foot_of_wall(lowest: Floats, is_ground: Mask, cell: float) -> Mask:
    """Tell the bumps beside a gap in the ground, where a cell's lowest return may be from a wall."""
    terrain = fill_gaps(lowest, is_ground)
    is_bump = terrain - ndimage.grey_opening(terrain, (5, 5)) > _KERB_HEIGHT * cell
    is_beside_gap = ndimage.binary_dilation(~is_ground, np.ones((3, 3), bool))
    return np.asarray(is_bump & is_beside_gap)

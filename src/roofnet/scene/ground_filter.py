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
EMBANKMENT_SLOPE = 0.7
# The height at which an object stands out from the ground however narrow it is, in metres.
_LOWEST_OBJECT = 0.25
# The height at which an object stands out from the ground however wide it is, in metres.
_TALL_OBJECT = 2.3
# The depth under the returns round it at which a return is an echo of a second bounce, in metres.
_ECHO_DEPTH = 1.5
# The highest step within one surface, in metres.
KERB_HEIGHT = 0.15
# The height of the lowest wall under a roof, in metres.
LOWEST_WALL = 2.0
# The share of a patch that the openings must keep for all of it to be ground.
_LEAST_KEPT_SHARE = 0.3
# The least share of a roof's rim that its gables make up.
_LEAST_GABLE_SHARE = 0.2
# The number of low roofs that may step down to the ground. A longer flight of steps is a terraced hill.
_MOST_TIERS = 5
# The height of the lowest outer wall of a building that has many roofs, in metres.
_LOWEST_FACADE = 3.0
# The least area of a house, in square metres.
_LEAST_HOUSE_AREA = 30.0
# The height of the highest retaining wall between two plots, in metres.
_HIGHEST_RETAINING_WALL = 6.0
# The least number of adjoining levels, each round a house, that are plots. Fewer may be stepped roofs.
_LEAST_PLOTS = 3
# The greatest share of a bare plot's rim that the ground falls from. The hill goes on behind the rest.
_MOST_FALLING_SHARE = 0.7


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
    is_top_of_wall = ndimage.morphological_laplace(surface, (5, 5)) < -LOWEST_WALL
    is_ground &= _share_of_patch(patches, is_top_of_wall, is_rim) <= 0.5
    # A roof whose eaves come down to the ground has no step there, but its gables give it away.
    is_ground &= ~_is_gabled(surface, is_ground, cell)
    # A low roof among higher ones survives the openings, but lies over the ground beyond them.
    is_plot = _is_terraced_plot(surface, patches, is_ground, cell)
    is_ground |= is_sound & is_plot
    is_ground &= ~_is_low_roof(surface, patches, is_ground, is_plot, cell)
    if not is_ground.any():
        return is_sound
    is_ground &= ~_is_foot_of_wall(lowest, is_ground, cell)
    # The face of a cliff is too steep to be one patch, and an opening cuts off its spurs.
    return is_ground | (is_sound & _is_cliff(surface, is_ground, cell))


def fill_gaps(values: Floats, is_known: Mask) -> Floats:
    """Return a raster in which each unknown cell has the value of the nearest known one, lightly smoothed."""
    filled = values[tuple(nearest_cells(is_known))]
    return np.where(is_known, filled, ndimage.uniform_filter(filled, 3, mode="nearest"))


def nearest_cells(is_marked: Mask) -> Ints:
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
    usual_rises = np.append(eastward, northward).clip(-EMBANKMENT_SLOPE * cell, EMBANKMENT_SLOPE * cell)
    steps = np.minimum(np.abs(rises), np.abs(rises - usual_rises))
    is_joined = steps < KERB_HEIGHT + GROUND_SLOPE * cell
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
    is_pitched = is_ground & (ndimage.median_filter(slopes_of(surface, cell), 3) > 2 * GROUND_SLOPE)
    # A part takes in the walls, the ridge and any empty cells.
    is_part = ndimage.grey_closing(ndimage.binary_dilation(is_pitched), (5, 5))
    is_part &= is_ground | ndimage.binary_closing(is_ground)
    parts = ndimage.label(is_part)[0].ravel()
    areas = np.bincount(parts) * cell**2

    heights = surface.ravel()
    pairs = np.array(neighbour_pairs(surface))
    lows, highs = np.where(heights[pairs[0]] < heights[pairs[1]], pairs, pairs[::-1])
    is_wall = heights[highs] - heights[lows] > KERB_HEIGHT + EMBANKMENT_SLOPE * cell
    is_gable = is_wall & ~is_pitched.ravel()[lows]
    gable_lengths = np.bincount(parts[highs], is_gable, len(areas))
    pairs_across_rim = pairs[:, parts[lows] != parts[highs]]
    rim_lengths = np.bincount(parts[pairs_across_rim].ravel(), minlength=len(areas))
    is_roof = (gable_lengths > _LEAST_GABLE_SHARE * rim_lengths) & (areas < WIDEST_OPENING**2)
    return np.asarray(is_roof[parts] & (parts > 0)).reshape(surface.shape)


def slopes_of(surface: Floats, cell: float) -> Floats:
    """Return each cell's rise over run. The lesser rise on its two sides counts, so a step is no slope."""
    east, north = (np.abs(np.diff(surface, axis=axis, prepend=np.inf, append=np.inf)) for axis in (0, 1))
    eastward = np.minimum(east[:-1], east[1:])
    northward = np.minimum(north[:, :-1], north[:, 1:])
    return np.asarray(np.hypot(eastward, northward) / cell)


def _is_terraced_plot(surface: Floats, patches: Ints, is_ground: Mask, cell: float) -> Mask:
    """Tell the cells of plots that adjoin across retaining walls, of which several each surround a house.

    Some of them must pass for ground already, as the stepped roofs of a hospital with plant rooms do not.
    """
    areas = np.bincount(patches.ravel()) * cell**2
    is_large = areas > 2 * _LEAST_HOUSE_AREA
    boxes = ndimage.find_objects(np.where(is_large[patches], patches + 1, 0))
    is_built = np.zeros(len(areas), bool)
    is_bare = np.zeros(len(areas), bool)
    for patch in np.flatnonzero(is_large).tolist():
        box = tuple(slice(max(side.start - 1, 0), side.stop + 1) for side in boxes[patch])
        is_own = patches[box] == patch
        is_built[patch] = _surrounds_house(surface[box], is_own, cell)
        is_bare[patch] = _is_shelf(surface[box], is_own)
    if np.count_nonzero(is_built) < _LEAST_PLOTS:
        return np.zeros(surface.shape, bool)

    is_hill = _is_in_flight(surface, patches, is_built, is_built, is_ground, cell)
    if is_hill.any():
        # A bare plot is about as large as the others, and a flat roof against a retaining wall is not.
        is_bare &= areas > np.median(areas[is_hill]) / 2
        is_hill = _is_in_flight(surface, patches, is_built | is_bare, is_hill, is_ground, cell)
    return np.asarray(is_hill[patches])


def _surrounds_house(heights: Floats, is_own: Mask, cell: float) -> bool:
    """Tell whether a patch has a house in it, and is so narrow that an opening could cut it off."""
    is_within = ndimage.binary_fill_holes(is_own)
    is_house = is_within & ~is_own & (heights > heights[is_own].mean() + _TALL_OBJECT)
    if np.count_nonzero(is_house) * cell**2 <= _LEAST_HOUSE_AREA:
        return False
    return bool(np.max(ndimage.distance_transform_cdt(is_within)) * cell < WIDEST_OPENING)


def _is_shelf(heights: Floats, is_own: Mask) -> bool:
    """Tell whether a patch is level and, unlike a roof, does not fall away on all sides."""
    own = heights[is_own]
    if own.std() > _LOWEST_OBJECT:
        return False
    rim = heights[ndimage.binary_dilation(is_own) & ~is_own]
    return bool(np.count_nonzero(rim < own.mean() - _LOWEST_OBJECT) < _MOST_FALLING_SHARE * len(rim))


def _is_in_flight(
    surface: Floats, patches: Ints, is_level: Mask, is_built: Mask, is_ground: Mask, cell: float
) -> Mask:
    """Tell the patches in groups of levels that adjoin, and hold several built plots and some ground.

    `is_level` and `is_built` have an item for each patch, and `is_ground` one for each cell.
    """
    here, there, runs = _facing_cells(patches, is_level[patches], cell)
    is_low_wall = np.abs(surface.ravel()[here] - surface.ravel()[there]) < _HIGHEST_RETAINING_WALL
    adjoins = is_low_wall & (runs <= 3 * cell)
    count = len(is_level)
    flights = components(count, patches.ravel()[here[adjoins]], patches.ravel()[there[adjoins]])
    has_plots = np.bincount(flights, is_built, count) >= _LEAST_PLOTS
    has_ground = np.bincount(flights[patches[is_ground]], minlength=count) * cell**2 > 2 * _LEAST_HOUSE_AREA
    return np.asarray(has_plots & has_ground)[flights]


def _is_low_roof(surface: Floats, patches: Ints, is_ground: Mask, is_plot: Mask, cell: float) -> Mask:
    """Tell the ground cells that are low roofs, by peeling off tiers that lie over their neighbours.

    The terraces of a hill stay, and so do the cells in `is_plot`.
    """
    is_peeled = np.zeros(surface.shape, bool)
    for _ in range(_MOST_TIERS):
        is_left = is_ground & ~is_peeled
        is_tier = is_left & ~is_plot & _is_over_neighbours(surface, patches, is_left, cell)
        if not is_tier.any():
            break
        is_peeled |= is_tier
    return is_peeled & ~_is_terraced_hill(surface, patches, is_ground, is_peeled, cell)


def _is_terraced_hill(surface: Floats, patches: Ints, is_ground: Mask, is_peeled: Mask, cell: float) -> Mask:
    """Tell the peeled cells in long flights of adjoining tiers that start with less than a storey's step."""
    flights, count = ndimage.label(ndimage.binary_dilation(is_peeled))
    _, first_cells, sizes = np.unique(patches[is_peeled], return_index=True, return_counts=True)
    is_terrace = sizes * cell**2 > 2 * _LEAST_HOUSE_AREA
    terrace_counts = np.bincount(flights[is_peeled][first_cells], is_terrace, count + 1)
    if terrace_counts.max() <= _MOST_TIERS:
        return np.zeros(surface.shape, bool)
    here, there, _ = _facing_cells(patches, is_ground, cell)
    is_foot = is_peeled.ravel()[here] & ~is_peeled.ravel()[there]
    is_low_step = surface.ravel()[here] - surface.ravel()[there] < _LOWEST_FACADE
    votes = np.bincount(flights.ravel()[here], np.where(is_low_step, 1, -1) * is_foot, count + 1)
    return np.asarray((terrace_counts > _MOST_TIERS) & (votes > 0))[flights]


def _facing_cells(patches: Ints, is_marked: Mask, cell: float) -> tuple[Ints, Ints, Floats]:
    """Return the pairs of marked cells of different patches that face each other, and the metres between.

    Two cells face each other if they are the nearest marked ones to two neighbouring cells. They are given
    as indices into the flattened raster, and each pair is listed both ways round.
    """
    nearest = np.ravel_multi_index(tuple(nearest_cells(is_marked)), patches.shape).ravel()
    pairs = nearest[np.array(neighbour_pairs(patches))]
    pairs = pairs[:, patches.ravel()[pairs[0]] != patches.ravel()[pairs[1]]]
    here, there = np.hstack([pairs, pairs[::-1]])
    east, north = np.subtract(np.divmod(here, patches.shape[1]), np.divmod(there, patches.shape[1]))
    return here, there, np.hypot(east, north) * cell


def _is_over_neighbours(surface: Floats, patches: Ints, is_ground: Mask, cell: float) -> Mask:
    """Tell the patches of a house's size from which the nearest other ground lies too steeply downhill."""
    here, there, runs = _facing_cells(patches, is_ground, cell)
    drops = surface.ravel()[here] - surface.ravel()[there]

    # A terrace on a hillside has as many steps up as down. Level neighbours count half as much.
    is_step = np.abs(drops) > 2 * _LOWEST_OBJECT + GROUND_SLOPE * runs
    votes = np.where(is_step, np.sign(drops), -0.5)
    is_over = np.bincount(patches.ravel()[here], votes, patches.size) > 0
    areas = np.bincount(patches[is_ground], minlength=patches.size) * cell**2
    return np.asarray(is_over & (areas < WIDEST_OPENING**2))[patches]


def _is_foot_of_wall(lowest: Floats, is_ground: Mask, cell: float) -> Mask:
    """Tell the bumps beside a gap in the ground, where a cell's lowest return may be from a wall."""
    terrain = fill_gaps(lowest, is_ground)
    is_bump = terrain - ndimage.grey_opening(terrain, (5, 5)) > KERB_HEIGHT * cell
    is_beside_gap = ndimage.binary_dilation(~is_ground, np.ones((3, 3), bool))
    return np.asarray(is_bump & is_beside_gap)


def _is_cliff(surface: Floats, is_ground: Mask, cell: float) -> Mask:
    """Tell the steep cells that lead from ground above them down to ground below.

    From any cell of a cliff a path climbs to the ground, and another falls to it. A roof or a crown has a top
    of its own, so no path climbs from it to the ground.
    """
    # A wall is one cell wide, and a cliff is wider.
    is_steep = ndimage.median_filter(slopes_of(surface, cell), 3) > EMBANKMENT_SLOPE / 2
    is_face = ndimage.binary_dilation(is_steep, iterations=2) & ~is_ground
    firsts, seconds = neighbour_pairs(surface)
    is_open = (is_face | is_ground).ravel()
    is_link = is_open[firsts] & is_open[seconds] & (is_face.ravel()[firsts] | is_face.ravel()[seconds])
    starts = np.append(firsts[is_link], seconds[is_link])
    ends = np.append(seconds[is_link], firsts[is_link])
    rises = surface.ravel()[ends] - surface.ravel()[starts]
    is_downhill = rises < KERB_HEIGHT
    is_below_ground = _is_reached(is_ground, starts[is_downhill], ends[is_downhill])
    is_above_ground = _is_reached(is_ground, ends[is_downhill], starts[is_downhill])
    is_between = is_face & is_below_ground & is_above_ground
    faces, _ = ndimage.label(is_between)
    steep_areas = np.bincount(faces.ravel(), is_steep.ravel()) * cell**2
    return np.asarray(is_between & (steep_areas > _LEAST_HOUSE_AREA)[faces])


def _is_reached(is_source: Mask, starts: Ints, ends: Ints) -> Mask:
    """Tell the cells that one-way links lead to from a source. Links join cells of the flattened raster."""
    is_reached = is_source.ravel().copy()
    while True:
        is_new = is_reached[starts] & ~is_reached[ends]
        if not is_new.any():
            return is_reached.reshape(is_source.shape)
        is_reached[ends[is_new]] = True

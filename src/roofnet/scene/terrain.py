"""The ground under a scene: a morphological filter, and the ground's height at a building."""

import math
from collections.abc import Callable, Iterable

import numpy as np
from scipy import ndimage

from roofnet.geometry.arrays import Floats, Ints, Mask, quantile
from roofnet.geometry.clusters import components
from roofnet.scene.grid import Grid, neighbour_pairs

# Whatever an opening of such a radius, in metres, lowers by more than the ground can slope, stands on it.
_RADII = 1, 2, 4, 8, 14, 22, 34
_SLOPE = 0.12
# In metres. The first stands out from the ground however narrow it is, and the second however wide.
_LEAST_OBJECT, _TALL_OBJECT = 0.25, 2.3
# In metres. A return so far under those round it is an echo.
_PIT = 1.5
# In metres: noise and grass.
_LAYER = 0.2
# In metres: the highest step within one surface, and the lowest wall under a roof.
_KERB, _WALL = 0.15, 2.0
# Rise over run, of an embankment.
_STEEPEST = 0.7
# A patch is all ground if the openings keep this share of it.
_LEAST_KEPT = 0.3
# The gables of a roof make up at least this share of its rim.
_GABLES = 0.2
# So many roofs may step down to the ground. With no limit, a terraced hill would be peeled from its top.
_TIERS = 5
# In metres. A coarse terrain model is off by this much on a slope.
_MODEL_ERROR = 1.0

Relief = Callable[[Floats], Floats]
"""A terrain model: heights at places in plan, all in metres, and nan where it has none."""


def heights_above_ground(
    points: Floats, cell: float, is_ground: Mask | None = None, relief: Relief | None = None
) -> Floats:
    """`cell` is a width in metres that holds a few points. A model or known ground overrules the filter."""
    grid = Grid.over(points, cell)
    cells = grid.cells(points)
    lowest = -grid.highest(cells, -points[:, 2])
    is_known = _ground_cells(lowest, cell)
    if relief:
        centres = (np.argwhere(np.ones(grid.shape)) + grid.first + 0.5).astype(float) * cell
        lowest, is_known = _with_model(lowest, is_known, relief(centres).reshape(grid.shape))
    if is_ground is not None and is_ground.any():
        given = -grid.highest(cells[is_ground], -points[is_ground, 2])
        is_given = np.isfinite(given)
        is_far = np.asarray(ndimage.distance_transform_edt(~is_given)) * cell > _RADII[-1]
        lowest, is_known = np.where(is_given, given, lowest), is_given | (is_known & is_far)
    rough = _fill(lowest, is_known)
    places = (points[:, :2] / cell - grid.first - 0.5).T
    heights = points[:, 2] - ndimage.map_coordinates(rough, places, order=1)
    # The lowest return of a cell lies under the ground by its noise and its slope. The mean does not.
    is_near = (np.abs(heights) < _LAYER + _SLOPE * cell) & is_known.ravel()[cells]
    counts = grid.count(cells, is_near)
    if not counts.any():
        return np.asarray(heights)
    fine = rough + _fill(grid.count(cells, heights * is_near) / np.maximum(counts, 1), counts > 0)
    return np.asarray(points[:, 2] - ndimage.map_coordinates(fine, places, order=1))


def _with_model(lowest: Floats, is_ground: Mask, model: Floats) -> tuple[Floats, Mask]:
    """Returns that agree with the model are kept, being finer. If few do, it has another datum or unit."""
    is_covered = np.isfinite(model)
    agrees = is_ground & (np.abs(lowest - model) < _MODEL_ERROR)
    if agrees.sum() <= _LEAST_KEPT * (is_ground & is_covered).sum():
        return lowest, is_ground
    return np.where(is_covered & ~agrees, model, lowest), is_ground | is_covered


def _ground_cells(lowest: Floats, cell: float) -> Mask:
    """The lowest returns are opened with ever larger windows, and then judged patch by patch."""
    is_seen = np.isfinite(lowest)
    surface = _fill(lowest, is_seen)
    # Echoes of a second bounce lie in small deep pits.
    is_sound = is_seen & (ndimage.rank_filter(surface, 3, 5) - surface < _PIT)
    if not is_sound.any():
        return is_seen
    surface = _fill(lowest, is_sound)
    patches = _patches(surface, is_sound | ndimage.binary_closing(is_sound, iterations=2), cell)

    def share(part: Mask, whole: Mask) -> Floats:
        parts, wholes = (np.bincount(patches[mask], minlength=patches.size) for mask in (part & whole, whole))
        return np.asarray(parts / np.maximum(wholes, 1))[patches]

    is_kept = _survives_opening(surface, cell)
    # An opening also cuts off embankments and hilltops, but those run on into the ground without a step.
    is_ground = is_sound & (is_kept | (share(is_kept, is_sound) > _LEAST_KEPT))
    # And it spares a very wide roof, but that has walls round it.
    is_boundary = ndimage.morphological_gradient(patches, (3, 3)) > 0
    is_ground &= share(ndimage.morphological_laplace(surface, (5, 5)) < -_WALL, is_boundary) <= 0.5
    # A roof whose eaves come down to the ground has no step there, but its gables give it away.
    is_ground &= ~_is_gabled(surface, is_ground, cell)
    # A low roof among higher ones survives the openings, but lies over the ground beyond them.
    for _ in range(_TIERS):
        is_ground &= ~_is_over_neighbours(surface, patches, is_ground, cell)
    if not is_ground.any():
        return is_sound
    # Beside a gap in the ground, a cell's lowest return may be from the foot of a wall.
    terrain = _fill(lowest, is_ground)
    is_bump = terrain - ndimage.grey_opening(terrain, (5, 5)) > _KERB * cell
    return np.asarray(is_ground & ~(is_bump & ndimage.binary_dilation(~is_ground, np.ones((3, 3), bool))))


def _is_over_neighbours(surface: Floats, patches: Ints, is_ground: Mask, cell: float) -> Mask:
    """The patches of a house's size from which the nearest other ground mostly lies too steeply downhill."""
    nearest = ndimage.distance_transform_edt(~is_ground, return_distances=False, return_indices=True)
    pairs = np.ravel_multi_index(tuple(nearest), surface.shape).ravel()[np.array(neighbour_pairs(surface))]
    pairs = pairs[:, np.not_equal(*patches.ravel()[pairs])]
    here, there = np.hstack([pairs, pairs[::-1]])
    runs = (
        np.hypot(*np.subtract(np.divmod(here, surface.shape[1]), np.divmod(there, surface.shape[1]))) * cell
    )
    drops = surface.ravel()[here] - surface.ravel()[there]
    # A terrace on a hillside has as many steps up as down. Level neighbours count half as much.
    votes = np.where(np.abs(drops) > 2 * _LEAST_OBJECT + _SLOPE * runs, np.sign(drops), -0.5)
    is_over = np.bincount(patches.ravel()[here], votes, patches.size) > 0
    areas = np.bincount(patches[is_ground], minlength=patches.size) * cell**2
    return np.asarray(is_over & (areas < _RADII[-1] ** 2))[patches]


def _is_gabled(surface: Floats, is_ground: Mask, cell: float) -> Mask:
    """The slopes of a house's size that end in walls over level ground."""
    # The lesser rise on a cell's two sides counts, so that a step is no slope.
    east, north = (np.abs(np.diff(surface, axis=axis, prepend=np.inf, append=np.inf)) for axis in (0, 1))
    slopes = np.hypot(np.minimum(east[:-1], east[1:]), np.minimum(north[:, :-1], north[:, 1:])) / cell
    is_pitched = is_ground & (ndimage.median_filter(slopes, 3) > 2 * _SLOPE)
    # A part takes in the walls, the ridge and any empty cells.
    is_part = ndimage.grey_closing(ndimage.binary_dilation(is_pitched), (5, 5))
    parts = ndimage.label(is_part & (is_ground | ndimage.binary_closing(is_ground)))[0].ravel()
    pairs = np.array(neighbour_pairs(surface))
    lows, highs = np.where(np.less(*surface.ravel()[pairs]), pairs, pairs[::-1])
    is_wall = surface.ravel()[highs] - surface.ravel()[lows] > _KERB + _STEEPEST * cell
    areas = np.bincount(parts) * cell**2
    walls = np.bincount(parts[highs], is_wall & ~is_pitched.ravel()[lows], len(areas))
    rims = np.bincount(parts[pairs[:, parts[lows] != parts[highs]]].ravel(), minlength=len(areas))
    is_roof = (walls > _GABLES * rims) & (areas < _RADII[-1] ** 2)
    return np.asarray(is_roof[parts] & (parts > 0)).reshape(surface.shape)


def _survives_opening(surface: Floats, cell: float) -> Mask:
    is_kept = np.ones(surface.shape, bool)
    for radius in _RADII:
        opened = ndimage.grey_opening(surface, (2 * max(round(radius / cell), 1) + 1,) * 2, mode="nearest")
        is_kept &= surface - opened < min(_LEAST_OBJECT + _SLOPE * radius * 2, _TALL_OBJECT + 0.02 * radius)
        surface = opened
    return is_kept


def _patches(surface: Floats, is_seen: Mask, cell: float) -> Ints:
    """Cells join where they are level, or rise as the slope round them does."""
    firsts, seconds = neighbour_pairs(surface)
    slopes = np.append(*(ndimage.median_filter(np.diff(surface, axis=axis), 5) for axis in (0, 1)))
    heights = np.where(is_seen, surface, np.nan).ravel()
    rises = heights[seconds] - heights[firsts]
    steps = np.minimum(np.abs(rises), np.abs(rises - slopes.clip(-_STEEPEST * cell, _STEEPEST * cell)))
    is_joined = steps < _KERB + _SLOPE * cell
    return components(surface.size, firsts[is_joined], seconds[is_joined]).reshape(surface.shape)


def _fill(values: Floats, is_known: Mask) -> Floats:
    nearest = ndimage.distance_transform_edt(~is_known, return_distances=False, return_indices=True)
    filled = values[tuple(nearest)]
    return np.where(is_known, filled, ndimage.uniform_filter(filled, 3, mode="nearest"))


class Terrain:
    """The mean height of ground points in cells of a metre."""

    def __init__(self, points: Floats, is_ground: Mask) -> None:
        self._grid = Grid.over(points, 1.0)
        ground = points.compress(is_ground, axis=0)
        cells = self._grid.cells(ground)
        self._counts, self._sums = (
            self._grid.count(cells),
            self._grid.count(cells, np.floor(ground[:, 2].round(3) * 1024)),
        )

    def height_at(self, points: Floats, margins: Iterable[int]) -> float | None:
        """Low among the ground round some points, so that walls on a slope reach it nearly all round."""
        (x, y, _), first = points.T, self._grid.first
        spans = [
            (math.floor(axis.min()) - start, math.floor(axis.max()) - start)
            for axis, start in zip((x, y), first, strict=True)
        ]
        for margin in margins:
            window = tuple(slice(max(start - margin, 0), end + margin + 1) for start, end in spans)
            counts, sums = self._counts[window], self._sums[window]
            if np.count_nonzero(counts) >= 4:
                return quantile(sums[counts > 0] / counts[counts > 0], 0.15) / 1024
        return None

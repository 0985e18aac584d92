"""How far a footprint lies from its roof, found by sliding it over a map of the roofs and the ground.

A footprint is taken to be in place unless the points show otherwise: it must leave a strip that is no roof
behind it, and come onto roof. So eaves, the neighbours in a terrace and a yard within it move nothing.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from roofnet.geometry.arrays import Floats, Ints, Mask, median
from roofnet.geometry.neighbours import nearest_neighbours

# The greatest shift that is tried, in metres.
MAX_FOOTPRINT_SHIFT = 4.0
# The width of the map's cells, in metres, unless there would be too many.
_CELL_WIDTH = 0.2
# The greatest number of cells in a map.
_MAX_CELLS = 400_000
# A place shows what its nearest point is, if that lies within so many point spacings.
_POINT_REACH = 1.5
# The number of points from which their spacing is estimated.
_SPACING_SAMPLE = 100
# The spacing is estimated from the distance to so many neighbours.
_SPACING_NEIGHBOURS = 8
# How far a well-placed footprint may stand out from its roof, in metres, beside the error of sampling.
_DRAWING_ERROR = 0.2
# How far a roof's sampled edge may be from its true one, in point spacings.
_SAMPLING_ERROR = 0.25
# The shortest side of a building, in metres. A shift bares at least so much of a footprint's outline.
_SHORTEST_SIDE = 2.0
# The scores are blurred by so many metres, so that walls come to lie midway under their eaves.
_SCORE_BLUR = 0.3
# Each metre of a shift must gain this share of the footprint's width, so that the shortest of equals wins.
_SHIFT_PENALTY = 0.1
# The greatest share of the strip that a shift leaves behind that may be roof, as under wide eaves.
_MAX_ROOF_LEFT = 0.6
# The least share of that strip in which the ground must have been seen, if it was seen anywhere.
_LEAST_GROUND_LEFT = 0.25
# The least share of a footprint that must be roof, once it is in its place.
_LEAST_ROOFED = 0.6
# The least share of a footprint that a shift keeps where it was. Farther off may be another roof, or a tree.
_LEAST_KEPT = 0.2
# A plan of up to this share of its neighbour's area is a shed, which may show too little to be moved alone.
_SHED_SHARE = 0.25

# What a place shows. Each is also what it adds to the score of a footprint that covers it.
_GROUND, _UNSEEN, _ROOF = range(-1, 2)


@dataclass(frozen=True, eq=False)
class RoofMap:
    """What is seen from above in and round a footprint: roof, ground, or nothing."""

    points: Floats
    """The roof points and then the ground points, in metres and all at height zero."""
    roof_count: int
    """The number of roof points."""
    spacing: float
    """The usual distance between the roof points, in metres."""

    @property
    def has_ground(self) -> bool:
        """Tell whether any ground was seen."""
        return len(self.points) > self.roof_count

    def shown_at(self, places: Floats) -> Ints:
        """Return for each place in plan 1 if it is roof, -1 if it is ground, and 0 if no point is near."""
        places = _flattened(places)
        nearest = nearest_neighbours(self.points, places, 1)[:, 0]
        distances = np.linalg.norm(self.points[nearest] - places, axis=1)
        shown = np.where(nearest < self.roof_count, _ROOF, _GROUND)
        return np.where(distances < _POINT_REACH * self.spacing, shown, _UNSEEN)


def roof_map(roof: Floats, ground: Floats) -> RoofMap | None:
    """Make the map of some roof and ground points, in metres. Return None if next to none are on a roof."""
    if len(roof) <= _SPACING_NEIGHBOURS:
        return None
    # Sorted points give the same map however the files were cut.
    roof = _flattened(roof[np.lexsort((roof[:, 1], roof[:, 0]))])
    sample = roof[:: len(roof) // _SPACING_SAMPLE + 1].copy()
    farthest = nearest_neighbours(roof, sample, _SPACING_NEIGHBOURS + 1)[:, -1]
    radius = median(np.linalg.norm(roof[farthest] - sample, axis=1))
    spacing = max(radius * math.sqrt(math.pi / _SPACING_NEIGHBOURS), _CELL_WIDTH)
    return RoofMap(np.concatenate([roof, _flattened(ground)]), len(roof), spacing)


def stands_out(plan: BaseGeometry, seen: RoofMap) -> bool:
    """Tell quickly whether enough of a footprint's outline has no roof over it for a shift to be sought."""
    inner = plan.buffer(-_least_shift(seen), join_style="mitre").boundary
    count = min(int(inner.length / _CELL_WIDTH / 2), _MAX_CELLS) if inner else 0
    if not count:
        return False
    places = shapely.line_interpolate_point(inner, np.arange(count) / count, normalized=True)
    bare_share = np.mean(seen.shown_at(shapely.get_coordinates(places)) != _ROOF)
    return bool(bare_share * inner.length >= _SHORTEST_SIDE)


def find_shift(plan: BaseGeometry, seen: RoofMap) -> tuple[float, float]:
    """Return the shift east and north, in metres, that puts a footprint on its roof.

    `plan` is a valid footprint in metres, or the union of some that touch. Each shift is scored by the roof
    that the plan then covers, less the ground, by cross-correlation. The result is zero if the plan is in
    place, or if no shift within reach puts it on a roof. Nothing is turned or scaled.
    """
    if not stands_out(plan, seen):
        return 0.0, 0.0
    centres, cell = _cells_round(plan)
    is_inside = shapely.contains_xy(plan, centres[..., 0], centres[..., 1])
    shown = np.full(is_inside.shape, _UNSEEN)
    is_near = shapely.contains_xy(plan.buffer(MAX_FOOTPRINT_SHIFT + 1), centres[..., 0], centres[..., 1])
    shown[is_near] = seen.shown_at(centres[is_near])

    east, north = _best_steps(shown, is_inside, cell)
    is_moved = np.roll(is_inside, (east, north), axis=(0, 1))
    left_behind = shown[is_inside & ~is_moved]
    if not len(left_behind) or np.mean(shown[is_moved] == _ROOF) < _LEAST_ROOFED:
        return 0.0, 0.0
    if np.mean(is_moved[is_inside]) < _LEAST_KEPT:
        return 0.0, 0.0
    roof_share = np.mean(left_behind == _ROOF)
    bare_depth = (1 - roof_share) * math.hypot(east, north) * cell
    if roof_share > _MAX_ROOF_LEFT or bare_depth < _least_shift(seen):
        return 0.0, 0.0
    # Where nothing came back, there may be a dark roof.
    if seen.has_ground and np.mean(left_behind == _GROUND) < _LEAST_GROUND_LEFT:
        return 0.0, 0.0
    # A footprint that is merely too large at one end gains nothing by standing out at the other.
    if np.mean(shown[is_moved & ~is_inside]) <= 0:
        return 0.0, 0.0
    return east * cell, north * cell


def without_collisions(plans: list[BaseGeometry], shifts: Floats) -> Floats:
    """Return the shifts of some plans, changed so that no plan is moved onto another. All is in metres.

    One that would land on a building that is in its place has taken that one's roof for its own, and stays.
    In any other collision the smaller plan goes along with the larger, as a shed does with its house.
    """
    areas = shapely.area(plans)
    tree = shapely.STRtree(plans)
    is_in_place = np.hypot(*shifts.T) == 0
    shifts = shifts.copy()

    def hit_by(row: int) -> list[int]:
        """Return the other plans that a plan overlaps once all have moved, the largest first."""
        near = tree.query(plans[row], "dwithin", 2 * MAX_FOOTPRINT_SHIFT)
        near = near[(shifts[near] != shifts[row]).any(axis=1)]
        core = translate(plans[row], *shifts[row]).buffer(-2 * _DRAWING_ERROR)
        hit = [other for other in near.tolist() if core.intersects(translate(plans[other], *shifts[other]))]
        return sorted(hit, key=lambda other: (-areas[other], other))

    for row in np.flatnonzero(~is_in_place).tolist():
        if any(is_in_place[other] and areas[other] > _SHED_SHARE * areas[row] for other in hit_by(row)):
            shifts[row] = 0
    for row in np.argsort(-areas, kind="stable").tolist():
        larger = [other for other in hit_by(row) if areas[other] > areas[row]]
        if larger:
            shifts[row] = shifts[larger[0]]
    return shifts


def _least_shift(seen: RoofMap) -> float:
    """Return the shortest shift that points at this spacing can show, in metres."""
    return _DRAWING_ERROR + _SAMPLING_ERROR * seen.spacing


def _cells_round(plan: BaseGeometry) -> tuple[Floats, float]:
    """Return the centres of a grid that holds every shift of a plan, by column and row, and its spacing."""
    margin = MAX_FOOTPRINT_SHIFT + 1
    west, south, east, north = np.add(plan.bounds, np.array([-1, -1, 1, 1]) * margin)
    cell = max(_CELL_WIDTH, math.sqrt((east - west) * (north - south) / _MAX_CELLS))
    xs = np.arange(west + cell / 2, east, cell)
    ys = np.arange(south + cell / 2, north, cell)
    return np.stack(np.meshgrid(xs, ys, indexing="ij"), axis=-1), cell


def _best_steps(shown: Ints, is_inside: Mask, cell: float) -> tuple[int, int]:
    """Return by how many cells east and north a footprint must move to cover the most roof and least ground.

    `shown` has what each cell shows, `is_inside` marks the footprint's cells, and `cell` is their width.
    """
    spectrum = np.fft.rfft2(shown) * np.conj(np.fft.rfft2(is_inside))
    # The sums are whole numbers, and rounding them keeps the transform's errors from breaking ties.
    sums = np.rint(np.fft.irfft2(spectrum, shown.shape))
    reach = int(MAX_FOOTPRINT_SHIFT / cell)
    steps = np.arange(-reach, reach + 1)
    scores = scipy.ndimage.gaussian_filter(sums[np.ix_(steps, steps)], _SCORE_BLUR / cell, mode="nearest")
    lengths = np.hypot(steps[:, None], steps)
    scores -= _SHIFT_PENALTY * math.sqrt(np.count_nonzero(is_inside)) * lengths
    scores[lengths > reach] = -np.inf
    column, row = np.unravel_index(scores.argmax(), scores.shape)
    return int(steps[column]), int(steps[row])


def _flattened(points: Floats) -> Floats:
    """Return points or places in plan as points at height zero."""
    return np.column_stack([points[:, :2], np.zeros(len(points))])

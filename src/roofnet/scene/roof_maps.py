"""The maps of one cluster's roofs that the wall network reads: heights, slopes, steps and creases."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.frames import rotate
from roofnet.model.cloud import BuildingCloud
from roofnet.reconstruction.planes.moments import fit_planes, moments_of

Maps = NDArray[np.float32]

# The width of a map's cells, in metres.
MAP_CELL = 0.5
# The network halves its maps three times, so their sides are multiples of this many cells.
MAP_STRIDE = 8
# The maps in their order. Any change to them needs a new `evidence.WALL_FORMAT`.
MAP_NAMES = (
    "near_point",
    "near_plane",
    "near_ground",
    "spacing",
    "height",
    "residual",
    "border",
    "step",
    "crease",
    "normal_x",
    "normal_y",
    "rise_x",
    "rise_y",
    "block_area",
    "plane_area",
    "depth",
)
# The open ground that a map shows round the roofs, in metres.
_MAP_MARGIN = 2.0
# A cell takes the nearest point's values up to so many point spacings away, plus the width of a cell.
_FILLED_SPACINGS = 2.0
# Differences in height are read linearly up to about this many metres, and by their logarithm beyond.
_FINE_HEIGHT = 0.05
# The least upward part of a plane's unit normal. Steeper planes are tilted to it, so that they have heights.
_LEAST_UPWARD = 0.2
# Areas are read linearly up to about this many cells, and by their logarithm beyond.
_SMALL_ROOF_CELLS = 100


@dataclass(frozen=True, eq=False)
class MapFrame:
    """Where the cells of a map lie. The first axis of a map runs along the frame's own x."""

    angle: float
    """The angle from the cloud's x axis to the frame's, in radians."""
    corner: Floats
    """The middle of the first cell, in metres along the frame's axes."""
    shape: tuple[int, int]
    cell: float
    """The width of a cell, in metres."""

    @classmethod
    def around(cls, points: Floats, angle: float, cell: float = MAP_CELL) -> Self:
        """Return the smallest frame at an angle that holds some points, with a margin."""
        turned = rotate(points[:, :2], -angle)
        low = turned.min(axis=0)
        high = turned.max(axis=0)
        strides = np.ceil((high - low + 2 * _MAP_MARGIN) / (cell * MAP_STRIDE))
        shape = MAP_STRIDE * strides.astype(int)
        corner = (low + high - (shape - 1) * cell) / 2
        return cls(angle, corner, (int(shape[0]), int(shape[1])), cell)

    def to_cells(self, places: Floats) -> Floats:
        """Return places in the cloud's plan as (n, 2) fractional indices of cells."""
        return np.asarray((rotate(places[:, :2], -self.angle) - self.corner) / self.cell)

    def centres(self) -> Floats:
        """Return the middle of each cell in the cloud's plan, in the order of the flattened map."""
        indices = np.indices(self.shape).reshape(2, -1).T
        return rotate(indices * self.cell + self.corner, self.angle)

    def cells_of(self, places: Floats) -> Ints:
        """Return the cell of each place as an index into the flattened map, or -1 if it lies outside."""
        x, y = np.rint(self.to_cells(places)).astype(np.int64).T
        is_inside = (x >= 0) & (x < self.shape[0]) & (y >= 0) & (y < self.shape[1])
        return np.where(is_inside, x * self.shape[1] + y, -1)


def roof_maps(cloud: BuildingCloud, planes: Ints, frame: MapFrame) -> Maps:
    """Draw the maps of `MAP_NAMES`, as an array of (maps, *frame.shape).

    `planes` is the roof plane of each point, or -1. Each cell shows its highest point, or else that of the
    nearest cell that has one, so that the maps look much the same at any density. Slopes, steps and creases
    come from the fitted planes, in which a step of a few centimetres stands out from the noise. All maps are
    zero far from any point, and their values are of the order of one.
    """
    # From here on, places are in metres from the first cell, and heights are over the ground.
    plan = frame.to_cells(cloud.points) * frame.cell
    points = np.column_stack([plan, cloud.points[:, 2] - cloud.ground.height])
    cells = frame.cells_of(cloud.points)
    reach = _FILLED_SPACINGS * cloud.spacing + frame.cell
    tops, to_point = _nearest_tops(frame, cells, points[:, 2])
    plane_tops, to_plane = _nearest_tops(frame, np.where(planes >= 0, cells, -1), points[:, 2])
    has_point = to_point < reach
    has_plane = to_plane < reach

    equations = fit_planes(moments_of(points, planes, planes.max() + 1))
    slopes = -equations[:, :2] / np.maximum(equations[:, 2:3], _LEAST_UPWARD)
    intercepts = _intercepts(points, planes, slopes)
    labels = planes[plane_tops]
    slope_x, slope_y = slopes[:, 0][labels], slopes[:, 1][labels]
    plane_heights = slope_x * points[:, 0][tops] + slope_y * points[:, 1][tops] + intercepts[labels]
    heights = points[:, 2][tops]

    maps = {
        "near_point": np.maximum(1 - to_point / reach, 0),
        "near_plane": np.maximum(1 - to_plane / reach, 0),
        "near_ground": np.maximum(1 - _distances_to_ground(cloud, frame) / reach, 0),
        "spacing": has_point * min(cloud.spacing, 1.5),
        "height": has_point * np.log1p(np.maximum(heights, 0)) / 2,
        "residual": has_point * _compress(heights - plane_heights),
        "normal_x": has_plane * 2 * equations[:, 0][labels],
        "normal_y": has_plane * 2 * equations[:, 1][labels],
    }
    maps |= _border_maps(np.where(has_plane, labels, -1), slopes, intercepts, frame.cell, cloud.spacing)
    maps |= _extent_maps(maps["near_plane"] > 0.5, maps["border"] > 0)
    return np.stack([maps[name] for name in MAP_NAMES], dtype=np.float32)


def _nearest_tops(frame: MapFrame, cells: Ints, heights: Floats) -> tuple[Ints, Floats]:
    """Return two maps: the row of the highest point in the nearest cell that has any, and the metres to it.

    Points whose cell is -1 are left out.
    """
    highest = np.full(frame.shape[0] * frame.shape[1] + 1, -np.inf)
    np.maximum.at(highest, cells, heights)
    rows = np.flatnonzero(heights == highest[cells])
    tops = np.full(len(highest), -1)
    tops[cells[rows]] = rows
    top_map = tops[:-1].reshape(frame.shape)
    distances, nearest = ndimage.distance_transform_edt(top_map < 0, frame.cell, return_indices=True)
    return top_map[tuple(nearest)], distances


def _distances_to_ground(cloud: BuildingCloud, frame: MapFrame) -> Floats:
    """Return a map of the metres to the nearest cell in which the ground was seen."""
    cells = frame.cells_of(cloud.seen_ground)
    is_unseen = np.ones(frame.shape, bool)
    is_unseen.flat[cells[cells >= 0]] = False
    if is_unseen.all():
        return np.full(frame.shape, np.inf)
    return np.asarray(ndimage.distance_transform_edt(is_unseen, frame.cell))


def _intercepts(points: Floats, planes: Ints, slopes: Floats) -> Floats:
    """Return each plane's height at the origin, given its slopes, so that it passes through its points."""
    is_on_plane = planes >= 0
    labels = planes[is_on_plane]
    x, y, z = points[is_on_plane].T
    offsets = z - slopes[labels, 0] * x - slopes[labels, 1] * y
    counts = np.bincount(labels, minlength=len(slopes))
    return np.asarray(np.bincount(labels, offsets, len(slopes)) / np.maximum(counts, 1))


def _border_maps(
    labels: Ints, slopes: Floats, intercepts: Floats, cell: float, spacing: float
) -> dict[str, Floats]:
    """Draw how the planes meet, in the cells on both sides of each border. `labels` is a map of the planes.

    "border" marks them all. "rise_x" and "rise_y" give the signed jump in height along each axis, "step" the
    part of it that no crease within a point spacing explains, and "crease" the change of slope, which is
    positive in a valley.
    """
    maps = {name: np.zeros(labels.shape) for name in ("border", "step", "crease", "rise_x", "rise_y")}
    for axis, rise_name in enumerate(("rise_x", "rise_y")):
        next_labels = np.roll(labels, -1, axis)
        next_labels.swapaxes(0, axis)[-1] = -1
        before = np.argwhere((labels != next_labels) & (labels >= 0) & (next_labels >= 0))
        after = before.copy()
        after[:, axis] += 1
        first = labels[tuple(before.T)]
        second = labels[tuple(after.T)]
        fold = slopes[second] - slopes[first]
        middles = (before + after) / 2 * cell
        rise = (fold * middles).sum(axis=1) + intercepts[second] - intercepts[first]
        step = np.maximum(np.abs(rise) - np.hypot(*fold.T) * max(spacing, cell), 0)
        for side in (tuple(before.T), tuple(after.T)):
            maps["border"][side] = 1
            maps["step"][side] = np.maximum(maps["step"][side], _compress(step))
            maps["crease"][side] += np.tanh(fold[:, axis])
            maps[rise_name][side] += _compress(rise)
    return maps


def _extent_maps(is_roof: Mask, is_border: Mask) -> dict[str, Floats]:
    """Draw what a cell cannot see from near by, as logarithms of numbers of cells.

    "block_area" is the size of the connected roof that it lies on, "plane_area" that of its piece of a plane,
    and "depth" its distance from the roof's edge. A step in a lone house is seldom a party wall, and one in a
    large block often is.
    """
    maps = {"depth": np.log1p(ndimage.distance_transform_edt(is_roof)) / 2}
    for name, is_member in (("block_area", is_roof), ("plane_area", is_roof & ~is_border)):
        pieces, _ = ndimage.label(is_member)
        sizes = np.log1p(np.bincount(pieces.ravel()) / _SMALL_ROOF_CELLS) / 2
        maps[name] = is_member * sizes[pieces]
    return maps


def _compress(heights: Floats) -> Floats:
    """Scale differences in height, so that both centimetres and tens of metres stay in range."""
    return np.asarray(np.sign(heights) * np.log1p(np.abs(heights) / _FINE_HEIGHT) / 2)

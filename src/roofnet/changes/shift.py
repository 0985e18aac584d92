"""Measuring by how much a survey lies beside, over or under a city model, on a few samples of both.

In plan, the model is slid over the points, and each position costs their distances from its roofs, or from
the ground round it. In height, the shift is the usual one of the roofs that fit the points closely.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from roofnet.changes.meshes import BuildingMesh, TopSurface
from roofnet.geometry.arrays import Floats, Ints, median, quantile
from roofnet.geometry.clusters import groups
from roofnet.scene.grid import Grid

# The model is slid in steps of this many metres, and by up to so many steps each way.
_STEP = 0.25
_MOST_STEPS = 12
# The number of points in a sample.
_SAMPLED_POINTS = 3000
# A point costs its distance from the model, but no more than this many metres, since it may be a tree's.
_GREATEST_LOSS = 2.0
# The positions that cost within this share of the range over the least are averaged. Eaves make many alike.
_NEAR_BEST = 0.1
# The best position must cost this share less than the usual one, or the model matches nowhere.
_LEAST_CONTRAST = 0.06
# A building needs this many points for its heights to count.
_FEWEST_POINTS = 8
# A roof fits closely if half of its points are within this many metres of their median offset.
_CLOSE_FIT = 0.15
# This share of the buildings must fit closely, which those of a model in LoD1 may not.
_LEAST_FITTING_SHARE = 0.2
# The top of a block may be this many metres from the middle of the roof that it stands for.
_BLOCK_ERROR = 3.0
# Smaller shifts than these, in metres, are within the error of the measurement.
_LEAST_PLAN_SHIFT = 0.15
_LEAST_HEIGHT_SHIFT = 0.04
# Larger shifts than these, in metres, come from another datum or a wrong system.
_GREATEST_PLAN_SHIFT = 2.0
_GREATEST_HEIGHT_SHIFT = 1.0
# Fewer buildings than this may all have been replaced, so they need not match the survey.
_FEWEST_BUILDINGS = 8


class Shift(NamedTuple):
    """The metres by which a survey lies east of, north of and over a model."""

    east: float = 0.0
    north: float = 0.0
    up: float = 0.0


NO_SHIFT = Shift()


class ShiftSample(NamedTuple):
    """What one place shows of the shift."""

    losses: Floats
    """The cost of each position of the model, by its steps east and north."""
    offsets: Floats
    """For each building, the metres by which the points lie over its roof, their scatter about that, and the
    metres by which the ground round it lies over its floor."""


def sample_shift(points: Floats, meshes: Sequence[BuildingMesh]) -> ShiftSample | None:
    """Hold some buildings against points, which must be shuffled. Return None if none is near them."""
    reach = _STEP * _MOST_STEPS
    footprints = shapely.STRtree([mesh.footprint for mesh in meshes])
    points = points[: 20 * _SAMPLED_POINTS]
    boxes = shapely.bounds(footprints.geometries) + np.array([-reach, -reach, reach, reach])
    x, y, _ = points.T
    is_near = np.zeros(len(points), bool)
    for west, south, east, north in boxes:
        is_near |= (west < x) & (x < east) & (south < y) & (y < north)
    points = points[is_near][:_SAMPLED_POINTS]
    if len(points) < _FEWEST_POINTS:
        return None
    nearest = np.asarray(footprints.nearest(shapely.points(points[:, :2])))
    floors = np.array([mesh.floor for mesh in meshes])[nearest]

    # A first shift in height lets the plan be matched, which then gives the heights more exactly.
    offsets = _offsets(points, meshes, nearest, floors)
    rough_up = _height_shift(offsets)
    is_near_model = np.abs(offsets[:, 0]) <= _GREATEST_HEIGHT_SHIFT
    if abs(rough_up) <= _GREATEST_HEIGHT_SHIFT and is_near_model.any():
        rough_up = median(offsets[is_near_model, 0])
    losses = _losses(points - (0, 0, rough_up), meshes, floors)
    east, north = _best_position(losses)
    return ShiftSample(losses, _offsets(points - (east, north, 0), meshes, nearest, floors))


def shift_of(samples: Sequence[ShiftSample]) -> Shift:
    """Return the shift that the samples show, to the centimetre. Raise ValueError if it is gross."""
    if not samples:
        return NO_SHIFT
    offsets = np.concatenate([sample.offsets for sample in samples])
    up = _height_shift(offsets)
    if abs(up) > _GREATEST_HEIGHT_SHIFT:
        side = "over" if up > 0 else "under"
        raise ValueError(
            f"the survey lies {abs(up):.1f} m {side} both its roofs and its floors, "
            "so their heights have another datum or unit"
        )
    losses = np.sum([sample.losses for sample in samples], axis=0)
    east, north = _best_position(losses)
    distance = math.hypot(east, north)
    is_matched = losses.min() < (1 - _LEAST_CONTRAST) * np.median(losses) and distance <= _GREATEST_PLAN_SHIFT
    if not is_matched and len(offsets) >= _FEWEST_BUILDINGS:
        raise ValueError(
            f"its buildings do not stand within {_GREATEST_PLAN_SHIFT:g} m of the survey's, "
            "so one of the two has another datum or names the wrong system"
        )
    if not is_matched or distance < _LEAST_PLAN_SHIFT:
        east = north = 0.0
    if abs(up) < _LEAST_HEIGHT_SHIFT:
        up = 0.0
    return Shift(round(east, 2), round(north, 2), round(up, 2))


def _offsets(points: Floats, meshes: Sequence[BuildingMesh], nearest: Ints, floors: Floats) -> Floats:
    """Return the rows of `ShiftSample.offsets`, given each point's nearest building and that one's floor."""
    rises = points[:, 2] - TopSurface.of(meshes, points).heights
    rows = []
    for own in groups(nearest):
        on_roof = rises[own][np.isfinite(rises[own])]
        if len(on_roof) >= _FEWEST_POINTS:
            # A shift in plan raises one slope and lowers the other. The median would follow one of them.
            offset = (quantile(on_roof, 0.3) + quantile(on_roof, 0.7)) / 2
            ground = quantile(points[own, 2] - floors[own], 0.05)
            rows.append((offset, median(np.abs(on_roof - offset)), ground))
    return np.reshape(rows, (-1, 3))


def _height_shift(offsets: Floats) -> float:
    """Return the shift in height, in metres. Roofs that are far off without their floors have changed."""
    if not len(offsets):
        return 0.0
    roofs, scatters, floors = offsets.T
    fits_closely = scatters < _CLOSE_FIT
    is_exact = fits_closely.mean() >= _LEAST_FITTING_SHARE
    up = _commonest(roofs[fits_closely]) if is_exact else median(roofs)
    if is_exact and abs(up) <= _GREATEST_HEIGHT_SHIFT:
        return up
    has_moved_floors = median(floors) * np.sign(up) > max(_GREATEST_HEIGHT_SHIFT, abs(up) / 2)
    return up if has_moved_floors and (is_exact or abs(up) > _BLOCK_ERROR) else 0.0


def _commonest(offsets: Floats) -> float:
    """Return the median of the largest group of offsets that agree, which passes over the changed roofs."""
    agrees = np.abs(offsets - offsets[:, None]) < 2 * _CLOSE_FIT
    # Of groups that are as large, the one nearest to no shift counts.
    order = np.argsort(np.abs(offsets), kind="stable")
    return median(offsets[agrees[order[agrees.sum(axis=1)[order].argmax()]]])


def _losses(points: Floats, meshes: Sequence[BuildingMesh], floors: Floats) -> Floats:
    """Return the cost of each position of the model, from a raster of its roofs."""
    grid = Grid.over(points, _STEP).widened(_MOST_STEPS)
    columns, rows = np.indices(grid.shape).reshape(2, -1)
    centres = np.column_stack([columns + grid.first[0] + 0.5, rows + grid.first[1] + 0.5, 0 * rows]) * _STEP
    roofs = TopSurface.of(meshes, centres).heights
    cells = grid.cells(points)
    heights = points[:, 2]
    steps = np.arange(-_MOST_STEPS, _MOST_STEPS + 1)
    losses = []
    for east in steps:
        tops = roofs[cells - east * grid.shape[1] - steps[:, None]]
        distances = np.abs(heights - np.where(np.isfinite(tops), tops, floors))
        losses.append(np.minimum(distances, _GREATEST_LOSS).sum(axis=1))
    return np.array(losses)


def _best_position(losses: Floats) -> tuple[float, float]:
    """Return the metres east and north of the middle of the positions that cost least."""
    least = losses.min()
    weights = np.maximum(least + _NEAR_BEST * (np.median(losses) - least) - losses, 0)
    if not weights.any():
        return 0.0, 0.0
    east, north = (float(np.average(steps, weights=weights)) for steps in np.indices(losses.shape))
    return (east - _MOST_STEPS) * _STEP, (north - _MOST_STEPS) * _STEP

"""A hill and colours for the survey of a level town, as an aerial camera would see it."""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.random import Generator
from scipy import ndimage
from shapely.geometry.base import BaseGeometry

from roofnet.geometry.arrays import Floats, Ints
from roofnet.simulation.flight import Returns
from roofnet.simulation.town import BUILDING, GROUND, OTHER, VEGETATION, Town, random_waves, wave_heights

# The width of the cells in which plots are laid out, in metres.
_CELL = 0.5
# The ground is level for this many metres round a house, and meets the hill after this many more.
_LEVEL_MARGIN = 1.0
_BANK_WIDTH = 9.0
# The height of the hill, in metres.
_HILL_HEIGHT = 16.0
# The widths of a pavement and of the paving round a house, in metres.
_PAVEMENT = 1.5
_PATIO = 1.2

# Red, green and blue, from 0 to 255.
_ROOFS = ((186, 98, 70), (200, 120, 84), (160, 82, 64), (104, 110, 120), (132, 104, 90), (178, 104, 78))
_CARS = ((225, 226, 228), (160, 50, 46), (58, 84, 136), (70, 72, 78), (170, 174, 180))
_LAWNS = ((116, 150, 80), (130, 158, 88), (106, 142, 78), (142, 160, 96))
_LEAVES = (70, 108, 58)
_FENCE = (128, 116, 92)
_ASPHALT = (116, 118, 122)
_PAVING = (192, 186, 172)


class Plots:
    """The land of a town, parted among the nearest buildings. Those that touch have one plot."""

    def __init__(self, town: Town) -> None:
        along = np.arange(0, town.width + _CELL, _CELL)
        self._x, self._y = np.meshgrid(along, along, indexing="ij")
        plans = shapely.union_all([body.plan() for body in town.bodies if body.code == BUILDING])
        is_built = np.asarray(shapely.contains_xy(plans.buffer(_LEVEL_MARGIN), self._x, self._y), bool)
        labels, _ = ndimage.label(is_built)
        distances, nearest = ndimage.distance_transform_edt(~is_built, _CELL, return_indices=True)
        self._width = town.width
        self._is_built = is_built
        self._distances = distances
        self._labels = labels[tuple(nearest)] - 1

    def numbers_at(self, points: Floats) -> Ints:
        """Return the number of the plot that each point lies in."""
        return np.asarray(self._labels[tuple(np.rint(points[:, :2] / _CELL).astype(np.int64).T)])

    def hill_at(self, points: Floats) -> Floats:
        """Return the height at each point of a hill in the north-west, which is levelled under each house."""
        x, y = self._x / self._width, self._y / self._width
        hill = _HILL_HEIGHT * (
            np.exp(-((x - 0.25) ** 2 + (y - 0.8) ** 2) / 0.3) + 0.08 * np.sin(7 * x + 3 * y)
        )
        built = self._labels[self._is_built]
        levels = (np.bincount(built, hill[self._is_built]) / np.bincount(built))[self._labels]
        shares = np.minimum(self._distances / _BANK_WIDTH, 1)
        banks = ndimage.gaussian_filter(levels + shares * (hill - levels), 3, mode="nearest")
        heights = np.where(self._is_built, levels, banks)
        return np.asarray(ndimage.map_coordinates(heights, points[:, :2].T / _CELL, order=1, mode="nearest"))


def aerial_colours(
    returns: Returns, town: Town, plots: Plots, streets: Sequence[BaseGeometry], random: Generator
) -> Floats:
    """Return the red, green and blue of each point of a level town's survey, from 0 to 255."""
    points, codes, _ = returns
    x, y, _ = points.T
    numbers = plots.numbers_at(points)

    def one_of(palette: Sequence[Sequence[int]]) -> Floats:
        return np.asarray(random.choice(np.array(palette, float), numbers.max() + 1)[numbers])

    def mottled(lengths: Sequence[float], strength: float) -> Floats:
        waves = random_waves(random, lengths, 1)
        waves[:, 3] = strength / len(lengths) ** 0.5
        return 1 + wave_heights(waves, points)[:, None]

    colours = one_of(_LAWNS) * mottled([3, 5, 8, 13, 21, 34], 0.05)
    # The ground under a tree lies in its shade.
    crowns = shapely.union_all([shapely.Point(tree.centre).buffer(tree.radii[0]) for tree in town.trees])
    is_leafy = (codes == VEGETATION) | ((codes == GROUND) & shapely.contains_xy(crowns, x, y))
    colours[is_leafy] = (_LEAVES * mottled([1.3, 1.7, 2.3, 2.9, 4], 0.14))[is_leafy]
    houses = shapely.union_all([body.plan() for body in town.bodies if body.code == BUILDING])
    roads = shapely.union_all(streets)
    paved = shapely.union_all([roads.buffer(_PAVEMENT), houses.buffer(_PATIO, join_style="mitre")])
    colours[shapely.contains_xy(paved, x, y)] = _PAVING
    colours[shapely.contains_xy(roads, x, y)] = _ASPHALT
    colours[codes == OTHER] = _FENCE
    for body in town.bodies:
        # Of the things that are neither built nor green, only a car stands clear of the ground.
        if body.code == OTHER and 0 < body.triangles[..., 2].min() < 1:
            is_car = (codes == OTHER) & shapely.contains_xy(body.plan(), x, y)
            colours[is_car] = _CARS[random.integers(len(_CARS))]
    colours[codes == BUILDING] = (one_of(_ROOFS) * mottled([1.5, 2.5, 4, 7], 0.035))[codes == BUILDING]
    return np.asarray((colours * random.normal(1, 0.025, (len(points), 1))).clip(1, 255))

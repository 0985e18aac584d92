"""Dormers that stand in line on one slope, and were built to one size."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count

import numpy as np

from roofnet.geometry.arrays import Floats, Mask
from roofnet.geometry.frames import rotate
from roofnet.model.cloud import BuildingCloud
from roofnet.reconstruction.methods.primitive.objective import ANGLE, LENGTH, WIDTH, Y
from roofnet.reconstruction.superstructures.bodies import Body


def like_dormers(bodies: list[Body], cloud: BuildingCloud) -> Iterator[tuple[int, Body]]:
    """Yield the index of each dormer that has its like, and its body with its row's median size and front.

    Dormers are alike if they are of one kind and on one plane, their fronts and widths agree within two
    spacings, and their tops within the tolerance.
    """
    by_slope_and_kind = defaultdict(list)
    for index, body in enumerate(bodies):
        if body.is_dormer:
            by_slope_and_kind[body.parent, body.kind].append(index)
    row_numbers = count()
    for indices in by_slope_and_kind.values():
        if len(indices) < 2:
            continue
        # Here x runs along the slope, and y is the place of a dormer's front.
        values = np.array([bodies[index].values for index in indices])
        angle = values[0, ANGLE]
        values[:, :2] = rotate(values[:, :2], -angle)
        values[:, Y] += values[:, LENGTH] / 2
        tops = [bodies[index].top[:, 2].max() for index in indices]
        fronts_and_widths = values[:, [Y, WIDTH]] / (2 * cloud.spacing)
        measures = np.column_stack([fronts_and_widths, np.divide(tops, cloud.tolerance)])
        for is_in_row in _group_alike(measures):
            row = next(row_numbers)
            shared = values[is_in_row]
            shared[:, Y:] = np.median(shared[:, Y:], axis=0)
            shared[:, Y] -= shared[:, LENGTH] / 2
            shared[:, :2] = rotate(shared[:, :2], angle)
            for index, dormer_values in zip(np.compress(is_in_row, indices).tolist(), shared, strict=True):
                yield index, bodies[index].with_values(dormer_values, row)


def _group_alike(measures: Floats) -> Iterator[Mask]:
    """Yield a mask for each group of two or more rows whose measures all lie within 1 of its first row's."""
    is_left = np.ones(len(measures), bool)
    while is_left.any():
        first = measures[is_left.argmax()]
        is_like = is_left & (np.abs(measures - first).max(axis=1) <= 1)
        is_left &= ~is_like
        if np.count_nonzero(is_like) > 1:
            yield is_like

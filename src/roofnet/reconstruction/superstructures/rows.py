"""Dormers that stand in line on one slope, and were built to one size."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count

import numpy as np

from roofnet.geometry.frames import rotate
from roofnet.model.cloud import BuildingCloud
from roofnet.reconstruction.methods.primitive.objective import ANGLE, LENGTH, WIDTH, Y
from roofnet.reconstruction.superstructures.bodies import Body


def like_dormers(bodies: list[Body], cloud: BuildingCloud) -> Iterator[tuple[int, Body]]:
    """The index of each dormer that has its like, and its body with the median size and front of its row."""
    slopes, numbers = defaultdict(list), count()
    for index, body in enumerate(bodies):
        if body.is_dormer:
            slopes[body.parent, body.kind].append(index)
    for members in (np.array(members) for members in slopes.values() if len(members) > 1):
        values = np.array([bodies[index].values for index in members])
        angle = values[0, ANGLE]
        values[:, :2] = rotate(values[:, :2], -angle)
        values[:, Y] += values[:, LENGTH] / 2
        tops = [bodies[index].top[:, 2].max() for index in members]
        sizes = np.column_stack(
            [values[:, [Y, WIDTH]] / (2 * cloud.spacing), np.divide(tops, cloud.tolerance)]
        )
        is_left = np.ones(len(members), bool)
        while is_left.any():
            is_like = is_left & (np.abs(sizes - sizes[is_left.argmax()]).max(axis=1) <= 1)
            is_left &= ~is_like
            if np.count_nonzero(is_like) > 1:
                row, shared = next(numbers), values[is_like]
                shared[:, Y:] = np.median(shared[:, Y:], axis=0)
                shared[:, Y] -= shared[:, LENGTH] / 2
                shared[:, :2] = rotate(shared[:, :2], angle)
                for index, size in zip(members[is_like].tolist(), shared, strict=True):
                    yield index, bodies[index].with_values(size, row)

"""Thinning a cloud while it is read, so that memory does not grow with it."""

from collections.abc import Iterable

import numpy as np

from roofnet.geometry.arrays import Floats, hashes_of
from roofnet.model.cloud import Census


def sample(chunks: Iterable[Floats], limit: int | None) -> tuple[Floats, Census | None]:
    """Return all the rows of the chunks; or, beyond `limit`, a fair sample of that many and a count of all.

    It keeps the points whose coordinates have the lowest hashes, so their order in the file changes nothing.
    """
    held = [np.empty((0, 3))]
    held_count = 0
    row_count = 0
    finite_count = 0
    for chunk in chunks:
        held.append(chunk)
        held_count += len(chunk)
        row_count += len(chunk)
        is_finite = np.isfinite(chunk)
        finite_count += len(chunk) if is_finite.all() else int(is_finite.all(axis=1).sum())
        if limit and held_count > 2 * limit:
            held = [_with_lowest_hashes(np.concatenate(held), limit)]
            held_count = limit
    points = np.concatenate(held)
    if limit and row_count > limit:
        return _with_lowest_hashes(points, limit), Census(row_count, finite_count)
    return points, None


def _with_lowest_hashes(points: Floats, limit: int) -> Floats:
    """Return at most `limit` of the finite points: those whose coordinates have the lowest hashes."""
    points = points.compress(np.isfinite(points).all(axis=1), axis=0)
    if len(points) <= limit:
        return points
    lowest = np.argpartition(hashes_of(points), limit)[:limit]
    return points.take(lowest, axis=0)

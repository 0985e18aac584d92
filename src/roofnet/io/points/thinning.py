"""Thinning a cloud while it is read, so that memory does not grow with it."""

from collections.abc import Iterable

import numpy as np

from roofnet.geometry.arrays import Floats, hashes_of
from roofnet.model.cloud import Census


def sample(chunks: Iterable[Floats], limit: int | None) -> tuple[Floats, Census | None]:
    """All the rows; or, beyond the limit, a fair sample of that many points and a count of the whole.

    It keeps the points whose coordinates have the lowest hashes, so their order in the file changes nothing.
    """
    parts, rows, finite, held = [np.empty((0, 3))], 0, 0, 0
    for chunk in chunks:
        parts.append(chunk)
        rows, held = rows + len(chunk), held + len(chunk)
        is_finite = np.isfinite(chunk)
        finite += len(chunk) if is_finite.all() else int(is_finite.all(axis=1).sum())
        if limit and held > 2 * limit:
            parts, held = [_lowest(np.concatenate(parts), limit)], limit
    points = np.concatenate(parts)
    return (_lowest(points, limit), Census(rows, finite)) if limit and rows > limit else (points, None)


def _lowest(points: Floats, limit: int) -> Floats:
    points = points.compress(np.isfinite(points).all(axis=1), axis=0)
    return (
        points.take(np.argpartition(hashes_of(points), limit)[:limit], axis=0)
        if len(points) > limit
        else points
    )

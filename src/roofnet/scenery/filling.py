"""Closing the gaps in a raster smoothly, by the pull-push method of Gortler et al. (1996)."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from roofnet.geometry.arrays import Mask

# The width of the edge of a gap, in cells.
_RIM = 2

Layers = NDArray[np.float32]
"""A raster of (rows, columns, layers), such as red, green and blue."""


def filled(values: Layers, is_known: Mask) -> Layers:
    """Return the raster with each unknown cell blended from the known ones round it, of which one must exist.

    Only the cells at the edge of a gap count, so a pool that returned no pulses keeps the colour of its rim.
    """
    is_at_gap = is_known & ndimage.binary_dilation(~is_known, iterations=_RIM)
    return (
        np.where(is_known[..., None], values, _pulled_and_pushed(values, is_at_gap))
        if is_at_gap.any()
        else values
    )


def _pulled_and_pushed(values: Layers, is_known: Mask) -> Layers:
    """Return the raster with its unknown cells blended from all the known ones.

    The known cells are averaged into a raster of half the size, and so on until that has no gap. On the way
    back, each raster takes from the coarser one what it lacks.
    """
    if is_known.all():
        return values
    counts = _halved(is_known[..., None].astype(np.float32))
    sums = _halved(np.where(is_known[..., None], values, 0))
    coarse = _pulled_and_pushed(np.asarray(sums / np.maximum(counts, 1), np.float32), counts[..., 0] > 0)
    rows, columns = is_known.shape
    return np.where(is_known[..., None], values, _doubled(coarse)[:rows, :columns])


def _halved(values: Layers) -> Layers:
    """Return the sums over squares of two by two cells."""
    rows, columns, _ = values.shape
    even = np.pad(values, ((0, rows % 2), (0, columns % 2), (0, 0)))
    return even[::2, ::2] + even[1::2, ::2] + even[::2, 1::2] + even[1::2, 1::2]


def _doubled(values: Layers) -> Layers:
    """Return a raster of twice the rows and columns, by linear interpolation between the cells' middles."""
    for _ in range(2):
        framed = np.concatenate([values[:1], values, values[-1:]])
        pairs = np.stack([3 * values + framed[:-2], 3 * values + framed[2:]], axis=1) / np.float32(4)
        values = np.asarray(pairs, np.float32).reshape(-1, *values.shape[1:]).swapaxes(0, 1)
    return values

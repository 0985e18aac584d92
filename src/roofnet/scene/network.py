"""A U-Net over a scene's cells, with a small head that names each point. It is run by onnxruntime."""

import numpy as np
from numpy.typing import NDArray

from roofnet.errors import InputError
from roofnet.reconstruction.recognition.network import FORMAT_KEY, open_session
from roofnet.scene.features import CLASSIFIER_FORMAT, FEATURES, Features

INPUTS = "maps", "values", "cells"
MAPS = FEATURES + 2
# The network halves its maps three times.
STRIDE = 8
# Points are named so many at a time, which bounds the memory.
_PIECE = 1_000_000


def maps_of(found: Features) -> NDArray[np.float32]:
    """For each cell, the features of its highest point, the number of its points, and its width."""
    grid, heights = found.grid, found.values[:, 0].astype(float)
    tops = np.flatnonzero(heights == grid.highest(found.cells, heights).ravel()[found.cells])
    maps = np.zeros((MAPS, grid.shape[0] * grid.shape[1]), np.float32)
    maps[:FEATURES, found.cells[tops]] = found.values[tops].T
    maps[FEATURES], maps[FEATURES + 1] = grid.count(found.cells).ravel(), grid.size
    return maps.reshape(MAPS, *grid.shape)


class PointNetwork:
    def __init__(self, model: bytes, name: str) -> None:
        self._session = open_session(model, name)
        version = self._session.get_modelmeta().custom_metadata_map.get(FORMAT_KEY)
        if not version or tuple(given.name for given in self._session.get_inputs()) != INPUTS:
            raise InputError(f"{name}: not a point classifier made by `roofnet train`")
        if version != str(CLASSIFIER_FORMAT):
            raise InputError(f"{name}: classifier format {version} needs a newer roofnet")

    def kinds(self, found: Features) -> NDArray[np.uint8]:
        # The halvings start at multiples of the stride, so that all windows agree on a point.
        shape, before = np.array(found.grid.shape), np.mod(found.grid.first, STRIDE)
        maps = np.pad(maps_of(found), [(0, 0), *zip(before, -(before + shape) % STRIDE, strict=True)])
        cells = np.ravel_multi_index(
            tuple(np.divmod(found.cells, shape[1]) + before[:, None]), maps.shape[1:]
        )
        kinds = np.empty(len(cells), np.uint8)
        for rows in (slice(start, start + _PIECE) for start in range(0, len(cells), _PIECE)):
            inputs = dict(zip(INPUTS, (maps[None], found.values[rows], cells[rows]), strict=True))
            kinds[rows] = self._session.run(None, inputs)[0].argmax(axis=1)
        return kinds

"""A U-Net over a scene's cells, with a small head that classifies each point. It is run by onnxruntime."""

import numpy as np
from numpy.typing import NDArray

from roofnet.errors import InputError
from roofnet.reconstruction.recognition.network import FORMAT_KEY, open_session
from roofnet.scene.features import CLASSIFIER_FORMAT, FEATURES, Features

# The names of the network's inputs in the ONNX file.
INPUTS = "maps", "values", "cells"
# The number of rasters that the network reads.
MAPS = FEATURES + 2
# The width of the network's coarsest cell, in cells of the grid. It halves its maps three times.
STRIDE = 8
# The number of points that are classified at a time, which bounds the memory.
_POINTS_AT_A_TIME = 1_000_000


def maps_of(features: Features) -> NDArray[np.float32]:
    """Return the rasters that the network reads, as an array of `MAPS` by the grid's shape.

    For each cell they hold the features of its highest point, the number of its points, and its width.
    """
    grid = features.grid
    heights = features.values[:, 0].astype(float)
    top_of_cell = grid.highest(features.cells, heights).ravel()[features.cells]
    tops = np.flatnonzero(heights == top_of_cell)
    maps = np.zeros((MAPS, grid.shape[0] * grid.shape[1]), np.float32)
    maps[:FEATURES, features.cells[tops]] = features.values[tops].T
    maps[FEATURES] = grid.count(features.cells).ravel()
    maps[FEATURES + 1] = grid.size
    return maps.reshape(MAPS, *grid.shape)


class PointNetwork:
    """A point classifier, from the bytes of an ONNX file. `name` stands for the file in errors."""

    def __init__(self, model: bytes, name: str) -> None:
        self._session = open_session(model, name)
        version = self._session.get_modelmeta().custom_metadata_map.get(FORMAT_KEY)
        input_names = tuple(given.name for given in self._session.get_inputs())
        if not version or input_names != INPUTS:
            raise InputError(f"{name}: not a point classifier made by `roofnet train`")
        if version != str(CLASSIFIER_FORMAT):
            raise InputError(f"{name}: classifier format {version} needs a newer roofnet")

    def kinds(self, features: Features) -> NDArray[np.uint8]:
        """Return the likeliest kind of each point, as an index into `KINDS`."""
        # The maps are padded to start and end at multiples of the stride, so all windows agree on a point.
        shape = np.array(features.grid.shape)
        before = np.mod(features.grid.first, STRIDE)
        after = -(before + shape) % STRIDE
        maps = np.pad(maps_of(features), [(0, 0), *zip(before, after, strict=True)])
        east, north = np.divmod(features.cells, shape[1])
        cells = np.ravel_multi_index((east + before[0], north + before[1]), maps.shape[1:])

        kinds = np.empty(len(cells), np.uint8)
        for start in range(0, len(cells), _POINTS_AT_A_TIME):
            rows = slice(start, start + _POINTS_AT_A_TIME)
            inputs = dict(zip(INPUTS, (maps[None], features.values[rows], cells[rows]), strict=True))
            scores = self._session.run(None, inputs)[0]
            kinds[rows] = scores.argmax(axis=1)
        return kinds

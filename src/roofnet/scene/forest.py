"""A random forest as plain arrays, which need neither scikit-learn nor a pickle to run."""

import io
import zipfile
from dataclasses import asdict, dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from roofnet.errors import InputError
from roofnet.geometry.arrays import Floats, Mask
from roofnet.geometry.compiled import compiled
from roofnet.scene.features import CLASSIFIER_FORMAT, FEATURES, Features
from roofnet.scene.records import BUILDING, KINDS

_LARGEST = 2**30
_SMOOTHING_ROUNDS = 2
# A sure roof has this share of the votes over so many square metres.
_SURE_SHARE, _SURE_AREA = 0.7, 10.0
# What votes for a building count within two cells of one, and elsewhere.
_LEANINGS = 1.3, 0.4


@dataclass(frozen=True, eq=False)
class Forest:
    """The nodes of all trees, each tree in depth-first order, so that a left child follows its parent."""

    roots: NDArray[np.int32]
    features: NDArray[np.int8]
    """The feature that each node tests, or -1 at a leaf."""
    thresholds: NDArray[np.float32]
    rights: NDArray[np.int32]
    votes: NDArray[np.uint8]
    """By node and kind."""

    def kinds(self, found: Features) -> NDArray[np.uint8]:
        votes = _votes(found.values, self.roots, self.features, self.thresholds, self.rights, self.votes)
        if found.is_raised.any():
            # A point leans to what is round it, which rids roofs and crowns of speckle.
            raised, sizes = votes[found.is_raised], np.bincount(found.cubes)
            around = np.column_stack([np.bincount(found.cubes, kind) / sizes for kind in raised.T])
            for _ in range(_SMOOTHING_ROUNDS):
                around = around[found.near_cubes].mean(axis=1)
            raised += around[found.cubes]
            # Facades look like crowns, and dense crowns like roofs. A sure roof beside them decides.
            raised[:, BUILDING] *= np.where(
                _is_by_roof(found, raised[:, BUILDING] / raised.sum(axis=1)), *_LEANINGS
            )
            votes[found.is_raised] = raised
        return np.asarray(votes.argmax(axis=1), np.uint8)

    def as_bytes(self) -> bytes:
        np.savez_compressed(content := io.BytesIO(), version=CLASSIFIER_FORMAT, **asdict(self))
        return content.getvalue()

    def is_sound(self) -> bool:
        """The compiled walk checks no index, so every path must be known to end at a leaf."""
        count, kinds = len(self.features), (np.int32, np.int8, np.float32, np.int32, np.uint8)
        shapes = (len(self.roots),), (count,), (count,), (count,), (count, len(KINDS))
        if [(array.dtype, array.shape) for array in vars(self).values()] != list(
            zip(kinds, shapes, strict=True)
        ):
            return False
        inner = np.flatnonzero(self.features >= 0)
        is_onward = (self.rights[inner] > inner) & (self.rights[inner] < count)
        return bool(
            is_onward.all()
            and (self.features < FEATURES).all()
            and ((self.roots >= 0) & (self.roots < count)).all()
        )


def _is_by_roof(found: Features, shares: Floats) -> Mask:
    grid, cells = found.grid, found.cells[found.is_raised]
    roofs, _ = ndimage.label(grid.count(cells, shares) > _SURE_SHARE * grid.count(cells), np.ones((3, 3)))
    is_sure = (roofs > 0) & (np.bincount(roofs.ravel()) * grid.size**2 >= _SURE_AREA)[roofs]
    return np.asarray(ndimage.maximum_filter(is_sure, 5).ravel()[cells])


def parse_forest(data: bytes, source: str) -> Forest:
    content = io.BytesIO(data)
    try:
        if sum(entry.file_size for entry in zipfile.ZipFile(content).infolist()) > _LARGEST:
            raise ValueError("it is too large")
        content.seek(0)
        arrays = dict(np.load(content, allow_pickle=False))
        if (version := int(arrays.pop("version"))) != CLASSIFIER_FORMAT:
            raise InputError(f"{source}: forest format {version} needs a newer roofnet")
        if not (forest := Forest(**arrays)).is_sound():
            raise ValueError("its trees are broken")
    except (ValueError, TypeError, KeyError, MemoryError, zipfile.BadZipFile) as error:
        raise InputError(f"{source}: not a forest made by `roofnet train` ({error})") from error
    return forest


@compiled
def _votes(
    values: NDArray[np.float32],
    roots: NDArray[np.int32],
    features: NDArray[np.int8],
    thresholds: NDArray[np.float32],
    rights: NDArray[np.int32],
    votes: NDArray[np.uint8],
) -> NDArray[np.float32]:
    totals = np.zeros((len(values), len(KINDS)), np.float32)
    for point in range(len(values)):
        for node in roots:
            while features[node] >= 0:
                node = node + 1 if values[point, features[node]] <= thresholds[node] else rights[node]
            for kind in range(len(KINDS)):
                totals[point, kind] += votes[node, kind]
    return totals

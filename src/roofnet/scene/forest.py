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

# The greatest size of a forest's arrays once they are unpacked, in bytes.
_LARGEST_FOREST = 2**30
# The number of times that the votes of each cube are averaged with those of its neighbours.
_SMOOTHING_ROUNDS = 2
# The share of the votes for a building that the cells of a sure roof have.
_SURE_SHARE = 0.7
# The least area of a sure roof, in square metres.
_SURE_AREA = 10.0
# The weight of votes for a building within two cells of a sure roof.
_WEIGHT_BY_ROOF = 1.3
# The weight of votes for a building anywhere else.
_WEIGHT_ELSEWHERE = 0.4


@dataclass(frozen=True, eq=False)
class Forest:
    """The nodes of all trees, each tree in depth-first order, so that a left child follows its parent."""

    roots: NDArray[np.int32]
    """The first node of each tree."""
    features: NDArray[np.int8]
    """The feature that each node tests, or -1 at a leaf."""
    thresholds: NDArray[np.float32]
    """The greatest value of that feature which goes on to the node's left child."""
    rights: NDArray[np.int32]
    """The right child of each node."""
    votes: NDArray[np.uint8]
    """The votes of each leaf for each kind, out of 255, with a row for every node."""

    def kinds(self, found: Features) -> NDArray[np.uint8]:
        """Return the kind with the most votes for each point, as an index into `KINDS`."""
        votes = _count_votes(
            found.values, self.roots, self.features, self.thresholds, self.rights, self.votes
        )
        if found.is_raised.any():
            raised = votes[found.is_raised]
            # A point leans to what is round it, which rids roofs and crowns of speckle.
            raised += _votes_around(found, raised)
            # Facades look like crowns, and dense crowns like roofs. A sure roof beside them decides.
            is_by_roof = _is_by_sure_roof(found, raised[:, BUILDING] / raised.sum(axis=1))
            raised[:, BUILDING] *= np.where(is_by_roof, _WEIGHT_BY_ROOF, _WEIGHT_ELSEWHERE)
            votes[found.is_raised] = raised
        return np.asarray(votes.argmax(axis=1), np.uint8)

    def as_bytes(self) -> bytes:
        """Return the content of the .npz file that stores this forest."""
        content = io.BytesIO()
        np.savez_compressed(content, version=CLASSIFIER_FORMAT, **asdict(self))
        return content.getvalue()

    def is_sound(self) -> bool:
        """Tell whether the arrays fit together, and every path through a tree ends at a leaf.

        The compiled walk checks no index, so this must be known before it runs.
        """
        count = len(self.features)
        layouts: list[tuple[NDArray[np.generic], type, tuple[int, ...]]] = [
            (self.roots, np.int32, (len(self.roots),)),
            (self.features, np.int8, (count,)),
            (self.thresholds, np.float32, (count,)),
            (self.rights, np.int32, (count,)),
            (self.votes, np.uint8, (count, len(KINDS))),
        ]
        if any(array.dtype != dtype or array.shape != shape for array, dtype, shape in layouts):
            return False
        inner = np.flatnonzero(self.features >= 0)
        is_onward = (self.rights[inner] > inner) & (self.rights[inner] < count)
        is_known_feature = self.features < FEATURES
        is_root_a_node = (self.roots >= 0) & (self.roots < count)
        return bool(is_onward.all() and is_known_feature.all() and is_root_a_node.all())


def _votes_around(found: Features, votes: NDArray[np.float32]) -> Floats:
    """Return the mean votes in the cubes round each raised point, given the raised points' own votes."""
    sizes = np.bincount(found.cubes)
    by_cube = np.column_stack([np.bincount(found.cubes, for_kind) / sizes for for_kind in votes.T])
    for _ in range(_SMOOTHING_ROUNDS):
        by_cube = by_cube[found.near_cubes].mean(axis=1)
    return np.asarray(by_cube[found.cubes])


def _is_by_sure_roof(found: Features, shares: Floats) -> Mask:
    """Tell which raised points lie within two cells of a sure roof.

    `shares` is the share of each raised point's votes that are for a building.
    """
    grid = found.grid
    cells = found.cells[found.is_raised]
    is_roof = grid.count(cells, shares) > _SURE_SHARE * grid.count(cells)
    roofs, _ = ndimage.label(is_roof, np.ones((3, 3)))
    areas = np.bincount(roofs.ravel()) * grid.size**2
    is_sure = is_roof & (areas >= _SURE_AREA)[roofs]
    return np.asarray(ndimage.maximum_filter(is_sure, 5).ravel()[cells])


def parse_forest(data: bytes, source: str) -> Forest:
    """Read a forest from the bytes of an .npz file, or raise an InputError that names `source`."""
    content = io.BytesIO(data)
    try:
        if sum(entry.file_size for entry in zipfile.ZipFile(content).infolist()) > _LARGEST_FOREST:
            raise ValueError("it is too large")
        content.seek(0)
        arrays = dict(np.load(content, allow_pickle=False))
        version = int(arrays.pop("version"))
        if version != CLASSIFIER_FORMAT:
            raise InputError(f"{source}: forest format {version} needs a newer roofnet")
        forest = Forest(**arrays)
        if not forest.is_sound():
            raise ValueError("its trees are broken")
    except (ValueError, TypeError, KeyError, MemoryError, zipfile.BadZipFile) as error:
        raise InputError(f"{source}: not a forest made by `roofnet train` ({error})") from error
    return forest


@compiled
def _count_votes(
    values: NDArray[np.float32],
    roots: NDArray[np.int32],
    features: NDArray[np.int8],
    thresholds: NDArray[np.float32],
    rights: NDArray[np.int32],
    votes: NDArray[np.uint8],
) -> NDArray[np.float32]:
    """Walk each point down every tree, and return the sum of its leaves' votes for each kind.

    `values` has a row of features for each point. The other arguments are the fields of a `Forest`.
    """
    totals = np.zeros((len(values), len(KINDS)), np.float32)
    for point in range(len(values)):
        for node in roots:
            while features[node] >= 0:
                goes_left = values[point, features[node]] <= thresholds[node]
                node = node + 1 if goes_left else rights[node]
            for kind in range(len(KINDS)):
                totals[point, kind] += votes[node, kind]
    return totals

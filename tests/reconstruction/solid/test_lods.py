"""Tests of `roofnet.reconstruction.solid.lods`."""

import numpy as np

import roofnet
from helpers.overhanging import WALLS, all_round, gabled
from roofnet import Settings


def test_the_other_levels_keep_their_meaning():
    points, both = all_round(gabled(0.7)), Settings(lods=("1.2", "2.2", "2.3"))
    plain, building = (roofnet.reconstruct(points, WALLS, settings=settings) for settings in (None, both))
    assert (plain.lod, "overhang" in plain.attributes) == ("2.2", False)
    for face, other in zip(plain.faces, building.lower_lods["2.2"], strict=True):
        assert np.array_equal(face.rings[0], other.rings[0])
    assert np.abs(np.concatenate([face.rings[0] for face in building.lower_lods["1.2"]])[:, 0]).max() == 4

"""Tests of `roofnet.reconstruction.superstructures.rows`."""

import numpy as np

from helpers.installations import reconstructed


def test_a_row_shares_one_size():
    sizes = [dormer.attributes for dormer in reconstructed("row of dormers").installations]
    assert [size["row"] for size in sizes] == [0, 0, 0]
    assert np.ptp([[size["width"], size["height"]] for size in sizes], axis=0).max() < 0.01

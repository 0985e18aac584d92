"""Tests of `roofnet.geometry.clusters`."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from roofnet.geometry.clusters import dbscan, groups


@given(st.lists(st.integers(-1, 5)), st.sampled_from([1, 10**15]))
def test_rows_are_grouped_in_the_order_of_their_labels(labels, factor):
    expected = [[row for row, other in enumerate(labels) if other == label] for label in range(6)]
    found = groups(np.array(labels, np.int64) * factor)
    assert [rows.tolist() for rows in found] == list(filter(None, expected))


def test_dbscan_agrees_with_scikit_learn():
    from sklearn.cluster import DBSCAN

    points = np.random.default_rng(0).uniform(0, (12, 12, 0.5), (300, 3))
    theirs = DBSCAN(0.7, min_samples=4).fit(points)
    cores = set(theirs.core_sample_indices_)
    assert {frozenset(cores & set(rows)) for rows in dbscan(points, 0.7, 4)} == {
        frozenset(cores & set(np.flatnonzero(theirs.labels_ == label)))
        for label in set(theirs.labels_) - {-1}
    }

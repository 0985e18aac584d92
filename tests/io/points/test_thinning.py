"""Tests of `roofnet.io.points.thinning`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from catalogue import bare_scan
from roofnet import Settings
from roofnet.batch.job import Job
from roofnet.io.points.read import read_scan
from roofnet.io.points.thinning import sample
from roofnet.model.cloud import Census


@given(st.integers(0, 99), st.integers(1, 12), st.integers(1, 150))
def test_a_sample_does_not_depend_on_the_order_or_the_chunks(seed, pieces, limit):
    random = np.random.default_rng(seed)
    points = np.vstack([random.uniform(0, 9, (100, 3)), np.full((5, 3), np.nan)])
    whole, census = sample([points], limit)
    shuffled = sample(np.array_split(random.permutation(points), pieces), limit)[0]
    assert np.array_equal(np.sort(whole, axis=0), np.sort(shuffled, axis=0), equal_nan=True)
    assert (len(whole), census) == ((105, None) if limit >= 105 else (min(limit, 100), Census(105, 100)))


def test_a_cloud_that_is_thinned_while_it_is_read_keeps_its_true_counts(tmp_path):
    points = bare_scan("gable", density=100)
    np.savetxt(path := tmp_path / "a.xyz", np.vstack([points, np.full((7, 3), np.nan)]))
    scan = read_scan(path, limit=2000)
    attributes = Job(Settings()).build(scan, None).attributes
    assert (len(scan.points), attributes["point_count"], attributes["points_dropped"]) == (
        2000,
        len(points),
        7,
    )
    assert attributes["point_density"] == pytest.approx(100, rel=0.15)

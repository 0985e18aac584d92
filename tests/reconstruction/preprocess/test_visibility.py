"""Tests of `roofnet.reconstruction.preprocess.visibility`."""

import numpy as np

from roofnet.reconstruction.preprocess.visibility import seen_from_above


def test_a_screen_under_glass_is_hidden_and_a_terrace_beside_it_is_not():
    plan = np.random.default_rng(0).uniform(0, (20, 10), (4000, 2))
    labels = np.where(plan[:, 0] > 10, 1, np.arange(4000) % 2)
    seen = seen_from_above(np.column_stack([plan, 5.0 - 2 * labels]), labels, 0.32)
    assert (seen[(labels == 0) | (plan[:, 0] > 10)] >= 0).all()
    assert (seen[(labels == 1) & (np.abs(plan - 5) < 4).all(axis=1)] < 0).mean() > 0.95

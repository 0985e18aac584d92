"""Tests of `roofnet.reconstruction.preprocess.layers`."""

import numpy as np
import pytest

import roofnet
from catalogue import roofs
from helpers.sampled_roofs import sampled_roof
from roofnet.reconstruction.preprocess.layers import merge_layers


def ridged(x, y):
    return 7 - 0.5 * np.abs(y - 6)


@pytest.mark.parametrize(("gap", "overlap"), [(0.37, 24), (0.3, 12), (0.55, 24)])
def test_a_roof_in_two_layers_is_one_roof(gap, overlap):
    points = sampled_roof(24, 12, ridged, density=14)
    points[::2, 2] += gap * (points[::2, 0] < overlap)
    building = roofnet.reconstruct(points, ground_height=0)
    assert (building.status, len(roofs(building)), building.installations) == ("ok", 2, ())
    assert 7 - 0.05 < building.attributes["ridge_height"] < 7 + gap


@pytest.mark.parametrize(
    "heights",
    [
        ridged,
        lambda x, y: 5 + 0.4 * (x // 3 % 2),
        lambda x, y: 5 + np.random.default_rng(1).normal(0, 0.2, len(x)),
    ],
    ids=["a gable", "true steps", "noise"],
)
def test_one_layer_is_left_as_it_is(heights):
    points = sampled_roof(24, 12, heights, density=25)
    merged, gap = merge_layers(points)
    assert merged is points and gap == 0

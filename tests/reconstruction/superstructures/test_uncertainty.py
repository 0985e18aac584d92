"""Tests of `roofnet.reconstruction.superstructures.uncertainty`."""

import math

import pytest

import roofnet
from catalogue import house, roofs
from helpers.standard_errors import rms, scores, surveys
from roofnet.simulation.parts import prism, sloped


def test_a_dormer_misses_by_about_its_standard_errors():
    # Its top falls by 0.15 a metre, and its front is 1.2 m high on a slope of 0.75.
    truth = house("gable", prism("shed_dormer", sloped(3, 2.6, -0.45), -2).moved(1.5, 1, 7.4))
    sizes, slopes = [], []
    for points in surveys(truth, 16):
        (dormer,) = roofnet.reconstruct(points).installations
        sizes += scores(dormer.attributes, {"width": 2.6, "length": 2, "height": 1.5})
        slopes += scores(
            roofs(dormer)[0].attributes | {"slope": roofs(dormer)[0].slope},
            {"slope": math.degrees(math.atan(0.15))},
        )
    assert rms(sizes) == pytest.approx(1, abs=0.4)
    assert rms(slopes) == pytest.approx(1, abs=0.4)

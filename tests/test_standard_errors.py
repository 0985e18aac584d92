"""Errors in units of their standard errors have an RMS of 1. So few houses tell it only to about a third."""

import math

import numpy as np
import pytest

import roofnet
from catalogue import house, roofs
from roofnet import Settings
from roofnet.simulation.compounds import compound_house
from roofnet.simulation.parts import prism, sloped
from roofnet.simulation.scanner import Survey, scan


def surveys(truth, count):
    for seed in range(count):
        random = np.random.default_rng(seed)
        survey = Survey(density=random.uniform(10, 25), noise=random.uniform(0.02, 0.05))
        yield scan(truth.moved(0, 0, random.uniform(0, math.tau)), survey, random)


def scores(attributes, truth):
    return [(attributes[name] - value) / attributes[f"{name}_error"] for name, value in truth.items()]


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def test_a_template_misses_by_about_its_standard_errors():
    truth, found = compound_house("t_gable", np.random.default_rng(0)), []
    main, wing = (part.corners for part in truth.parts)
    length, width, _ = np.ptp(main, axis=0)
    sizes = {
        "length": length,
        "width": width,
        "rise": main[:, 2].max() - main[0, 2],
        "wing_width": np.ptp(wing[:, 0]),
    }
    for points in surveys(truth, 10):
        building = roofnet.reconstruct(points, settings=Settings(method="template"))
        assert all(building.attributes[f"{name}_error"] > 0 for name in building.parameters)
        found += scores(building.attributes, sizes)
    assert rms(found) == pytest.approx(1, abs=0.4)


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

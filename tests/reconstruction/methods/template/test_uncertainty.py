"""Tests of `roofnet.reconstruction.methods.template.uncertainty`."""

import numpy as np
import pytest

import roofnet
from helpers.standard_errors import rms, scores, surveys
from roofnet import Settings
from roofnet.simulation.compounds import compound_house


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

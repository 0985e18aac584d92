"""Tests of `roofnet.reconstruction.methods.template.energy`."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from roofnet.reconstruction.methods.template.fitting import Placed, Target, TemplateEnergy
from roofnet.reconstruction.methods.template.library import load_templates


@pytest.mark.parametrize("is_exact", [False, True])
def test_the_energy_has_the_exact_gradient(is_exact):
    random, template = np.random.default_rng(0), load_templates()["t_hip"]
    points = random.uniform((0, -5, 0), (16, 8, 3), (120, 3))
    energy = TemplateEnergy(
        Placed(template, template.example, 0.1, False), Target(points, 1, 0.05, is_exact), 1.5
    )
    values = random.normal(0, 0.1, template.basis.shape[1] + 1)
    assert energy(values)[1] == pytest.approx(
        approx_fprime(values, lambda own: energy(own)[0], 1e-7), abs=2e-3, rel=1e-3
    )

"""Tests of `roofnet.reconstruction.methods.template.matching`."""

import numpy as np
import pytest

import roofnet
from catalogue import is_valid, scanned
from helpers.templates import hausdorff
from roofnet import Settings
from roofnet.simulation.compounds import FORMS, compound_house


@pytest.mark.parametrize("form", FORMS)
def test_each_form_is_found_without_help(form):
    truth = compound_house(form, np.random.default_rng(4)).moved(0, 0, 2.2)
    building = roofnet.reconstruct(scanned(truth, roof_only=True), settings=Settings(method="template"))
    assert building.attributes["template"] == form
    assert is_valid(building)
    assert hausdorff(building, truth) < 0.7  # Two point spacings.


@pytest.mark.parametrize(("form", "code"), [("half_hip", "1050"), ("mansard", "1060")])
def test_auto_names_a_roof_by_its_template(form, code):
    assert (
        roofnet.reconstruct(scanned(compound_house(form, np.random.default_rng(0)), density=15)).roof_type
        == code
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_gambrel_is_no_hangar(seed):
    truth = compound_house("gambrel", np.random.default_rng(seed))
    assert roofnet.reconstruct(scanned(truth, density=12)).attributes["template"] == "gambrel"


@pytest.mark.parametrize("seed", range(4))
def test_a_mansard_is_named_though_it_has_fewer_corners_than_most_roofs_of_eight_faces(seed):
    house = compound_house("mansard", np.random.default_rng(seed))
    assert roofnet.reconstruct(scanned(house, density=8)).attributes["roof_shape"] == "mansard"

"""Tests of `roofnet.reconstruction.methods.primitive.curved`."""

import numpy as np
import pytest

import roofnet
from catalogue import EAVES, is_valid, scanned
from roofnet.simulation.houses import House
from roofnet.simulation.parts import dome, polygon, prism, vault


@pytest.mark.parametrize(
    ("shape", "top"),
    [("tent", np.vstack([polygon(6, 8), [[0, 0, 4]]])), ("dome", dome(6, 4)), ("hangar", vault(12, 20, 4))],
)
def test_curved_roofs(shape, top):
    truth = House(shape, (prism("roof", top, -EAVES).moved(z=EAVES),)).moved(0, 0, 0.3)
    building = roofnet.reconstruct(scanned(truth, density=15))
    assert building.attributes["roof_shape"] == shape
    assert is_valid(building)
    assert building.footprint.area == pytest.approx(truth.plan().area, rel=0.04)
    assert building.parameters["rise"] == pytest.approx(4, rel=0.05)

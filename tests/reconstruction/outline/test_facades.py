"""Tests of `roofnet.reconstruction.outline.facades`."""

import pytest

import roofnet
from catalogue import scanned
from roofnet.simulation.houses import House
from roofnet.simulation.parts import prism, ridged


def test_scanned_facades_place_the_walls():
    eaves = prism("roof", ridged(9, 13, 3, 13), -0.15).moved(z=6)
    truth = House("gable", (eaves, prism("walls", ridged(8, 12, 2.6, 12), -6.2).moved(z=6.2))).moved(
        0, 0, 0.5
    )
    building = roofnet.reconstruct(
        scanned(truth, density=300, strips=4, look_angle=45, by_drone=True, margin=1, noise=0.02)
    )
    assert (building.parameters["width"], building.parameters["length"]) == pytest.approx((8, 12), abs=0.2)
    assert building.attributes["eave_height"] - building.attributes["ground_height"] == pytest.approx(
        6.33, abs=0.15
    )

"""Tests of `roofnet.reconstruction.selection.candidates`."""

import numpy as np
import pytest
import shapely

import roofnet
from catalogue import bare_scan, house, roofs, scanned
from helpers.sampled_roofs import sampled_roof
from roofnet.simulation.parts import prism, rectangle


def test_a_plain_gable_stays_a_primitive_and_one_with_a_porch_keeps_its_name():
    assert roofnet.reconstruct(bare_scan("gable", density=15)).attributes["primitive"] == "gable"
    porch = prism("porch", rectangle(4, 7), -3).moved(5.9, 0, 3)
    attributes = roofnet.reconstruct(scanned(house("gable", porch), density=15)).attributes
    assert (attributes["method"], attributes["roof_shape"]) == ("arrangement", "gable")


def test_a_curved_primitive_pays_for_a_round_footprint_as_its_rivals_do():
    points = sampled_roof(12, 12, lambda x, y: 9 - 0.3 * np.hypot(x - 6, y - 6) - 3 * (x > 9.5))
    building = roofnet.reconstruct(points, shapely.Point(6, 6).buffer(6, 32), ground_height=0)
    assert building.attributes["fit_rmse"] < 0.1


@pytest.mark.parametrize("angle", [0.5, 3.6])
def test_the_last_house_of_a_terrace_has_one_hip(angle):
    truth = house("hip", top=np.vstack([rectangle(8, 12), [[0, -2, 3], [0, 6, 3]]]), angle=angle)
    building = roofnet.reconstruct(scanned(truth, density=12), truth.plan())
    assert (building.attributes["roof_shape"], len(roofs(building))) == ("hip", 3)
    assert [face.slope for face in roofs(building)] == pytest.approx([36.9] * 3, abs=1)

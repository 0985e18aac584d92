"""Tests of `roofnet.reconstruction.superstructures.placing`."""

import math

import numpy as np

import roofnet
from catalogue import EAVES, house, roofs, scanned
from helpers.installations import flat_dormer
from roofnet.geometry.frames import rotate
from roofnet.simulation.houses import House
from roofnet.simulation.parts import prism, ridged


def test_a_wing_is_no_dormer():
    wing = prism("wing", rotate(ridged(7, 4, 2.6, 4), math.pi / 2), -EAVES).moved(2, 0, EAVES)
    building = roofnet.reconstruct(scanned(house("gable", wing), density=20))
    assert building.installations == ()
    assert len(roofs(building)) >= 4


def test_a_large_hipped_bay_is_no_dormer():
    top = ridged(5, 4, 1.6, 4)
    top[4, 1] += 1.7
    bay = prism("wing", rotate(top, math.pi / 2), -EAVES).moved(1.9, 0, 6.6)
    steep = prism("roof", ridged(9, 14, 5, 14), -4).moved(z=4)
    building = roofnet.reconstruct(scanned(House("gable", (steep, bay)), density=20))
    assert building.installations == ()
    assert len(roofs(building)) == 5


def test_an_open_vent_of_glass_is_no_dormer():
    points = scanned(house("gable", flat_dormer(0, width=2, length=1.8)), density=20, look_angle=5)
    assert [dormer.kind for dormer in roofnet.reconstruct(points).installations] == ["flat_dormer"]
    seen_through = np.random.default_rng(0).uniform((-3.5, -5, 2), (3.5, 5, 4), (1000, 3))
    assert roofnet.reconstruct(np.vstack([points, seen_through])).installations == ()

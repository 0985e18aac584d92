"""Tests of `roofnet.reconstruction.methods.clipping`."""

import numpy as np
import pytest
import shapely

import roofnet
from catalogue import EAVES, LENGTH, RISE, WIDTH, bare_scan, house, roofs, scanned
from helpers.sampled_roofs import plain, sampled_roof
from roofnet.geometry.frames import rotate


def test_a_footprint_half_a_metre_off_gives_the_same_roof():
    building = roofnet.reconstruct(
        bare_scan("hip"), shapely.affinity.translate(house("hip").plan(), 0.4, 0.3)
    )
    assert building.attributes["roof_shape"] == "hip"
    assert min(face.area for face in roofs(building)) > 5
    assert building.attributes["ridge_height"] == pytest.approx(EAVES + RISE, abs=0.05)


@pytest.mark.parametrize("angle", [0, 1, 2])
def test_a_round_footprint_of_many_vertices_keeps_its_primitive(angle):
    footprint = shapely.Point(0, 0).buffer(3.9, 128)
    building = roofnet.reconstruct(scanned(house("gable", angle=angle), roof_only=True), footprint)
    assert building.attributes["method"] == "primitive"
    assert building.footprint.hausdorff_distance(footprint) < 0.01


def test_an_empty_corner_is_cut_out():
    points = scanned(house("gable", angle=0), roof_only=True)
    building = roofnet.reconstruct(rotate(points[(points[:, 0] < 1.5) | (points[:, 1] < 2)], 1))
    assert building.attributes["roof_shape"] == "gable"
    assert building.faces[-1].area == pytest.approx(WIDTH * LENGTH - 2.5 * 4, abs=3)


def test_a_primitive_is_clipped_to_the_outline_of_its_points():
    points = sampled_roof(20, 10, lambda x, y: np.where((x > 14) & (y > 7), np.nan, 7 - 0.6 * np.abs(y - 5)))
    building = plain(points)
    assert building.attributes["primitive"] == "gable"
    assert building.footprint.area == pytest.approx(200 - 18, rel=0.03)

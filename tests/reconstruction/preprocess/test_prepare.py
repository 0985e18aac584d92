"""Tests of `roofnet.reconstruction.preprocess.prepare`."""

import pytest

import roofnet
from catalogue import bare_scan, is_valid
from roofnet import Settings
from roofnet.reconstruction.preprocess.prepare import prepare


def test_noisy_photogrammetry_is_thinned_before_any_work_on_it():
    points = bare_scan("hip", density=400, strips=4, look_angle=45, by_drone=True, margin=1, noise=0.08)
    settings = Settings(max_points=5000)
    assert len(prepare(points, None, settings).points) <= 5000 < len(points) / 10
    building = roofnet.reconstruct(points, settings=settings)
    assert is_valid(building) and building.attributes["roof_shape"] == "hip"


def test_a_dense_cloud_is_thinned_but_reports_its_own_density():
    building = roofnet.reconstruct(bare_scan("gable", density=400), settings=Settings(max_points=2000))
    assert building.attributes["roof_shape"] == "gable"
    assert building.attributes["point_density"] == pytest.approx(400, rel=0.3)

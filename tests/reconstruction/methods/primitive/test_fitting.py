"""Tests of `roofnet.reconstruction.methods.primitive.fitting`."""

import math

import numpy as np
import pytest

import roofnet
from catalogue import EAVES, LENGTH, RISE, TOPS, WIDTH, bare_scan, house, scanned
from roofnet import Settings
from roofnet.evaluation.metrics import geometric_figures
from roofnet.simulation.houses import Tree
from roofnet.simulation.parts import prism, rectangle, ridged, sloped


def corner_error(building, truth):
    return geometric_figures(building.faces, [], truth.main_roof(), None)["corner_rmse"]


@pytest.mark.parametrize("angle", [0, 0.5, 2, 4])
@pytest.mark.parametrize("shape", TOPS)
def test_each_shape_is_named_and_recovered(shape, angle):
    truth = house(shape, angle=angle)
    building = roofnet.reconstruct(scanned(truth))
    assert building.status == "ok"
    assert building.attributes["primitive"] == building.attributes["network_shape"] == shape
    assert corner_error(building, truth) < 0.15  # Under half the spacing of the points.


def test_parameters_are_those_of_the_roof():
    found = roofnet.reconstruct(bare_scan("hip", density=20)).attributes
    expected = {"width": WIDTH, "length": LENGTH, "rise": RISE, "ridge_length": 5, "eave_height": EAVES}
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=0.15)
    assert found["orientation"] % 180 == pytest.approx(180 - math.degrees(0.5), abs=0.5)


def test_an_off_centre_ridge_makes_an_asymmetric_gable():
    top = TOPS["gable"].copy()
    top[4:, 0] = 1.5
    truth = house("gable", top=top)
    building = roofnet.reconstruct(scanned(truth))
    assert building.attributes["primitive"] == "asymmetric_gable"
    assert corner_error(building, truth) < 0.15


def test_a_ridge_may_run_along_the_short_side():
    truth = house("gable", top=ridged(14, 6, 3, 6))
    assert corner_error(roofnet.reconstruct(scanned(truth)), truth) < 0.15


def test_a_hip_without_a_ridge_is_a_pyramid():
    building = roofnet.reconstruct(scanned(house("hip", top=ridged(8, 8.1, 3, 0.1))))
    assert building.attributes["roof_shape"] == "pyramid"


def test_a_flat_roof_may_fall_to_its_drains():
    building = roofnet.reconstruct(scanned(house("flat", top=sloped(20, 20, 0.8))))
    assert (building.attributes["roof_shape"], building.attributes["fit_share"]) == (
        "flat",
        pytest.approx(1, abs=0.02),
    )


@pytest.mark.parametrize("shape", ["gable", "hip", "pyramid"])
def test_tree_chimney_porch_walls_and_ground_do_not_move_the_roof(shape):
    porch = prism("porch", rectangle(2.5, 4, 2.5), 0).moved(-5)
    chimney = prism("chimney", rectangle(0.9, 0.9, 10), 5).moved(1, 1)
    truth = house(shape, porch, chimney, trees=(Tree(np.array([4, 3, 12.0]), np.full(3, 3.0), 0.15),))
    points = scanned(truth, margin=3, look_angle=25)
    primitive, whole = (
        roofnet.reconstruct(points, settings=Settings(method=name)) for name in ("primitive", "auto")
    )
    assert primitive.attributes["roof_shape"] == whole.attributes["roof_shape"] == shape
    assert corner_error(primitive, truth) < 0.2
    # `auto` keeps the porch, which no primitive has.
    assert whole.footprint.area == pytest.approx(truth.plan().area, rel=0.06)
    assert whole.attributes["eave_height"] == pytest.approx(2.5, abs=0.1)


def test_a_greenhouse_is_its_roof_and_not_the_ground_under_it():
    truth = house("gable")
    points = scanned(truth, density=12, roof_only=True)
    points[np.random.default_rng(0).random(len(points)) < 0.6, 2] = 0
    building = roofnet.reconstruct(points)
    assert corner_error(building, truth) < 0.25
    assert building.attributes["ground_height"] == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize("shift", [1.2, 3])
def test_a_shed_in_a_footprint_that_is_out_of_place_stays_a_shed(shift):
    footprint = house("shed", angle=0).moved(shift, 0, 0).plan()
    building = roofnet.reconstruct(scanned(house("shed", angle=0), roof_only=True), footprint)
    assert building.attributes["roof_shape"] == "shed"


def test_the_limit_on_rise_holds_only_when_set():
    points = bare_scan("gable", roof_only=True)
    free = roofnet.reconstruct(points, ground_height=2.5).attributes
    held = roofnet.reconstruct(
        points, ground_height=2.5, settings=Settings(method="primitive", max_rise_to_wall=1)
    ).attributes
    assert free["rise"] == pytest.approx(RISE, abs=0.1)
    assert held["ridge_height"] - held["eave_height"] <= held["eave_height"] - 2.5 + 0.05

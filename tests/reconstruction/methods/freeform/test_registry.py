"""Tests of `roofnet.reconstruction.methods.freeform.registry`."""

import numpy as np
import pytest
import shapely

import roofnet
from catalogue import is_valid, roofs, scanned
from roofnet import Settings
from roofnet.simulation.compounds import compound_house
from roofnet.simulation.parts import prism, rectangle

METHODS = ["auto", "primitive", "template", "topology", "partition"]


@pytest.mark.parametrize("detection", ["growing", "ransac"])
@pytest.mark.parametrize("method", ["auto", "topology", "partition"])
def test_a_t_with_an_annex(method, detection):
    truth = compound_house("t_gable", np.random.default_rng(1))
    west = truth.plan().bounds[0]
    truth = type(truth)(
        "compound", (*truth.parts, prism("porch", rectangle(5, 5), -2).moved(west - 2.4, 0, 2.2))
    )
    points = scanned(truth.moved(0, 0, 0.4), density=15, roof_only=True)
    building = roofnet.reconstruct(points, settings=Settings(method=method, plane_detection=detection))
    assert building.attributes["method"] == method.replace("auto", "arrangement")
    assert is_valid(building)
    assert len(roofs(building)) == 5
    assert building.attributes["fit_rmse"] < 0.08


@pytest.mark.parametrize("method", METHODS)
def test_every_method_follows_a_footprint_and_its_hole(method):
    truth = compound_house("t_gable", np.random.default_rng(2)).moved(0, 0, 0.3)
    plan = truth.plan().buffer(-0.2, join_style="mitre") - shapely.box(1, 1, 2.5, 2)
    building = roofnet.reconstruct(scanned(truth), plan, settings=Settings(method=method))
    assert building.status != "fallback"
    assert is_valid(building)
    assert building.footprint.hausdorff_distance(plan) < 0.002

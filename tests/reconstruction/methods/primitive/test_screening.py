"""Tests of `roofnet.reconstruction.methods.primitive.screening`."""

from dataclasses import replace

from catalogue import bare_scan
from roofnet import Settings
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.methods.primitive.screening import screen_primitives
from roofnet.reconstruction.preprocess.prepare import prepare


def test_the_fit_overrules_a_network_that_is_sure_and_wrong():
    cloud = replace(prepare(bare_scan("gable"), None, Settings()), proposals={"flat": 0.999, "gable": 0.001})
    roof = screen_primitives(cloud, Cost.of(cloud, 1), Settings()).roof()
    assert (roof.shape, roof.parameters["shapes_fitted"]) == ("gable", "flat gable")


def test_the_next_choice_is_fitted_only_when_the_network_is_unsure():
    cloud = prepare(bare_scan("hip"), None, Settings())
    for probability, expected in ((0.99, "hip"), (0.6, "hip pyramid")):
        proposed = replace(cloud, proposals={"hip": probability, "pyramid": 1 - probability})
        assert (
            screen_primitives(proposed, Cost.of(cloud, 1), Settings()).roof().parameters["shapes_fitted"]
            == expected
        )

"""Tests of `roofnet.reconstruction.methods.template.guided`."""

from dataclasses import replace

import numpy as np
import pytest

import roofnet
from catalogue import scanned
from helpers.templates import hausdorff
from roofnet import InputError
from roofnet.geometry.polygons import polygon_distances
from roofnet.simulation.compounds import compound_house
from roofnet.simulation.houses import Tree
from roofnet.simulation.truth import true_roof


def test_a_rough_placement_in_clutter_gives_the_roof_and_its_inliers():
    truth = compound_house("l_hip", np.random.default_rng(0))
    low, high = np.reshape(truth.plan().bounds, (2, 2))
    truth = replace(truth, trees=(Tree(np.append(high, 9), np.full(3, 3.5), 0.4),)).moved(0, 0, 0.3)
    points = scanned(truth, margin=8)
    fit = roofnet.fit_template(
        points, "l_hip", centre=(low + high) / 2 + 0.7, size=high - low, orientation=-12
    )
    assert hausdorff(fit.building, truth) < 0.5
    is_on_roof = polygon_distances(points, [face.rings for face in true_roof(truth)]) < 0.15
    assert (fit.inliers == is_on_roof).mean() > 0.98
    with pytest.raises(InputError, match="l_hip"):
        roofnet.fit_template(points, "igloo", centre=(0, 0), size=(9, 9))

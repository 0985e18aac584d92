"""Tests of `roofnet.reconstruction.methods.freeform.lines`."""

import shapely

import roofnet
from helpers.sampled_roofs import flat_points


def test_a_border_that_jogs_between_parallel_lines_still_parts_its_planes():
    points = flat_points(shapely.box(0, 0, 10, 40), density=8)
    points[points[:, 0] > 5 + 0.5 * (points[:, 1] > 20), 2] += 2
    building = roofnet.reconstruct(points, shapely.box(0, 0, 10, 40))
    assert building.attributes["fit_share"] > 0.98

"""Tests of `roofnet.reconstruction.selection.measured`."""

import pytest

import roofnet
from catalogue import box, roofs
from helpers.height_fields import gabled, scattered


def test_a_mirrored_slope_has_no_points_and_no_errors():
    points = scattered(gabled, 12, 8)
    points = points[points[:, 1] < 0]
    made = roofnet.reconstruct(points, box(-6, -4, 6, 4), ground_height=0)
    unseen, seen = sorted((face.attributes for face in roofs(made)), key=lambda face: face["point_count"])
    # A point or two at the ridge may fall on its far side.
    assert unseen["point_count"] <= 3
    assert not {"slope_error", "azimuth_error"} & unseen.keys()
    # Thinning takes a few of the points.
    assert 0.9 * len(points) < seen["point_count"] <= len(points)
    assert "slope_error" in seen
    assert not [name for name in made.attributes if name.endswith("_error")]
    assert made.attributes["unsupported_area"] == pytest.approx(48, rel=0.25)

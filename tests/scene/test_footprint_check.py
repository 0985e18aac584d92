"""Tests of `roofnet.scene.footprint_check`."""

import pytest
from shapely.affinity import scale, translate

import roofnet
from catalogue import box
from helpers.height_fields import gabled, scattered
from roofnet import Settings

POINTS = scattered(gabled, 24, 20)
ROOF = box(-6, -4, 6, 4)


@pytest.mark.parametrize("points", [POINTS, POINTS[POINTS[:, 2] > 1]], ids=["with ground", "roof alone"])
def test_a_footprint_out_of_place_is_measured_and_flagged(points):
    made = roofnet.reconstruct(points, translate(ROOF, 2, -1.5))
    assert made.attributes["footprint_offset"] == pytest.approx(2.5, abs=0.3)
    assert made.status == "poor_fit"
    assert "the roof runs on beyond it" in made.attributes["reason"]


def test_points_that_were_cut_to_their_footprint_tell_no_offset():
    made = roofnet.reconstruct(POINTS[POINTS[:, 2] > 1], ROOF)
    assert "footprint_offset" not in made.attributes


def test_eaves_are_no_offset():
    made = roofnet.reconstruct(POINTS, ROOF.buffer(-0.8, join_style="mitre"))
    assert (made.status, made.attributes["footprint_offset"]) == ("ok", 0)


@pytest.mark.parametrize(("units", "factor"), [("m", 1), ("ft", 1 / 0.3048)])
def test_a_cut_building_is_aligned_and_records_its_shift_in_metres(units, factor):
    footprint = scale(translate(ROOF, 2, -1.5), factor, factor, origin=(0, 0))
    settings = Settings(align_footprints=True)
    made = roofnet.reconstruct(POINTS * factor, footprint, units=units, settings=settings)
    shift = made.attributes["footprint_shift_x"], made.attributes["footprint_shift_y"]
    assert shift == pytest.approx((-2, 1.5), abs=0.25)
    assert (made.status, made.attributes["footprint_offset"]) == ("ok", 0)

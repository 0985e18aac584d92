"""Tests of `roofnet.reconstruction.methods.freeform.arrangement`."""

import roofnet
from roofnet.reconstruction.methods.freeform import arrangement


def test_a_wing_that_a_gap_between_lines_loses_is_won_back_by_a_second_cut(data, monkeypatch):
    def missed_area():
        suburb = data / "surveys/nz-suburb"
        (house,) = roofnet.reconstruct_files(
            suburb / "dsm.tif", footprints=suburb / "footprints.gpkg", ids="4727454"
        )
        return house.attributes["missed_area"]

    assert missed_area() < 5
    monkeypatch.setattr(arrangement, "_LONG_STRETCH", 1.0)
    assert missed_area() > 10

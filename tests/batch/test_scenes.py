"""Tests of `roofnet.batch.scenes`."""

from helpers.systems import write_two_tiles


def test_tiles_with_heights_over_different_datums_are_refused(tmp_path, cli):
    outcome = cli(*write_two_tiles(tmp_path, systems=("EPSG:7415", "EPSG:28992+5710")))
    assert outcome.code == 1 and "Ostend" in outcome.err and "Amsterdam" in outcome.err


def test_a_tile_that_names_no_heights_joins_those_that_do(tmp_path, cli):
    outcome = cli(*write_two_tiles(tmp_path, systems=("EPSG:28992", "EPSG:7415")))
    assert outcome.json["crs"] == "EPSG:7415" and "a.laz names no datum" in outcome.err

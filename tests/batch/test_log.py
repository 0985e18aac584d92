"""Tests of `roofnet.batch.log`."""

import logging

import pytest


@pytest.mark.parametrize("flags", [[], ["--verbose"]])
def test_verbose_shows_each_building_s_candidates(houses, tmp_path, cli, flags):
    said = cli("reconstruct", houses, "-o", tmp_path / "a.json", "--jobs", 1, *flags).err
    assert ("gable: primitive: gable costs" in said) == ("hip: primitive wins" in said) == bool(flags)
    assert not logging.getLogger("roofnet").handlers

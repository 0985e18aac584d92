"""Tests of `roofnet.scene.unbuilt`."""

import pytest

from catalogue import write_tile
from helpers.towns import ORIGIN, flat_hull, gable_hull, surveyed


def test_the_summary_gives_the_roof_area_that_got_no_building(tmp_path, cli):
    def unbuilt(is_missed):
        points, codes, _ = surveyed(gable_hull(10), flat_hull(35, 20, 10, 10, 4))
        codes[(points[:, 0] > 25) & (codes == 6) & is_missed] = 1
        arguments = write_tile(tmp_path / "a.laz", points + ORIGIN, codes), "-o", tmp_path / "a.json"
        return cli("reconstruct", *arguments, "--overwrite", "--json", "--jobs", 1).json["unbuilt_area"]

    assert (unbuilt(False), unbuilt(True)) == (0, pytest.approx(100, rel=0.25))

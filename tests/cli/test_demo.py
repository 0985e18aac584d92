"""Tests of `roofnet.cli.demo`."""

import re

from helpers.pages import data_in


def test_the_demo_runs_again_over_itself_only_when_told(tmp_path, cli):
    assert cli("demo", "-o", tmp_path).code == 0
    assert "--overwrite" in cli("demo", "-o", tmp_path).err
    outcome = cli("demo", "-o", tmp_path, "--overwrite")
    found, simulated = re.search(r"(\d+) of the (\d+) houses were found", outcome.err).groups()
    assert int(found) >= 0.9 * int(simulated) > 15
    assert int(re.search(r"(\d+) of the \d+ buildings are neither", outcome.err)[1]) <= 2
    assert "classified by roofnet" in outcome.err
    page = data_in(tmp_path / "report.html")
    assert page["terrain"] and page["images"] and (tmp_path / "city_gml_textures/atlas_1.jpg").exists()

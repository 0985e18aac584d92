"""Tests of `roofnet.io.globe`."""

import os
import subprocess
import sys

import numpy as np
import pytest
import rasterio
from rasterio.transform import Affine

import roofnet
from catalogue import HERE, block
from helpers.paths import ROOT
from helpers.tile_clients import load, miss
from roofnet import InputError, OutputError


def test_heights_follow_the_geoid_grid_if_proj_has_it(tmp_path):
    """A made-up grid under the name of the Dutch one, whose height is ten times the longitude."""
    layout = {"width": 9, "height": 9, "count": 1, "dtype": "float32", "crs": "EPSG:4937"}
    with rasterio.open(
        tmp_path / "nl_nsgi_nlgeo2018.tif", "w", transform=Affine(1, 0, -0.5, 0, -1, 57.5), **layout
    ) as grid:
        grid.write(np.tile(np.arange(9, dtype="float32") * 10, (9, 1)), 1)
    script = (
        "import roofnet, catalogue; "
        "roofnet.write(catalogue.block('a', catalogue.HERE, crs='EPSG:7415'), 'a.3dtiles')"
    )
    environment = {"PROJ_USER_WRITABLE_DIRECTORY": str(tmp_path), "PYTHONPATH": str(ROOT / "tests")}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=os.environ | environment, check=True)
    assert "by PROJ" in (tmp_path / "a.3dtiles/tileset.json").read_text()
    # Amersfoort, the origin of the system, is at 5.3872 degrees east.
    assert miss(load(tmp_path / "a.3dtiles")["a"], "EPSG:7415", *HERE[:2], 6 + 53.872) < 0.005


def test_without_a_grid_or_a_flag_it_says_what_it_assumed(tmp_path):
    # No grid joins the heights of Kuwait to the Netherlands.
    with pytest.warns(UserWarning, match="taken as ellipsoidal"):
        roofnet.write(block("a", HERE, crs="EPSG:28992+5790"), tmp_path / "a.3dtiles")
    assert miss(load(tmp_path / "a.3dtiles")["a"], "EPSG:28992", *HERE[:2], 6) < 0.005


def test_what_is_not_on_the_globe_is_refused(houses, tmp_path, cli):
    outcome = cli("reconstruct", houses, "-o", tmp_path / "a.3dtiles", "--jobs", 1)
    assert outcome.code == 1 and "no coordinate system; give one with --crs" in outcome.err
    with pytest.raises(InputError, match="nowhere on Earth"):
        roofnet.write(block("a", (9e8, 0, 0), crs="EPSG:32631"), tmp_path / "a.3dtiles")
    with pytest.raises(OutputError, match="at least one building"):
        roofnet.write([], tmp_path / "a.3dtiles")
    assert [path.name for path in tmp_path.iterdir()] == ["houses"]

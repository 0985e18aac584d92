"""Tests of `roofnet.io.citymodels.tile_content`."""

import numpy as np
import pytest

import roofnet
from catalogue import HERE, bare_scan, block
from helpers.tile_clients import load, node
from roofnet import Building


def test_a_reconstructed_house_keeps_its_attributes_and_passes_the_gltf_validator(tmp_path, cli):
    np.savetxt(tmp_path / "hip.xyz", bare_scan("hip") + HERE, "%.3f")
    tiles, glb = tmp_path / "a.3dtiles", tmp_path / "a.glb"
    outcome = cli(
        "reconstruct",
        tmp_path / "hip.xyz",
        "-o",
        tiles,
        "-o",
        glb,
        "--crs",
        "EPSG:28992",
        "--geoid-height",
        43,
    )
    assert outcome.code == 0 and "given geoid height of 43 m" in outcome.err
    assert node("validate.mjs", tiles / "tiles/1.glb", glb) == []
    attributes = load(tiles)["hip"]["attributes"]
    assert (attributes["roof_shape"], attributes["roofType"]) == ("hip", "1040")
    assert attributes["ridge_height"] == pytest.approx(8, abs=0.1)


def test_odd_attributes_arrive(tmp_path):
    first = {"größe m": 1.5, "gr__e_m": 2, "2nd": "</b>\n✓", "mixed": 7, "long": 2**60 + 1, "empty": ""}
    town = [
        block("a", HERE, crs="EPSG:28992", **first),
        Building._failed("lost", "no points"),
        block("a", HERE + 20, crs="EPSG:28992", mixed="seven"),
    ]
    roofnet.write(town, tmp_path / "a.3dtiles", geoid_height=0)
    assert node("validate.mjs", tmp_path / "a.3dtiles/tiles/1.glb") == []
    loaded = {name: building["attributes"] for name, building in load(tmp_path / "a.3dtiles").items()}
    assert set(loaded) == {"a", "a-2"}
    wanted = {"gr__e_m_": 1.5, "gr__e_m": 2, "_2nd": "</b>\n✓", "mixed": "7", "long": str(2**60 + 1)}
    assert loaded["a"].items() >= wanted.items()
    assert (loaded["a-2"]["mixed"], loaded["a-2"]["_2nd"]) == ("seven", "")

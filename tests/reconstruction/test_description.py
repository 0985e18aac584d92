"""Tests of `roofnet.reconstruction.description`."""

import json

import numpy as np

import roofnet
from helpers.sampled_roofs import plain, sampled_roof


def test_faces_on_one_plane_share_a_number(tmp_path):
    points = sampled_roof(24, 10, lambda x, y: np.where(np.abs(x - 12) < 3, 10.0, 7 - 0.6 * np.abs(y - 5)))
    roofnet.write(plain(points), tmp_path / "a.json")
    (building,) = json.loads((tmp_path / "a.json").read_text())["CityObjects"].values()
    planes = [
        surface["plane"] for surface in building["geometry"][0]["semantics"]["surfaces"] if "plane" in surface
    ]
    assert sorted(np.bincount(planes)) == [1, 2, 2]

"""Tests of `roofnet.model.face`."""

import json

import laspy
import numpy as np
import pytest

import roofnet
from catalogue import HERE, ROOFS, bare_scan, roofs, write_tile
from helpers.systems import US_FOOT
from roofnet import Building
from roofnet.reconstruction.solid.extrude import extrude


def test_roof_faces_carry_slope_azimuth_and_area(tmp_path):
    faces = extrude(ROOFS["gable"][0], 0).faces(np.zeros(3))
    roofnet.write(Building(faces, {"source_id": "a"}), tmp_path / "a.json")
    surfaces = json.loads((tmp_path / "a.json").read_text())["CityObjects"]["a"]["geometry"][0]["semantics"][
        "surfaces"
    ]
    assert surfaces[0] == {"type": "RoofSurface", "slope": 45, "azimuth": 270, "area": 14.14, "plane": 0}


def test_a_face_in_mixed_units_has_its_true_slope_and_area(tmp_path):
    tile = laspy.read(
        write_tile(tmp_path / "a.las", (bare_scan("gable") + HERE) / (1, 1, US_FOOT), crs="EPSG:26918+6360")
    )
    face = roofs(roofnet.reconstruct(tile))[0]
    assert (face.slope, face.area) == pytest.approx((36.87, 60), rel=0.04)

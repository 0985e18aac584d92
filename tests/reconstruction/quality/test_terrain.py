"""Tests of `roofnet.reconstruction.quality.terrain`."""

import numpy as np
import pytest

import roofnet
from catalogue import box
from helpers.height_fields import gabled, scattered
from roofnet import Settings
from roofnet.geometry.frames import rotate
from roofnet.model.cloud import Ground, Scan, Surroundings
from roofnet.reconstruction.pipeline import reconstruct_scan

LAND = {
    "field": scattered(lambda x, y: 0 * x, 40, 30, 2),
    "turned field": rotate(scattered(lambda x, y: 0.01 * x, 60, 50, 1), 0.5),
    "turned hillside": rotate(scattered(lambda x, y: 0.3 * x, 30, 25, 2), 0.5),
    "cliff": scattered(lambda x, y: 8 * np.tanh(y / 2), 40, 50, 2),
    "field with low echoes": np.vstack(
        [scattered(lambda x, y: 0 * x, 40, 30, 2), scattered(lambda x, y: 0 * x - 6, 40, 30, 0.01, seed=1)]
    ),
}


@pytest.mark.parametrize("name", LAND)
def test_land_is_never_ok(name):
    made = roofnet.reconstruct(LAND[name])
    assert made.status != "ok"
    assert "may be terrain" in made.attributes["reason"]


def test_a_footprint_on_a_field_is_not_ok():
    assert "may be terrain" in roofnet.reconstruct(LAND["field"], box(-6, -4, 6, 4)).attributes["reason"]


@pytest.mark.parametrize(("beside", "status"), [(4.8, "poor_fit"), (0.0, "ok")])
def test_a_roof_in_a_scene_must_stand_clear_of_the_ground(beside, status):
    ground = scattered(lambda x, y: 0 * x + beside, 16, 12)
    ground = ground[gabled(ground[:, 0], ground[:, 1]) == 0]
    roof = scattered(lambda x, y: 0 * x + 5, 12, 8)
    scan = Scan("knoll", roof, surroundings=Surroundings(ground, np.empty((0, 3))))
    made = reconstruct_scan(scan, Settings(), Ground(0, "ground_returns"))
    assert made.status == status
    assert ("may be terrain" in made.attributes.get("reason", "")) == (status != "ok")


@pytest.mark.parametrize(
    "points",
    [
        scattered(gabled, 12, 8),
        scattered(lambda x, y: 0 * x, 16, 12),
        rotate(scattered(lambda x, y: gabled(x, y, 45, 16), 45, 16, 3), 0.5),
        scattered(lambda x, y: 8.0 * (gabled(x, y, 40, 30) > 0), 48, 38, 2),
    ],
    ids=["roof alone", "flat roof alone", "barn's roof alone", "hall with its yard"],
)
def test_buildings_stay_ok(points):
    assert roofnet.reconstruct(points).status == "ok"

"""Tests of `roofnet.scene.coverage`."""

import pytest
from shapely import box

import roofnet
from catalogue import HERE, write_tile
from helpers.sampled_scenes import GROUND, ROOF, level, sampled

WHOLE, CUT = box(5, 5, 14, 13), box(25, 16, 36, 26)


def scene():
    return sampled((WHOLE, level(4), ROOF), (CUT, level(5), ROOF))


def is_flagged(building):
    return building.status == "poor_fit" and "edge of the survey" in building.attributes["reason"]


@pytest.mark.parametrize("plans", [None, {"a": WHOLE, "b": CUT}], ids=["found", "with footprints"])
@pytest.mark.parametrize("slant", [0, 0.7])
def test_a_building_that_the_edge_cuts_through_is_flagged(reconstruct_sampled, plans, slant):
    points, classes = scene()
    is_scanned = points[:, 0] + slant * (points[:, 1] - 21) < 32
    whole, cut = reconstruct_sampled(points[is_scanned], classes[is_scanned], plans).values()
    assert whole.status == "ok" and is_flagged(cut)


@pytest.mark.parametrize("tiles", ["abc", "abcd"])
def test_a_missing_tile_is_an_edge_and_a_seam_is_not(tmp_path, tiles):
    points, classes = scene()
    quarters = 2 * (points[:, 0] > 30) + (points[:, 1] > 21)
    for quarter, name in enumerate(tiles):
        write_tile(tmp_path / f"{name}.las", points[quarters == quarter] + HERE, classes[quarters == quarter])
    whole, cut = roofnet.reconstruct_files(tmp_path, mode="scene")
    assert whole.status == "ok" and is_flagged(cut) == (tiles == "abc")


def test_a_canal_without_returns_is_no_edge(reconstruct_sampled):
    points, classes = scene()
    is_water = (classes == GROUND) & (points[:, 0] > 14) & (points[:, 0] < 25)
    assert [
        house.status for house in reconstruct_sampled(points[~is_water], classes[~is_water], None).values()
    ] == ["ok", "ok"]

"""Tests of `roofnet.reconstruction.unscanned`."""

import pytest
from shapely import box

import roofnet
from helpers.sampled_scenes import HOUSE, ROOF, features, level, sampled, volume


def test_a_footprint_without_points_takes_a_block_from_its_height(reconstruct_sampled, tmp_path):
    void, other, gone = box(26, 4, 34, 10), box(26, 14, 34, 20), box(10, 22, 18, 28)
    points, classes = sampled((HOUSE, level(5), ROOF), (void | other, level(5), 0))
    heights = {"seen": (HOUSE, "9"), "void": (void, "7.5 m"), "odd": (other, "tall"), "gone": (gone, "6")}
    plans = features(
        tmp_path / "a.geojson", *((plan, {"id": name, "H": h}) for name, (plan, h) in heights.items())
    )
    made = reconstruct_sampled(
        points[classes > 0], classes[classes > 0], plans, height_field="h", lods=("0", "1.2", "2.2")
    )
    assert made["seen"].attributes["ridge_height"] == pytest.approx(5, abs=0.05)
    assert (made["void"].status, volume(made["void"])) == ("fallback", pytest.approx(360))
    assert "'tall', which is no height" in made["odd"].attributes["reason"]
    assert not made["gone"].faces
    for ending in ("gml", "json", "gpkg", "csv"):
        roofnet.write(made.values(), tmp_path / f"model.{ending}")
    assert sum(bool(building.faces) for building in roofnet.read_buildings(tmp_path / "model.gml")) == 2
    with pytest.raises(roofnet.InputError, match="has no field 'storeys'"):
        reconstruct_sampled(points, classes, plans, height_field="storeys")

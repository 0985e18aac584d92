"""Tests of `roofnet.reconstruction.parts`."""

import pytest

from helpers.sampled_scenes import PODIUM, ROOF, TOWER, features, level, sampled, volume


@pytest.mark.parametrize(
    "tag", [{"building:part": "yes"}, {"other_tags": '"a"=>"b","building:part"=>"tower"'}]
)
def test_building_parts_join_their_building(reconstruct_sampled, tmp_path, tag):
    plans = features(tmp_path / "osm.geojson", (TOWER, {"id": "part", **tag}), (PODIUM, {"id": "whole"}))
    (made,) = reconstruct_sampled(
        *sampled((PODIUM, level(5), ROOF), (TOWER, level(30), ROOF)), plans
    ).values()
    assert (made.source_id, made.status) == ("whole", "ok")
    assert [part.attributes["footprint_id"] for part in made.parts] == ["part"]
    assert volume(made) == pytest.approx(PODIUM.area * 5 + TOWER.area * 25, rel=0.01)

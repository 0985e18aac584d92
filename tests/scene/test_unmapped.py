"""Tests of `roofnet.scene.unmapped`, through `reconstruct --unmapped`."""

import pytest
from shapely import affinity

import roofnet
from catalogue import HERE
from helpers.sampled_scenes import features
from helpers.updates import DETACHED, GAP, PLANS, later_survey, write_later_survey


def test_buildings_without_footprints_are_added_and_marked_but_eaves_and_wings_are_not(reconstruct_sampled):
    plans = {name: PLANS[name] for name in ("same", "raised", "winged", "dormer", "halved", "west", "east")}
    buildings = reconstruct_sampled(*later_survey(), plans, unmapped=True)
    unmapped = [building for building in buildings.values() if building.attributes.get("unmapped")]
    assert len(buildings) == len(plans) + 2 == len(plans) + len(unmapped)
    for building, plan in zip(unmapped, (GAP, DETACHED), strict=True):
        found = affinity.translate(building.footprint, *-HERE[:2])
        assert (found & plan).area / (found | plan).area == pytest.approx(1, abs=0.15)
        assert not any(found.intersects(other) for other in plans.values())


def test_a_box_needs_no_footprint_and_ids_name_all_that_is_wanted(tmp_path):
    survey = write_later_survey(tmp_path / "a.las")
    footprints = features(tmp_path / "a.geojson", (PLANS["same"], {"id": "same"}))
    options = {"footprints": footprints, "id_field": "id", "settings": roofnet.Settings(unmapped=True)}
    bbox = affinity.translate(DETACHED, *HERE[:2]).bounds
    (found,) = roofnet.reconstruct_files(survey, bbox=bbox, **options)
    (chosen,) = roofnet.reconstruct_files(survey, ids=["same"], **options)
    assert found.attributes["unmapped"] and chosen.source_id == "same"

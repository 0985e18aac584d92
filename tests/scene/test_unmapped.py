"""Tests of `roofnet.scene.unmapped`, through `reconstruct --unmapped`."""

import pytest
from shapely import affinity

from catalogue import HERE
from helpers.updates import DETACHED, GAP, PLANS, later_survey


def test_buildings_without_footprints_are_added_and_marked_but_eaves_and_wings_are_not(reconstruct_sampled):
    plans = {name: PLANS[name] for name in ("same", "raised", "winged", "dormer", "halved", "west", "east")}
    buildings = reconstruct_sampled(*later_survey(), plans, unmapped=True)
    unmapped = [building for building in buildings.values() if building.attributes.get("unmapped")]
    assert len(buildings) == len(plans) + 2 == len(plans) + len(unmapped)
    for building, plan in zip(unmapped, (GAP, DETACHED), strict=True):
        found = affinity.translate(building.footprint, *-HERE[:2])
        assert (found & plan).area / (found | plan).area == pytest.approx(1, abs=0.15)
        assert not any(found.intersects(other) for other in plans.values())

"""Tests of `roofnet.changes.verdicts` and `comparison`, through `roofnet.update`."""

from dataclasses import replace

import numpy as np
import pytest
from shapely import affinity, box

import roofnet
from catalogue import HERE, write_tile
from helpers.foreign_models import KINDS, box_rings
from helpers.sampled_scenes import HOUSE, ROOF, UNKNOWN, gable, level, sampled
from helpers.updates import (
    DETACHED,
    GAP,
    PLANS,
    VERDICTS,
    WING,
    gabled_house,
    verdicts_of,
    write_later_survey,
    write_old_model,
)
from roofnet import Face, Settings
from roofnet.reconstruction.solid.verdict import building_errors


@pytest.fixture(scope="module")
def street(tmp_path_factory):
    folder = tmp_path_factory.mktemp("street")
    files = (
        write_old_model(folder / "old.json"),
        write_later_survey(folder / "later.las"),
        folder / "new.json",
    )
    return *files, roofnet.update(*files)


def test_each_building_gets_its_verdict_and_its_measures(street):
    *_, result = street
    verdicts, new = verdicts_of(result)
    assert verdicts == VERDICTS
    assert [change.area_gained for change in new] == pytest.approx([GAP.area, DETACHED.area], rel=0.15)
    changes = {change.source_id: change for change in result.changes}
    assert changes["raised"].volume_gained == pytest.approx(96 * 2.8, rel=0.1)
    assert changes["winged"].area_gained == pytest.approx(WING.area, rel=0.2)
    assert changes["halved"].area_lost == pytest.approx(60, rel=0.2)
    # The house had 96 m² under a roof whose mean height was 5.5 m.
    assert (changes["gone"].area_lost, changes["gone"].volume_lost) == pytest.approx((96, 528), rel=0.1)
    assert "wing" in changes["winged"].reason and "outside the survey" in changes["beyond"].reason


def test_what_is_built_stands_on_the_old_walls_and_overlaps_no_neighbour(street):
    _, _, updated, _ = street
    buildings = {building.source_id: building for building in roofnet.read_buildings(updated)}
    plans = {name: affinity.translate(building.footprint, *-HERE[:2]) for name, building in buildings.items()}
    assert "gone" not in buildings and len(buildings) == len(PLANS) + 1
    assert plans["raised"].symmetric_difference(PLANS["raised"]).area < 0.01
    assert plans["winged"].symmetric_difference(PLANS["winged"] | WING).area < 5
    assert buildings["raised"].attributes["owner"] == "of raised"
    assert buildings["raised"].attributes["ridge_height"] == pytest.approx(9.8, abs=0.1)
    assert not any(building_errors(building) for building in buildings.values())
    assert all(
        (plan & other).area == 0 for plan in plans.values() for other in plans.values() if other is not plan
    )
    assert max(building.attributes.get("shared_wall_area", 0) for building in buildings.values()) > 80


def test_a_second_update_changes_nothing_more(street, tmp_path):
    _, survey, updated, _ = street
    result = roofnet.update(updated, survey, tmp_path / "again.json")
    assert {change.change for change in result.changes} == {"unchanged", "unseen"}
    assert (tmp_path / "again.json").read_bytes() == updated.read_bytes()


def test_an_audit_gives_the_same_verdicts_and_builds_only_what_is_in_doubt(street, monkeypatch):
    from roofnet.batch.updating import rebuilding

    old, survey, _, _ = street
    built = []
    real = rebuilding.model_crop
    monkeypatch.setattr(
        rebuilding, "model_crop", lambda *given: built.append(given[1].source_id) or real(*given)
    )
    verdicts, new = verdicts_of(roofnet.update(old, survey))
    assert (verdicts, len(new)) == (VERDICTS, 2)
    assert set(built) <= {"winged", "halved"}


def test_one_setting_gives_the_least_area_of_a_change(street):
    old, survey, _, _ = street
    verdicts, new = verdicts_of(roofnet.update(old, survey, settings=Settings(min_change_area=70)))
    assert verdicts == VERDICTS | {"winged": "unchanged", "halved": "unchanged"}
    assert [round(change.area_gained, -1) for change in new] == [80]


def update_house(folder, house, *tops, output=None, **settings):
    points, classes = sampled(*tops)
    roofnet.write(house, folder / "old.json")
    survey = write_tile(folder / "a.las", points + HERE, classes)
    outputs = [folder / output] if output else []
    return roofnet.update(folder / "old.json", survey, outputs, settings=Settings(**settings)).changes


@pytest.mark.parametrize(("top", "verdict"), [(4, "unchanged"), (7, "unchanged"), (2.5, "changed")])
def test_a_block_may_reach_to_the_eaves_or_the_ridge_and_is_rebuilt_as_a_block(tmp_path, top, verdict):
    points, classes = sampled((HOUSE, level(top), ROOF))
    made = roofnet.reconstruct(
        points[classes == ROOF] + HERE, ground_height=0, settings=Settings(lods=["1.2"])
    )
    (change,) = update_house(
        tmp_path, replace(made, faces=()), (HOUSE, gable(HOUSE, 4), ROOF), output="b.json"
    )
    (after,) = roofnet.read_buildings(tmp_path / "b.json")
    assert (change.change, after.faces, list(after.lower_lods)) == (verdict, (), ["1.2"])


def test_a_roof_in_another_class_still_stands(tmp_path):
    shed = affinity.translate(HOUSE, 16, 10)
    tops = (HOUSE, gable(HOUSE, 4), UNKNOWN), (shed, level(3), ROOF)
    changes = update_house(tmp_path, gabled_house("a", HOUSE), *tops)
    assert [change.change for change in changes] == ["unchanged", "new"]


@pytest.mark.filterwarnings("ignore:.*too few for roof shapes")
def test_an_old_building_is_not_replaced_by_a_fallback(tmp_path):
    house = gabled_house("a", HOUSE)
    (change,) = update_house(tmp_path, house, (HOUSE, gable(HOUSE, 8), ROOF), output="b.json", min_density=50)
    assert (change.change, change.action) == ("changed", "none") and "could not be modelled" in change.reason
    assert (tmp_path / "b.json").read_bytes() == (tmp_path / "old.json").read_bytes()


@pytest.mark.parametrize("plan", [box(10, 10, 30, 24), affinity.rotate(box(14, 11, 28, 21), 25)])
def test_a_building_that_takes_the_place_of_another_is_not_cut_along_the_old_walls(tmp_path, plan):
    (change,) = update_house(tmp_path, gabled_house("a", HOUSE), (plan, level(10), ROOF), output="b.json")
    assert (change.source_id, change.action) == ("a", "rebuilt")
    assert affinity.translate(change.footprint, *-HERE[:2]).symmetric_difference(plan).area < 0.1 * plan.area


def test_a_storey_more_does_not_take_in_a_new_neighbour(tmp_path):
    changes = update_house(tmp_path, gabled_house("a", HOUSE), (box(10, 10, 34, 18), level(10), ROOF))
    assert [change.change for change in changes] == ["changed", "new"]


def test_a_block_round_finer_parts_is_not_compared(tmp_path):
    part = gabled_house("a", HOUSE)
    block = tuple(
        Face(kind, (np.array(ring, float),))
        for kind, ring in zip(KINDS, box_rings(np.add(HERE, (10, 10, 0)), (12, 8, 9)), strict=True)
    )
    house = replace(part, faces=(), parts=(part,), lower_lods={"1.2": block})
    (change,) = update_house(tmp_path, house, (HOUSE, gable(HOUSE, 4), ROOF))
    assert change.change == "unchanged"


def test_nothing_is_added_over_a_building_that_stays_because_it_is_outside_the_box(tmp_path):
    old = box(5, 5, 25, 25)
    roofnet.write(gabled_house("a", old), tmp_path / "old.json")
    points, classes = sampled((box(22, 10, 36, 18), level(5), ROOF))
    survey = write_tile(tmp_path / "a.las", points + HERE, classes)
    bbox = np.tile(HERE[:2], 2) + np.array([30, 0, 40, 30])
    kept, added = roofnet.update(tmp_path / "old.json", survey, bbox=bbox).changes
    assert (kept.change, added.change) == ("unseen", "new")
    assert not kept.footprint.intersects(added.footprint)

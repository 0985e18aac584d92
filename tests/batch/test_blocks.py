"""Tests of `roofnet.batch.blocks`."""

import pytest
import shapely

from catalogue import write_footprints
from helpers.towns import ORIGIN, found_in
from roofnet import InputError, Settings
from roofnet.batch.job import Job
from roofnet.batch.scenes import Selection, plan_scene


@pytest.mark.parametrize("with_footprints", [False, True])
def test_exclusive_boxes_give_each_building_to_one_part(row_of_houses, tmp_path, with_footprints):
    plans = shapely.transform(
        [shapely.box(x, 15, x + 6, 25) for x in (11, 17, 23)], lambda xy: xy + ORIGIN[:2]
    )
    options = {"footprints": write_footprints(tmp_path / "f.gpkg", plans)} if with_footprints else {}
    x, y, _ = ORIGIN
    halves = (x, y, x + 19, y + 45), (x + 19, y, x + 45, y + 45)
    assert [len(found_in(row_of_houses, bbox=box, **options)) for box in halves] == [2, 2]
    parts = [
        house.attributes
        for box in halves
        for house in found_in(row_of_houses, bbox=box, exclusive=True, **options)
    ]
    assert parts == [house.attributes for house in found_in(row_of_houses, **options)]
    with pytest.raises(InputError, match="needs bbox"):
        found_in(row_of_houses, exclusive=True)


def test_a_rescued_block_keeps_its_party_walls(row_of_houses, tmp_path):
    plan = plan_scene(
        [row_of_houses], Job(Settings()), Selection(), tmp_path, lambda _, tasks: (task() for task in tasks)
    )
    entries = [entry for block in plan.blocks for entry in block.rescue(lambda work: work())]
    assert entries == [entry for block in plan.blocks for entry in block()]
    assert (
        sum(entry["attributes"]["shared_wall_area"] > 50 for entry in entries if "attributes" in entry) == 3
    )

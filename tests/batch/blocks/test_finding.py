"""Tests of `roofnet.batch.blocks.finding`."""

import pytest
import shapely

from catalogue import write_footprints
from helpers.towns import ORIGIN, found_in
from roofnet import InputError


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

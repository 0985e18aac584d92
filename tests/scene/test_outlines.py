"""Tests of `roofnet.scene.outlines`."""

import pytest
import shapely

from helpers.towns import flat_hull, found_in, tile_of


def test_houses_part_at_valleys_and_share_their_walls_exactly(row_of_houses):
    found = found_in(row_of_houses)
    plans = [building.footprint for building in found]
    assert [plan.area for plan in plans] == pytest.approx([60] * 3, rel=0.1)
    whole = shapely.union_all(plans).buffer(0.002)
    assert whole.geom_type == "Polygon" and whole.area == pytest.approx(sum(shapely.area(plans)), abs=0.2)
    # The walls between them are 10 m by 6.
    assert [house.attributes["shared_wall_area"] for house in found] == pytest.approx([60, 120, 60], rel=0.1)


@pytest.mark.parametrize("density", [2, 10])
def test_a_courtyard_with_seen_ground_is_open_and_square(tmp_path, density):
    sides = (
        flat_hull(20, 13, 20, 6, 8),
        flat_hull(20, 27, 20, 6, 8),
        flat_hull(13, 20, 6, 20, 8),
        flat_hull(27, 20, 6, 20, 8),
    )
    (block,) = found_in(tile_of(tmp_path, *sides, density=density))
    (yard,) = map(shapely.Polygon, block.footprint.interiors)
    assert yard.area == pytest.approx(64, rel=0.25)
    assert yard.area > 0.95 * yard.oriented_envelope.area

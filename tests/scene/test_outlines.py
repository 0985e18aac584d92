"""Tests of `roofnet.scene.outlines`."""

import pytest
import shapely
from shapely import box

from helpers.sampled_scenes import GROUND, ROOF, level, sampled, volume
from helpers.towns import flat_hull, found_in, tile_of
from roofnet import Settings
from roofnet.simulation.parts import dome, prism


def test_houses_part_at_steps_and_share_their_walls_exactly(row_of_houses):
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


@pytest.mark.parametrize("is_ground_seen", [False, True])
def test_a_void_behind_a_tower_is_a_courtyard_only_if_ground_is_seen_in_it(
    reconstruct_sampled, is_ground_seen
):
    podium = box(4, 4, 36, 26)
    void = box(18, 10, 28, 20)
    tops = (podium, level(9), ROOF), (box(8, 10, 18, 20), level(45), ROOF), (void, level(0), GROUND)
    points, classes = sampled(*tops, density=6)
    is_seen = is_ground_seen | ~shapely.contains_xy(void, *points[:, :2].T)
    made = reconstruct_sampled(points[is_seen], classes[is_seen], None)
    expected = podium.area * 9 + 100 * 36 - is_ground_seen * void.area * 9
    assert sum(map(volume, made.values())) == pytest.approx(expected, rel=0.04)


@pytest.mark.parametrize("radius", [3.5, 5])
def test_a_dome_in_lidar_without_classes_is_not_taken_for_a_crown(tmp_path, radius):
    hull = prism("roof", dome(radius, 0.7 * radius), -6).moved(20, 20, 5).corners
    (found,) = found_in(tile_of(tmp_path, hull), settings=Settings(use_classes=False))
    assert found.footprint.area == pytest.approx(3.14 * radius**2, rel=0.15)

"""Tests of `roofnet.scene.window`."""

import pytest
from shapely import affinity, box

import roofnet
from catalogue import HERE, write_tile
from helpers.sampled_scenes import HOUSE, ROOF, UNKNOWN, gable, level, sampled, volume


def test_a_wing_of_another_class_is_roof(reconstruct_sampled):
    wing = box(22, 10, 28, 18)
    made = reconstruct_sampled(*sampled((HOUSE, level(7), ROOF), (wing, level(3), 17)), {"a": HOUSE | wing})[
        "a"
    ]
    assert made.status == "ok"
    assert volume(made) == pytest.approx(96 * 7 + 48 * 3, rel=0.02)


def test_each_tile_decides_whether_its_classes_are_used(tmp_path):
    far = affinity.translate(HOUSE, 50)
    points, classes = sampled((HOUSE, gable(HOUSE, 5), ROOF), (far, gable(far, 5), UNKNOWN), size=(90, 30))
    for name, rows in ("new", points[:, 0] < 45), ("old", points[:, 0] >= 45):
        write_tile(tmp_path / f"{name}.las", points[rows] + HERE, classes[rows])
    made = roofnet.reconstruct_files(tmp_path, mode="scene")
    assert [volume(house) for house in made] == pytest.approx([624, 624], rel=0.06)


@pytest.mark.parametrize("code", [17, UNKNOWN])
def test_a_deck_that_passes_over_a_footprint_is_not_its_roof(reconstruct_sampled, code):
    scene = sampled((HOUSE, level(4), ROOF), (box(14, 0, 18, 30), level(11), code))
    assert volume(reconstruct_sampled(*scene, {"a": HOUSE})["a"]) == pytest.approx(96 * 4, rel=0.03)

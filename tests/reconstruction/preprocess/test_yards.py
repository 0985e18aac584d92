"""Tests of `roofnet.reconstruction.preprocess.yards`."""

import numpy as np
import pytest
import shapely
from shapely import affinity, box

import roofnet
from catalogue import HERE
from helpers.sampled_scenes import GROUND, HOUSE, ROOF, TREE, UNKNOWN, gable, level, sampled, volume
from roofnet import Settings

YARDS = {
    "yard": box(10, 10, 30, 17),
    "courtyard": box(10, 10, 30, 24) - box(16, 14, 24, 20),
    "corner": box(10, 10, 30, 24) - box(23, 18, 30, 24),
    "passage": box(10, 10, 30, 24) - box(18, 10, 23, 24),
    "oblique": shapely.Polygon([(10, 10), (30, 10), (30, 14), (10, 23)]),
}


@pytest.mark.parametrize("angle", [0, 25])
@pytest.mark.parametrize("name", YARDS)
def test_a_footprint_is_cut_back_from_open_ground(reconstruct_sampled, name, angle):
    standing, drawn = (affinity.rotate(plan, angle, (20, 17)) for plan in (YARDS[name], box(10, 10, 30, 24)))
    made = reconstruct_sampled(*sampled((standing, level(6), ROOF), size=(40, 35)), {"a": drawn})["a"]
    assert made.status == "ok"
    # An edge is known to half a spacing.
    assert affinity.translate(made.footprint, *-HERE[:2]).hausdorff_distance(standing) < 0.5
    assert made.attributes["cut_area"] == pytest.approx(drawn.area - standing.area, abs=5)
    assert shapely.get_num_coordinates(made.footprint) == shapely.get_num_coordinates(standing)


def test_a_yard_is_cut_from_a_cloud_without_classes_or_else_flagged():
    points, _ = sampled((HOUSE, gable(HOUSE, 5), ROOF))
    drawn = box(10, 10, 28, 18)
    assert volume(roofnet.reconstruct(points, drawn)) == pytest.approx(624, rel=0.03)
    whole = roofnet.reconstruct(points, drawn, settings=Settings(cut_footprints=False))
    assert whole.footprint.area == pytest.approx(drawn.area)
    assert "over open ground" in whole.attributes["reason"]


@pytest.mark.parametrize("code", [ROOF, UNKNOWN])
def test_glass_and_dark_roofs_are_kept(reconstruct_sampled, code):
    points, classes = sampled((HOUSE, level(4), code), density=16)
    is_clear = (classes == code) & (np.arange(len(points)) % 4 > 0)
    points[is_clear, 2], classes[is_clear] = 0, GROUND
    classes[0] = ROOF
    assert reconstruct_sampled(points, classes, {"glass": HOUSE})["glass"].footprint.area == pytest.approx(
        HOUSE.area
    )

    points, classes = sampled((HOUSE, level(4), code))
    is_kept = (classes == GROUND) | (points[:, 0] < 18)
    dark = reconstruct_sampled(points[is_kept], classes[is_kept], {"dark": HOUSE})["dark"]
    assert dark.footprint.area == pytest.approx(HOUSE.area)
    assert "have no points" in dark.attributes["reason"]


@pytest.mark.parametrize("code", [TREE, UNKNOWN])
def test_a_tree_where_a_house_stood_is_no_building(reconstruct_sampled, code):
    gone = box(26, 10, 34, 16)
    points, classes = sampled((HOUSE, level(5), ROOF))
    crown = np.random.default_rng(1).normal((30, 13, 8), 1.8, (800, 3))
    made = reconstruct_sampled(
        np.vstack([points, crown]), np.append(classes, [code] * 800), {"house": HOUSE, "gone": gone}
    )
    assert made["house"].status == "ok"
    assert not made["gone"].faces
    assert "the ground is seen" in made["gone"].attributes["reason"]

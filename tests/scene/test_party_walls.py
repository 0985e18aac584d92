"""Tests of `roofnet.scene.party_walls`."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import roofnet
from catalogue import block, write_footprints
from helpers.towns import ORIGIN, found_in
from roofnet import Building
from roofnet.geometry.frames import rotate
from roofnet.model.face import Face
from roofnet.scene.party_walls import with_party_walls
from roofnet.simulation.parts import rectangle


def test_party_walls_of_footprints_reach_the_file_and_do_not_depend_on_the_choice(row_of_houses, tmp_path):
    plans = [shapely.box(x, 15, x + 6, 25) for x in (11, 17, 23)]
    footprints = write_footprints(
        tmp_path / "f.gpkg", shapely.transform(plans, lambda plan: plan + ORIGIN[:2])
    )
    roofnet.write(found_in(row_of_houses, footprints=footprints), tmp_path / "a.gml")
    first, middle, last = roofnet.read_buildings(tmp_path / "a.gml")
    shared = [house.attributes["shared_wall_area"] for house in (first, middle, last)]
    assert shared == pytest.approx([60, 120, 60], rel=0.03)
    assert (tmp_path / "a.gml").read_text().count('"party_wall"') == 4
    (alone,) = found_in(row_of_houses, footprints=footprints, ids="f1")
    assert alone.attributes["shared_wall_area"] == shared[1]


@given(st.floats(-12, 12), st.floats(2, 9), st.floats(0, 7), st.sampled_from([0, 0.1, 0.3]))
def test_two_boxes_share_what_both_their_walls_cover(shift, height, angle, gap):
    def box(x, y, top):
        low = rotate(rectangle(6, 10) + np.array([x, y, 0]), angle)
        high = low + np.array([0, 0, top])
        walls = (np.array([low[i - 1], low[i], high[i], high[i - 1]]) for i in range(4))
        return Building(tuple(Face("WallSurface", (wall,)) for wall in walls), {})

    expected = max(10 - abs(shift), 0) * min(height, 5) * (gap < 0.15)
    for building in with_party_walls([box(0, 0, 5), box(6 + gap, shift, height)]):
        assert building.attributes["shared_wall_area"] == pytest.approx(expected, abs=0.11)


def test_a_buildings_own_parts_are_not_its_neighbours():
    church = replace(block("nave", (0, 0, 0)), parts=(block("tower", (10, 0, 0)),))
    (alone,) = with_party_walls([church])
    (attached,) = with_party_walls([church], [block("house", (20, 0, 0))])
    assert [building.attributes["shared_wall_area"] for building in (alone, attached)] == [0, 60]

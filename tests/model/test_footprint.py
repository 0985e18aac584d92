"""Tests of `roofnet.model.footprint`."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from catalogue import block
from helpers.foreign_models import KINDS, box_rings
from roofnet import Building, Face


def faces_of(rings, kinds=KINDS):
    return tuple(Face(kind, (ring,)) for kind, ring in zip(kinds, rings, strict=False))


def test_parts_that_touch_or_overlap_are_one_polygon():
    parts = block("b", (10, 0, 0)), block("c", (15, 0, 0))
    footprint = replace(block("a", (0, 0, 0)), parts=parts).footprint
    assert footprint.equals(shapely.box(0, 0, 25, 10)) and footprint.geom_type == "Polygon"


@pytest.mark.parametrize("first", [1, 2])
def test_without_a_floor_the_roof_or_the_walls_give_it(first):
    building = Building(faces_of(box_rings()[first:], KINDS[first:]), {})
    assert building.footprint.equals(shapely.box(0, 0, 6, 8))


_CORNER = st.tuples(st.integers(0, 4), st.integers(0, 4), st.integers(0, 1))


@given(st.lists(st.tuples(st.sampled_from(KINDS[:3]), st.lists(_CORNER, min_size=3, max_size=6)), max_size=4))
def test_it_is_a_valid_polygon_whatever_the_faces(polygons):
    footprint = Building(tuple(Face(kind, (np.array(ring, float),)) for kind, ring in polygons), {}).footprint
    assert footprint.is_valid and footprint.geom_type in ("Polygon", "MultiPolygon")
    assert all(polygon.exterior.is_ccw for polygon in shapely.get_parts(footprint))

"""Tests of `roofnet.reconstruction.superstructures.carving`."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from catalogue import ROOFS, box, roof_of
from roofnet.geometry.frames import rotate
from roofnet.model.shell import Shell
from roofnet.model.units import METRES, Units
from roofnet.reconstruction.solid.extrude import extrude
from roofnet.reconstruction.solid.verdict import stored_errors
from roofnet.reconstruction.superstructures.carving import Carver
from roofnet.simulation.parts import rectangle


@given(st.integers(0, 10**6), st.sampled_from(["gable", "three levels", "crossing slopes"]))
def test_bodies_overlap_neither_the_building_nor_each_other(seed, name):
    random, building = np.random.default_rng(seed), extrude(ROOFS[name][0], 0)
    carver, solids = Carver(building), []
    for top in (10, 11, 12):
        plan = rotate(rectangle(1.2, 0.8), random.uniform(0, 3))[:, :2] + random.uniform(0.5, 3.5, 2)
        solids.append(carver.seat(np.array([(x, y, z) for x, y in plan for z in (carver.floor, top)])))
    # One that is cut both by another body and by a step may find no seat with a gap, and is then dropped.
    assert solids[0] is not None
    solids = [solid for solid in solids if solid]
    assert len(solids) >= 2
    assert all(solid.has_margin() for solid in solids)
    for units in (METRES, Units(0.3048, 0.3048)):
        faces = [solid.faces(np.array([6e5, 7e6, 0]), units) for solid in (building, *solids)]
        assert stored_errors([Shell([face.rings for face in shell], lod="2.2") for shell in faces]) == []


@pytest.mark.parametrize("side", [-1, 1])
def test_a_body_draws_back_from_a_step_whichever_way_that_faces(side):
    carver = Carver(
        extrude(roof_of((box(-4, 0, 0, 4), (0, 0, 7 - side)), (box(0, 0, 4, 4), (0, 0, 7 + side))), 0)
    )
    solid = carver.seat(np.array([(x, y, z) for x in (-1, 1) for y in (1, 2) for z in (carver.floor, 9)]))
    assert solid.volume == pytest.approx(4 - 4 * 0.003, abs=0.001)  # The gap lies along 4 m² of it.


def test_a_large_building_is_cropped_without_changing_the_cut():
    squares = [
        (box(x, y, x + 4, y + 4), (0, 0, 9 + x / 8 + y / 50))
        for x in range(-20, 20, 4)
        for y in range(-20, 20, 4)
    ]
    carver = Carver(extrude(roof_of(*squares), 0))
    for plan, (_, _, height) in squares[::7]:
        corners = shapely.get_coordinates(plan.buffer(-1.5, join_style="mitre"))
        solid = carver.seat(np.array([(x, y, z) for x, y in corners for z in (carver.floor, 15)]))
        assert solid.volume == pytest.approx(15 - height - 0.003, abs=0.001)

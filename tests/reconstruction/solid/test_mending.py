"""Tests of `roofnet.reconstruction.solid.mending`."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from catalogue import box, roof_of
from helpers.roofs import moved
from roofnet.geometry.cells import cut
from roofnet.model.roof import roof_of_cells
from roofnet.model.units import METRES, Units
from roofnet.reconstruction.solid.extrude import extrude
from roofnet.reconstruction.solid.validity import shell_errors


def clearance(solid):
    """Return the least distance of a corner from another edge of its face, by brute force."""
    least = np.inf
    for rings in solid.polygons:
        starts, ends = np.concatenate(rings), np.concatenate([np.roll(ring, 1) for ring in rings])
        along, offsets = (
            solid.points[ends] - solid.points[starts],
            solid.points[starts, None] - solid.points[starts],
        )
        shares = ((offsets * along).sum(axis=2) / (along**2).sum(axis=1)).clip(0, 1)
        distances = np.linalg.norm(offsets - shares[:, :, None] * along, axis=2)
        least = min(least, distances[(starts[:, None] != starts) & (starts[:, None] != ends)].min())
    return least


def halves(left, right):
    return roof_of((box(0, 0, 2, 4), left), (box(2, 0, 4, 4), right))


def checkered(offset):
    """Make two high faces that touch at a corner, or along an edge as short as the offset."""
    plans = box(0, 0, 2 + offset, 2), box(2 + offset, 0, 4, 2), box(0, 2, 2, 4), box(2, 2, 4, 4)
    return roof_of(*zip(plans, [(0, 0, 5), (0, 0, 3), (0, 0, 3.5), (0, 0, 6)], strict=True))


def spiked(offset):
    spike = shapely.Polygon([(0, 1), (4 - offset, 2), (0, 3)])
    return roof_of((box(0, 0, 4, 4) - spike, (0, 0, 3)), (spike, (0, 0, 5)))


# Each is a function of a small distance.
NEAR_CONTACTS = {
    "low step": lambda offset: halves((0, 0, 3), (0, 0, 3 + offset)),
    "steep step": lambda offset: halves((0, 6, 3), (0, 6, 3 + 6 * offset)),
    "crossing by a corner": lambda offset: halves((0, 1, 5 - offset), (0, -1, 5 + offset)),
    "pinch": checkered,
    "spike by a wall": spiked,
    "thin face": lambda offset: roof_of(
        (box(0, 0, 2, 4), (0, 0, 3)),
        (box(2, 0, 2 + offset, 4), (0, 0, 7)),
        (box(2 + offset, 0, 4, 4), (0, 0, 5)),
    ),
    "outline that touches itself": lambda offset: roof_of(
        (box(0, 0, 2, 2) | box(2 - offset, 2 - offset, 4, 4), (0, 0, 3))
    ),
}


@pytest.mark.parametrize("name", NEAR_CONTACTS)
@given(st.integers(0, 60), st.floats(0, 7))
def test_near_contacts_are_mended(name, half_millimetres, angle):
    roof = NEAR_CONTACTS[name](half_millimetres / 2000)
    solid = extrude(moved(roof, angle, np.zeros(2)), 0)
    assert solid.errors() == []
    assert clearance(solid) >= 0.01
    assert solid.outline.area == pytest.approx(roof.cells.areas.sum(), abs=0.08)  # 2 cm along one side.


@given(st.integers(0, 10**6))
def test_a_roof_of_lines_and_planes_that_nearly_meet_is_valid_in_any_unit(seed):
    random = np.random.default_rng(seed)
    hubs, angles = random.uniform(0, 10, (3, 2)), random.uniform(0, np.pi, 7)
    centres = hubs[random.integers(3, size=7)] + random.normal(0, 0.01, (7, 2))
    lines = centres[:, None] + np.column_stack([np.cos(angles), np.sin(angles)])[:, None] * [[-30], [30]]
    cells, _ = cut(box(0, 0, 10, 10), list(lines), 1e-4)
    slopes = random.normal(0, 0.5, (7, 2))
    planes = np.column_stack([slopes, random.normal(20, 0.02, 7) - (slopes * centres).sum(axis=1)])
    solid = extrude(roof_of_cells(cells, random.integers(7, size=len(cells)), planes, "test"), 0)
    for units in (METRES, Units(0.3048, 0.3048), Units(1, 0.3048)):
        assert shell_errors([face.rings for face in solid.faces(np.array([6e5, 7e6, 0]), units)]) == []

"""Tests of `roofnet.reconstruction.methods.freeform.domes`."""

import numpy as np
import pytest

from helpers.sampled_roofs import plain, sampled_roof


def roof_areas(building):
    return np.sort([face.area for face in building.faces if face.kind == "RoofSurface"])


@pytest.mark.parametrize(
    ("drum", "pitch"), [(0, 0), (4, 0.4)], ids=["on a flat roof", "on a drum and a ridge"]
)
def test_a_dome_on_a_larger_roof_has_even_facets(drum, pitch):
    def heights(x, y):
        squared = (x - 10) ** 2 + (y - 10) ** 2
        dome = 8 + drum + np.sqrt(np.maximum(49 - squared, 0)) - np.sqrt(13)
        return np.where(squared < 36, dome, 8 - pitch * np.abs(y - 10) + pitch * 4)

    building = plain(sampled_roof(28, 20, heights))
    assert building.status == "ok"
    top = max(face.rings[0][:, 2].max() for face in building.faces)
    assert top == pytest.approx(heights(10, 10), abs=0.2)
    rings = roof_areas(building)[:64].reshape(4, 16)
    assert rings.std(axis=1) / rings.mean(axis=1) == pytest.approx(0, abs=0.05)


def test_a_mansard_of_nine_planes_on_a_podium_is_no_dome():
    def heights(x, y):
        inset = 8 - np.maximum(np.abs(x - 10), np.abs(y - 10))
        return np.where(inset > 0, 8 + np.minimum(np.minimum(1.5 * inset, 2.2 + 0.4 * inset), 4.2), 5)

    assert len(roof_areas(plain(sampled_roof(28, 20, heights)))) <= 11

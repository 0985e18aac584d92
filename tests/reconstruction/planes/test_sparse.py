"""Tests of `roofnet.reconstruction.planes.sparse`."""

import numpy as np
import pytest
from shapely import affinity

import roofnet
from catalogue import box, roofs
from helpers.height_fields import scattered
from roofnet.geometry.frames import rotate


def town_house(x, y):
    """Return the height of a gable 5 m wide, with two level annexes of 15 m² behind it."""
    return np.where(x < 3, 14 - 1.2 * np.abs(y), np.where(x < 6, 9.0, 5.0))


@pytest.mark.parametrize("seed", range(4))
def test_the_small_faces_of_a_town_house_show_at_three_points_a_square_metre(seed):
    points = rotate(scattered(town_house, 18, 5, density=3, seed=seed), 0.4 * seed)
    footprint = affinity.rotate(box(-9, -2.5, 9, 2.5), 0.4 * seed, use_radians=True)
    made = roofnet.reconstruct(points, footprint, ground_height=0)
    tops = sorted(face.rings[0][:, 2].max() for face in roofs(made))
    assert tops == pytest.approx([5, 9, 14, 14], abs=0.1)


def test_a_handful_of_points_still_gives_a_roof():
    points = scattered(lambda x, y: 0 * x + 3, 3, 3, density=2)
    made = roofnet.reconstruct(
        points, box(-1.5, -1.5, 1.5, 1.5), ground_height=0, settings=roofnet.Settings(method="arrangement")
    )
    assert made.attributes["ridge_height"] == pytest.approx(3, abs=0.1)

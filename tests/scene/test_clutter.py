"""Tests of `roofnet.scene.clutter`."""

import numpy as np
import pytest

from helpers.towns import flat_hull, surveyed
from roofnet import Settings
from roofnet.scene.clusters import BuildingCluster
from roofnet.scene.outlines import buildings_in


def test_a_crown_and_wires_that_pass_for_a_building_are_left_out():
    points, codes, _ = surveyed(flat_hull(20, 20, 8, 8, 4), density=60)
    random = np.random.default_rng(0)
    crown = random.normal(size=(4000, 3))
    crown = crown / np.linalg.norm(crown, axis=1)[:, None] * random.normal(2.5, 0.3, (4000, 1)) + (26, 20, 4)
    wires = random.uniform((19.5, 20, 7), (20.1, 34, 7.05), (400, 3))
    members = np.vstack([points[codes == 6], crown[crown[:, 2] > 3], wires])
    ground = points[(codes == 2) & (np.hypot(points[:, 0] - 26, points[:, 1] - 20) > 2.5)]
    (house,) = buildings_in(BuildingCluster(members, ground, 90, is_sure=False), 0, Settings())
    # The crown reaches 4.5 m beyond the roof and the wires 10 m. Leaves level with the roof may stay.
    assert house.bounds == pytest.approx([16, 16, 24, 24], abs=1.3)
    assert (house.points[:, 2] > 6).mean() < 0.01

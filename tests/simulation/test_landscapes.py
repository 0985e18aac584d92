"""Tests of `roofnet.simulation.landscapes`."""

import numpy as np
import pytest
import shapely

from roofnet.simulation.flight import survey_town
from roofnet.simulation.landscapes import hillside
from roofnet.simulation.scanner import Survey
from roofnet.simulation.town import GROUND


@pytest.mark.parametrize("is_terraced", [False, True])
def test_the_ground_round_each_house_is_at_its_floor(is_terraced):
    random = np.random.default_rng(0)
    site = hillside(["gable"], 60, 0.25, random, is_terraced=is_terraced)
    points, codes, _ = survey_town(site.town, Survey(density=3), random)
    assert np.ptp(site.floors) > 2
    for house, floor in zip(site.houses, site.floors, strict=True):
        heights = points[(codes == GROUND) & shapely.contains_xy(house.plan().buffer(1), *points.T[:2]), 2]
        assert heights.min() < floor < heights.max()
        assert (np.ptp(heights) < 0.5) == is_terraced

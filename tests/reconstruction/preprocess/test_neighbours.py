"""Tests of `roofnet.reconstruction.preprocess.neighbours`."""

import pytest
from shapely import affinity, box

from catalogue import roofs
from helpers.sampled_scenes import ROOF, gable, sampled


@pytest.mark.parametrize("shift", [-0.5, 0.3, 0.6])
def test_a_footprint_out_of_place_takes_no_fin_of_the_next_roof(reconstruct_sampled, shift):
    plans = [box(x, 10, x + 6, 19) for x in (8, 14, 20, 26)]
    eaves = 5, 8, 6, 9
    tops = [(plan, gable(plan, height), ROOF) for plan, height in zip(plans, eaves, strict=True)]
    made = reconstruct_sampled(
        *sampled(*tops), {str(n): affinity.translate(plan, shift) for n, plan in enumerate(plans)}
    )
    for number, height in enumerate(eaves):
        house = made[str(number)]
        assert (house.status, len(roofs(house)), house.installations) == ("ok", 2, ())
        assert house.attributes["ridge_height"] == pytest.approx(height + 3.375, abs=0.1)

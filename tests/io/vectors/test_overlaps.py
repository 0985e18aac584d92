"""Tests of `roofnet.io.vectors.overlaps`."""

import pytest

from helpers.sampled_scenes import PODIUM, ROOF, TOWER, level, sampled, volume


def test_a_tower_on_its_podium_is_built_once(reconstruct_sampled):
    made = reconstruct_sampled(
        *sampled((PODIUM, level(5), ROOF), (TOWER, level(30), ROOF)), {"low": PODIUM, "high": TOWER}
    )
    assert volume(made["low"]) == pytest.approx((PODIUM - TOWER).area * 5, rel=0.01)
    assert volume(made["high"]) == pytest.approx(TOWER.area * 30, rel=0.01)

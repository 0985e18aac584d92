"""Tests of `roofnet.scene.crowding`."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from catalogue import write_tile
from helpers.towns import ORIGIN, found_in, gable_hull, surveyed
from roofnet.scene import crowding
from roofnet.scene.records import as_records


@given(st.integers(0, 99), st.integers(1, 30))
def test_thinning_bounds_each_cube_whatever_the_order_and_the_parts(seed, parts):
    random = np.random.default_rng(seed)
    records = as_records(random.normal(0, 0.5, (3000, 3)).round(1), random.integers(3, size=3000), 0)
    whole, crowds = crowding.thinned([records])
    with patch.object(crowding, "_BATCH", 100):
        pieced, same = crowding.thinned(np.array_split(random.permutation(records), parts))
    assert np.array_equal(np.sort(whole), np.sort(pieced))
    before, after = (
        np.unique(each["xyz"] // 0.5, axis=0, return_counts=True)[1] for each in (records, whole)
    )
    assert np.array_equal(after, np.minimum(before, 16)) and before.max() > 16
    assert crowds.count_before(whole["xyz"]) == same.count_before(whole["xyz"]) == len(records)


def test_a_very_dense_scene_is_thinned_and_still_counted_whole(tmp_path):
    points, codes, _ = surveyed(gable_hull(20), density=200)
    (house,) = found_in(write_tile(tmp_path / "tile.laz", points + ORIGIN, codes))
    assert house.attributes["roof_shape"] == "gable"
    assert house.attributes["point_count"] == pytest.approx((codes == 6).sum(), rel=0.03)
    assert house.attributes["point_density"] == pytest.approx(200, rel=0.2)

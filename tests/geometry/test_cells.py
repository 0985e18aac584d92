"""Tests of `roofnet.geometry.cells`."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from helpers.sampled_roofs import COURT
from helpers.strategies import randoms
from roofnet.geometry.cells import cut


@given(randoms, st.integers(0, 14), st.booleans(), st.sampled_from([1e-4, 0.07]))
def test_cells_tile_their_outline_and_merge_into_valid_regions(random, count, on_a_grid, precision):
    lines = list(random.uniform(-5, 30, (count, 2, 2)).round(0 if on_a_grid else 9))
    island = np.array([[1, 1], [3, 1], [3, 3], [1, 3], [1, 1]]) + random.uniform(0, 2, 2)
    cells, _ = cut(COURT, [*lines, island], precision)
    assert cells.areas.sum() == pytest.approx(COURT.area, abs=120 * precision)
    assert (cells.locate(cells.inner_points) == np.arange(len(cells))).all()

    labels, points = random.integers(0, 2, len(cells)), random.uniform(0, 20, (50, 2))
    found, (regions, numbers) = cells.locate(points), cells.merge(labels)
    plans = [
        shapely.Polygon(cells.vertices[outer], [cells.vertices[own] for own in holes])
        for outer, *holes in regions.rings()
    ]
    assert shapely.is_valid(plans).all()
    assert shapely.area(plans).sum() == pytest.approx(cells.areas.sum())
    for number, plan in enumerate(plans):
        is_within = shapely.contains_xy(plan, *points.T)
        assert (found[is_within] >= 0).all()
        assert (numbers[found[is_within]] == number).all()
        assert len(set(labels[numbers == number])) == 1

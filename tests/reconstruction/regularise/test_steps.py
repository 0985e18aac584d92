"""Tests of `roofnet.reconstruction.regularise.steps`."""

from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from catalogue import box, roof_of
from roofnet.geometry.cells import cut
from roofnet.model.cloud import Ground
from roofnet.model.roof import roof_of_cells
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.regularise.steps import regularise
from roofnet.reconstruction.solid.extrude import extrude

LOW, HIGH = (0, 0, 3), (0, 0, 6)


def regular(roof, footprint=None):
    points = np.array([[0, 0, 0], [0, 0, 20]])  # So that no face is out of the points' range of heights.
    cloud = SimpleNamespace(spacing=0.3, tolerance=0.15, footprint=footprint, ground=Ground(0, "given"))
    cloud.roof_points = cloud.raised_points = points
    return regularise(roof, cloud, Cost(0.09, 0.225, 0.6))


def step_with_a_jog(depth):
    high = box(0, 0, 5, 10) | box(0, 5, 5 + depth, 10)
    return roof_of((high.simplify(0), HIGH), ((box(0, 0, 10, 10) - high).simplify(0), LOW))


@pytest.mark.parametrize(("depth", "corners"), [(0.15, 6), (0.9, 8)])
def test_a_jog_goes_if_its_corners_cost_more_than_its_misfit(depth, corners):
    roof = regular(step_with_a_jog(depth))
    assert len(roof.vertices) == corners
    assert roof.cells.areas[roof.planes[:, 2] == 6] == pytest.approx(50 + 5 * depth, abs=0.2)


def test_a_strip_along_a_footprint_goes_and_the_footprint_stays():
    outline = box(0, 0, 10, 10)
    roof = regular(
        roof_of((box(0, 0, 9.9, 10), (0.5, 0, 3)), (box(9.9, 0, 10, 10), (-0.5, 0, 12.9))), outline
    )
    assert len(roof.faces) == 1
    assert roof.plans[0].hausdorff_distance(outline) < 1e-3


def test_the_tip_of_a_long_wedge_is_blunted():
    wedge = shapely.Polygon([(0, 0), (15, 0), (0, 1)])
    roof = regular(roof_of((wedge, LOW), (box(0, 0, 20, 10) - wedge, HIGH)), box(0, 0, 20, 10))
    (low,) = roof.plans[roof.planes[:, 2] == 3]
    assert shapely.minimum_clearance(low) > 0.18
    assert low.area > 0.9 * wedge.area


@pytest.mark.parametrize(("width", "is_level"), [(8.05, True), (9, False)])
def test_eaves_are_levelled_only_if_they_nearly_are(width, is_level):
    roof = regular(roof_of((box(0, 0, 4, 10), (0.75, 0, 3)), (box(4, 0, width, 10), (-0.75, 0, 9))))
    heights = np.unique(roof.heights(roof.cells.starts, roof.cells.owners).round(3))
    assert len(heights) == (2 if is_level else 3)
    assert not roof.is_step.any()


def test_a_roof_of_thousands_of_corners_is_regularised_throughout():
    jogged = shapely.Polygon([(1, 1), (3, 1), (3, 2), (3.1, 2), (3.1, 3), (1, 3)])
    units = [shapely.affinity.translate(jogged, x, y) for x in range(0, 80, 4) for y in range(0, 60, 4)]
    hall = box(0, 0, 80, 60) - shapely.union_all(units)
    roof = regular(roof_of((hall, LOW), *((unit, HIGH) for unit in units)))
    assert len(roof.vertices) == 4 + 4 * len(units)


@given(st.integers(0, 2**32).map(np.random.default_rng), st.integers(2, 14), st.booleans())
def test_any_roof_stays_a_valid_subdivision(random, count, has_footprint):
    outline = box(0, 0, 12, 9) - box(8, 6, 12, 9)
    cells, _ = cut(outline, list(random.uniform(-3, 15, (count, 2, 2))))
    planes = np.column_stack([random.uniform(-0.3, 0.3, (4, 2)), random.uniform(8, 11, 4)])
    roof = regular(
        roof_of_cells(cells, random.integers(0, 4, len(cells)), planes, "test"),
        outline if has_footprint else None,
    )
    whole = shapely.union_all(roof.plans)
    assert shapely.is_valid(roof.plans).all()
    assert shapely.area(roof.plans).sum() == pytest.approx(whole.area)
    assert whole.hausdorff_distance(outline) < (0.003 if has_footprint else 1)
    assert extrude(roof, 0).errors() == []

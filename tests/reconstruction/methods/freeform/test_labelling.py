"""Tests of `roofnet.reconstruction.methods.freeform.labelling`."""

from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from hypothesis import given

from helpers.strategies import randoms
from roofnet.geometry.cells import cut
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.methods.freeform.labelling import label_cells


def labelled(points, labels, lines, face=0.6):
    """Return the plane, level at 5 or 8 m, that each point's cell gets."""
    cloud = SimpleNamespace(
        points=points, spacing=0.3, inlier_distance=0.225, ground=SimpleNamespace(height=0.0)
    )
    planes, cost = np.array([[0, 0, 5.0], [0, 0, 8.0]]), Cost(0.1, 0.225, face)
    cells, _ = cut(shapely.box(0, 0, 10, 10), [np.array(line, float) for line in lines])
    found = label_cells(cells, SimpleNamespace(cloud=cloud, cost=cost, labels=labels, planes=planes))
    return found[cells.locate(points)]


GRID = [line for k in np.arange(0.5, 10, 0.5) for line in ([(k, -1), (k, 11)], [(-1, k), (11, k)])]


@given(randoms)
def test_stray_points_leave_a_step_straight(random):
    plan = random.uniform(0, 10, (1000, 2))
    truth = (plan[:, 0] > 5).astype(np.int64)
    labels = np.where(random.random(1000) < 0.1, 1 - truth, truth)
    found = labelled(np.column_stack([plan, 5.0 + 3 * labels]), labels, GRID, face=2.0)
    assert (found == truth).mean() > 0.98


@pytest.mark.parametrize(("face", "is_kept"), [(0.6, True), (2.0, False)])
def test_a_box_is_kept_only_if_it_is_worth_a_face(face, is_kept):
    plan = np.random.default_rng(0).uniform(0, 10, (1000, 2))
    labels = (np.abs(plan - 5) < 1).all(axis=1).astype(np.int64)
    assert labelled(np.column_stack([plan, 5.0 + 3 * labels]), labels, GRID, face).any() == is_kept

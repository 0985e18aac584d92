"""Minimum cuts, segments and the labelling of cells, against brute force."""

from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from catalogue import ROOFS
from roofnet.geometry.cells import cut
from roofnet.geometry.flow import minimum_cut
from roofnet.geometry.prisms import prism_distances
from roofnet.geometry.segments import near_pairs
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.methods.freeform.labelling import label_cells
from roofnet.reconstruction.preprocess.visibility import seen_from_above
from roofnet.reconstruction.solid.extrude import extrude

randoms = st.integers(0, 2**32).map(np.random.default_rng)


@given(randoms, st.integers(1, 8))
def test_no_cut_is_cheaper_than_the_minimum_one(random, count):
    supplies, links = random.normal(0, 1, count), random.integers(0, count, (3 * count, 2))
    capacities = random.uniform(0, 0.7, len(links))

    def value(is_source_side):
        severed = is_source_side[links[:, 0]] & ~is_source_side[links[:, 1]]
        return capacities @ severed - supplies @ is_source_side

    least = min(value(np.array(sides)) for sides in product((False, True), repeat=count))
    assert value(minimum_cut(supplies, links, capacities)) == pytest.approx(least)


@given(randoms, st.integers(1, 40), st.sampled_from([0.01, 0.5, 4]))
def test_near_pairs_are_those_of_geos(random, count, radius):
    points, segments = random.uniform(-2, 22, (60, 2)), random.uniform(0, 20, (count, 4))
    lines = shapely.linestrings(segments.reshape(-1, 2, 2))
    expected = np.argwhere(shapely.distance(shapely.points(points)[:, None], lines) < radius)
    assert near_pairs(points, segments, radius).tolist() == expected.tolist()


@pytest.mark.parametrize("name", ["step", "courtyard", "tower", "three levels", "annex"])
def test_distances_to_flat_prisms_are_those_to_their_solid(name):
    roof, points = ROOFS[name][0], np.random.default_rng(0).uniform((-2, -2, 1), (8, 8, 11), (2000, 3))
    found = prism_distances(
        points, roof.cells.locate(points), np.zeros(2000, bool), roof.cells, roof.planes, 0, 1.0
    )
    assert found == pytest.approx(np.minimum(extrude(roof, 0).distances(points), 1), abs=1e-6)


def labelled(points, labels, lines, face=0.6):
    """The plane, level at 5 or 8 m, that each point's cell gets."""
    cloud = SimpleNamespace(
        points=points, spacing=0.3, inlier_distance=0.225, ground=SimpleNamespace(height=0.0)
    )
    planes, cost = np.array([[0, 0, 5.0], [0, 0, 8.0]]), Cost(0.1, 0.225, face)
    cells, _ = cut(shapely.box(0, 0, 10, 10), [np.array(line, float) for line in lines])
    found, _ = label_cells(cells, SimpleNamespace(cloud=cloud, cost=cost, labels=labels, planes=planes))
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


def test_a_screen_under_glass_is_hidden_and_a_terrace_beside_it_is_not():
    plan = np.random.default_rng(0).uniform(0, (20, 10), (4000, 2))
    labels = np.where(plan[:, 0] > 10, 1, np.arange(4000) % 2)
    seen = seen_from_above(np.column_stack([plan, 5.0 - 2 * labels]), labels, 0.32)
    assert (seen[(labels == 0) | (plan[:, 0] > 10)] >= 0).all()
    assert (seen[(labels == 1) & (np.abs(plan - 5) < 4).all(axis=1)] < 0).mean() > 0.95

"""Tests of `roofnet.training.wall_sites`."""

import numpy as np
import pytest
import shapely
from roofnet.training.wall_sites import _footprints_of, town_clusters

from helpers.towns import LEVEL, flat_hull, gable_hull
from roofnet.simulation.town import BUILDING, ScannedBody, Town


def test_a_garage_joins_its_house_and_a_neighbour_does_not():
    hulls = [gable_hull(20), gable_hull(26), flat_hull(30.5, 20, 3, 6, 3), flat_hull(45, 40, 4, 4, 3)]
    town = Town(45, LEVEL, [ScannedBody.of_hulls([hull], BUILDING) for hull in hulls])
    # Half of the last shed lies beyond the survey's edge.
    assert shapely.area(_footprints_of(town).geometries) == pytest.approx([60, 78, 8], abs=0.1)


def test_the_footprints_of_a_simulated_town_lie_under_its_roofs():
    clusters = list(town_clusters([], seed=0, number=5))
    assert max(len(cluster.footprints) for cluster in clusters) > 2
    is_covered = [
        shapely.contains_xy(shapely.union_all(each.footprints).buffer(0.5), each.cloud.points[:, :2])
        for each in clusters
    ]
    assert np.concatenate(is_covered).mean() > 0.9


def test_an_overgrown_village_has_clusters_of_trees_beside_those_of_houses():
    clusters = list(town_clusters([], seed=0, number=13))
    assert {bool(len(cluster.footprints)) for cluster in clusters} == {False, True}
    assert all(cluster.is_fully_mapped for cluster in clusters)

"""Tests of `roofnet.training.wall_examples`, and of the mirroring of its layers."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from roofnet.training.wall_examples import LAYER_NAMES, MappedCluster, draw_examples, own_footprints
from roofnet.training.wall_unet import mirror_at_random
from shapely.affinity import rotate, translate

from helpers.clusters import two_roofs

WEST = shapely.box(-6, -5, 0, 5)
EAST = shapely.box(0, -5, 6, 5)


def cluster_of(*footprints, angle=0.0):
    cloud, planes = two_roofs(lambda x, y: 8 + 0.5 * y + (x > 0), angle)
    plans = [translate(rotate(plan, angle, (0, 0), True), *-cloud.origin[:2]) for plan in footprints]
    return MappedCluster(cloud, planes, np.array(plans), shapely.Polygon())


def layers_of(cluster):
    (example,) = draw_examples(cluster, 1, np.random.default_rng(0))
    return dict(zip(LAYER_NAMES, example.layers.astype(float), strict=True))


def test_the_party_wall_lies_on_the_step_between_two_footprints():
    layers = layers_of(cluster_of(WEST, EAST))
    assert layers["known"].all()
    assert np.median(layers["party_wall"][layers["step"] > 0]) > 0.5
    assert layers["party_wall"].sum() < 0.3 * layers["wall"].sum()


def test_nothing_is_learnt_of_the_wall_to_a_neighbour_that_the_map_lacks():
    layers = layers_of(cluster_of(WEST))
    assert layers["known"][layers["step"] > 0].mean() < 0.1
    assert layers["known"][layers["building"] > 0].mean() > 0.5


def test_a_gap_that_roofs_bridge_has_a_party_wall_and_no_building():
    layers = layers_of(cluster_of(translate(WEST, -0.8), translate(EAST, 0.8)))
    is_wall = layers["party_wall"] > 0.7
    assert is_wall.sum() > 10
    assert layers["building"][is_wall].mean() < 0.3


def test_a_cluster_that_is_left_out_gives_no_example():
    cluster = replace(cluster_of(WEST, EAST), left_out=shapely.box(-20, -20, 20, 20))
    assert not list(draw_examples(cluster, 1, np.random.default_rng(0)))


def test_footprints_that_lie_off_are_moved_onto_the_roofs():
    cluster = cluster_of()
    tree = shapely.STRtree([translate(WEST | EAST, 1, -1.5), shapely.box(5, 5, 20, 20)])
    (moved,) = own_footprints(cluster.cloud, cluster.planes, tree, max_shift=2)
    assert translate(moved, *cluster.cloud.origin[:2]).bounds == pytest.approx((-6, -5, 6, 5), abs=0.3)


def test_in_every_mirroring_the_slope_falls_downhill_and_along_the_walls():
    random = np.random.default_rng(0)
    for example in draw_examples(cluster_of(WEST, EAST, angle=0.3), 12, random):
        layers = dict(zip(LAYER_NAMES, mirror_at_random(example.layers, random).astype(float), strict=True))
        is_inner = (layers["depth"] > 0.7) & (layers["wall"] < 0.1)
        fall = (layers["normal_x"] + 1j * layers["normal_y"])[is_inner].mean()
        along_x, along_y = np.gradient(layers["height"])
        assert abs(np.angle(-(along_x + 1j * along_y)[is_inner].mean() / fall)) < 0.3
        walls = (layers["direction_cos"] + 1j * layers["direction_sin"])[is_inner].mean()
        assert abs(np.angle(fall**4 / walls)) < 0.2


def test_a_roof_without_a_footprint_is_learnt_as_no_building_where_the_map_is_complete():
    assert not list(draw_examples(cluster_of(), 1, np.random.default_rng(0)))
    layers = layers_of(replace(cluster_of(), is_fully_mapped=True))
    assert layers["known"].all() and layers["near_plane"].any()
    assert not layers["building"].any()

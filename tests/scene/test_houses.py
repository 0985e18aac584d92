"""Tests of `roofnet.scene.houses`."""

import numpy as np
import pytest

from helpers.clusters import two_roofs
from helpers.towns import flat_hull, found_in, gable_hull, tile_of
from roofnet.errors import ReconstructionError
from roofnet.geometry.frames import rotate
from roofnet.scene.evidence import WallEvidence
from roofnet.scene.houses import house_labels, without_hedges
from roofnet.scene.roof_maps import MapFrame


@pytest.mark.parametrize(
    ("hulls", "areas"),
    [
        ([gable_hull(20, length=30)], [180]),
        ([gable_hull(20, 15), gable_hull(20, 25, eaves=7)], [60, 60]),
        ([gable_hull(20), flat_hull(24.5, 20, 3, 6, 3)], [78]),
        ([gable_hull(20, length=14), rotate(gable_hull(-20, 24, 5, 8), -np.pi / 2)], [109]),
        ([flat_hull(15, 20, 8, 8, 6), flat_hull(24, 20, 8, 8, 6)], [64, 64]),
        ([flat_hull(14, 20, 9, 9, 6), flat_hull(26, 20, 9, 9, 6), flat_hull(20, 20, 3, 1.5, 6)], [83, 83]),
    ],
    ids=["one roof", "a step in the eaves", "a porch", "a wing", "a gap", "a neck"],
)
def test_a_cluster_splits_only_where_something_shows_a_boundary(tmp_path, hulls, areas):
    found = found_in(tile_of(tmp_path, *hulls))
    assert [building.footprint.area for building in found] == pytest.approx(areas, rel=0.12)


def drawn_evidence(cloud, building, party_wall):
    """Return evidence whose chances are functions of x and y about the middle of the roofs."""
    frame = MapFrame.around(cloud.points, 0)
    x, y = (frame.centres() + cloud.origin[:2]).T.reshape(2, *frame.shape)
    is_roof = (np.abs(x) < 6) & (np.abs(y) < 5)
    walls = party_wall(x, y).astype(np.float32)
    return WallEvidence(frame, is_roof * building(x, y), walls, walls, np.zeros((2, *frame.shape)))


@pytest.mark.parametrize(
    ("party_wall", "count"),
    [
        (lambda x, y: 0.9 * (np.abs(x) < 0.5) * (np.abs(y) > 1), 2),
        (lambda x, y: 0.9 * (np.abs(x) < 0.5) * (y > 2), 1),
        (lambda x, y: 0.9 * (np.abs(np.maximum(abs(x), abs(y)) - 3) < 0.5), 1),
        (lambda x, y: 0.46 * (np.abs(x) < 0.5), 2),
        (lambda x, y: 0.46 * (np.abs(x - 4) < 0.5), 1),
    ],
    ids=[
        "a wall with a gap",
        "a stub",
        "a wall round a piece with no facade",
        "a faint wall between halves",
        "a faint wall beside a strip",
    ],
)
def test_a_wall_parts_houses_if_it_is_likely_enough_along_its_length(party_wall, count):
    cloud, planes = two_roofs(lambda x, y: 6 + 0 * x)
    houses = house_labels(cloud, planes, drawn_evidence(cloud, lambda x, y: 1.0, party_wall))
    assert houses.max() + 1 == count


@pytest.mark.parametrize(("chance", "count"), [(0.46, 1), (1.0, 2)])
def test_within_one_plane_only_a_sure_wall_parts_houses(chance, count):
    cloud, planes = two_roofs(lambda x, y: 6 + 0 * x)
    evidence = drawn_evidence(cloud, lambda x, y: 1.0, lambda x, y: chance * (np.abs(x) < 0.5))
    assert house_labels(cloud, np.zeros_like(planes), evidence).max() + 1 == count


def test_points_where_the_network_sees_no_building_are_no_roof():
    cloud, planes = two_roofs(lambda x, y: 6 + 0 * x)
    evidence = drawn_evidence(cloud, lambda x, y: np.where(x < 2, 1, 0.3), lambda x, y: 0 * x)
    is_kept = without_hedges(cloud, planes, evidence) >= 0
    assert (cloud.points + cloud.origin)[is_kept, 0].max() == pytest.approx(3, abs=0.5)
    with pytest.raises(ReconstructionError, match="sees no building"):
        without_hedges(cloud, planes, drawn_evidence(cloud, lambda x, y: 0.0, lambda x, y: 0 * x))

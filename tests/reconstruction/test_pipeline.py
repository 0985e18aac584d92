"""Tests of `roofnet.reconstruction.pipeline`."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import roofnet
from catalogue import bare_scan, box, roof_of, roofs
from roofnet import ReconstructionError, Settings
from roofnet.geometry.frames import rotate
from roofnet.geometry.polygons import polygon_distances
from roofnet.model.shapes import SHAPES
from roofnet.reconstruction.methods.primitive.screening import Screening
from roofnet.reconstruction.selection import candidates
from roofnet.reconstruction.solid.validity import shell_errors
from roofnet.simulation.street import scanned_house


def errors_of(building):
    return shell_errors([face.rings for face in building.faces])


def coordinates(building):
    return np.concatenate([ring for face in building.faces for ring in face.rings])


@pytest.mark.parametrize("shape", SHAPES)
def test_any_simulated_house_gives_a_valid_solid(shape):
    for seed in range(12):
        building = roofnet.reconstruct(scanned_house(shape, (99, seed)).points)
        assert errors_of(building) == []
        assert building.status != "fallback"


@given(st.integers(0, 2**32), st.integers(0, 80), st.tuples(*[st.sampled_from([0, 0.01, 1, 8, 150])] * 3))
def test_any_cloud_gives_a_valid_solid_or_a_reason(seed, count, size):
    try:
        building = roofnet.reconstruct(np.random.default_rng(seed).random((count, 3)) * size)
    except ReconstructionError as error:
        assert "points" in str(error)
    else:
        assert errors_of(building) == []


def test_order_and_large_coordinates_change_nothing():
    points, shift = bare_scan("hip").round(3), np.array([600_000, 7_000_000, -40])
    here = roofnet.reconstruct(points)
    there = roofnet.reconstruct(np.random.default_rng(0).permutation(points) + shift, source_id="other")
    assert coordinates(there) - shift == pytest.approx(coordinates(here), abs=0.02)
    assert (coordinates(roofnet.reconstruct(points[::-1])) == coordinates(here)).all()


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        (np.empty((0, 3)), "too few points: 0"),
        (np.eye(3), "too few points: 3"),
        (np.linspace([0, 0, 0], [20, 9, 4], 100), "one line"),
        (np.random.default_rng(0).uniform(0, [1000, 1000, 20], (5000, 3)), "max_extent"),
    ],
)
def test_hopeless_points_fail_with_the_cause(points, cause):
    with pytest.raises(ReconstructionError, match=cause):
        roofnet.reconstruct(points)


def test_a_sparse_cloud_becomes_a_flagged_block():
    building = roofnet.reconstruct(bare_scan("gable", density=0.3, strips=1, roof_only=True))
    assert (building.status, building.attributes["method"], building.roof_type) == ("fallback", "block", None)
    assert "points a square metre" in building.attributes["reason"]
    assert errors_of(building) == []


def test_an_invalid_solid_gives_way_to_a_block(monkeypatch):
    # No repair joins two towers that stand apart.
    squares = [(box(x, 0, x + 2, 2), (0, 0, 3)) for x in (0, 3)]
    monkeypatch.setattr(Screening, "roof", lambda *_: roof_of(*squares))
    monkeypatch.setattr(candidates, "clip_roof", lambda roof, _: roof)
    building = roofnet.reconstruct(bare_scan("flat"), settings=Settings(method="primitive"))
    assert building.status == "fallback"
    assert "in 2 pieces" in building.attributes["reason"]
    assert errors_of(building) == []


def test_a_roof_that_no_primitive_explains_says_so():
    settings = Settings(method="primitive")
    found = [
        roofnet.reconstruct(scanned_house("compound", (5, n), 8).points, settings=settings) for n in range(8)
    ]
    assert sum(building.status == "poor_fit" for building in found) >= 6
    assert "1130" in {building.roof_type for building in found}


@pytest.mark.parametrize("seed", range(6))
def test_a_turned_or_mirrored_cloud_gives_the_same_roof(seed):
    points = scanned_house("compound", [seed], 12).points
    shift, mirror = np.array([654_321.9, 5_432_109.8, 7]), np.array([-1, 1, 1])
    first = roofnet.reconstruct(points)
    for there, back in (
        (lambda xyz: rotate(xyz, 1.234) + shift, lambda xyz: rotate(xyz - shift, -1.234)),
        (lambda xyz: xyz * mirror, lambda xyz: xyz * mirror),
    ):
        other = roofnet.reconstruct(there(points))
        for name in ("roof_shape", "network_shape", "network_confidence", "point_density"):
            assert other.attributes[name] == first.attributes[name]
        # The outline's walk starts at another corner, so a wall may move by part of the points' spacing.
        corners, faces = back(coordinates(other)), [face.rings for face in first.faces]
        assert len(roofs(other)) == len(roofs(first))
        assert polygon_distances(corners, faces).max() < 0.25
        assert other.attributes["volume"] == pytest.approx(first.attributes["volume"], rel=0.02)


def test_a_footprint_without_points_gets_no_solid():
    with pytest.raises(ReconstructionError, match="too few points in the footprint: 0"):
        roofnet.reconstruct(bare_scan("flat"), shapely.box(50, 50, 60, 60))

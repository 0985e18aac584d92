import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import roofnet
from catalogue import EAVES, RISE, bare_scan, house, is_valid, roofs, scanned
from roofnet import ReconstructionError, Settings
from roofnet.geometry.polylines import straight_runs, visvalingam
from roofnet.reconstruction.planes.growing import hough_normals
from roofnet.reconstruction.planes.ransac import ransac_plane
from roofnet.reconstruction.preprocess.prepare import prepare
from roofnet.simulation.compounds import compound_house
from roofnet.simulation.parts import prism, rectangle

METHODS = ["auto", "primitive", "template", "topology", "partition"]
COURT = shapely.box(0, 0, 24, 20) - shapely.box(7, 6, 17, 14)


def flat_points(plan, density=12):
    random = np.random.default_rng(0)
    points = random.uniform(plan.bounds[:2], plan.bounds[2:], (int(plan.envelope.area * density), 2))
    points = points[shapely.contains_xy(plan, *points.T)]
    return np.column_stack([points, random.normal(6, 0.03, len(points))])


@pytest.mark.parametrize("detection", ["growing", "ransac"])
@pytest.mark.parametrize("method", ["auto", "topology", "partition"])
def test_a_t_with_an_annex(method, detection):
    truth = compound_house("t_gable", np.random.default_rng(1))
    west = truth.plan().bounds[0]
    truth = type(truth)(
        "compound", (*truth.parts, prism("porch", rectangle(5, 5), -2).moved(west - 2.4, 0, 2.2))
    )
    points = scanned(truth.moved(0, 0, 0.4), density=15, roof_only=True)
    building = roofnet.reconstruct(points, settings=Settings(method=method, plane_detection=detection))
    assert building.attributes["method"] == method.replace("auto", "arrangement")
    assert is_valid(building)
    assert len(roofs(building)) == 5
    assert building.attributes["fit_rmse"] < 0.08


def test_a_plain_gable_stays_a_primitive_and_one_with_a_porch_keeps_its_name():
    assert roofnet.reconstruct(bare_scan("gable", density=15)).attributes["primitive"] == "gable"
    porch = prism("porch", rectangle(4, 7), -3).moved(5.9, 0, 3)
    attributes = roofnet.reconstruct(scanned(house("gable", porch), density=15)).attributes
    assert (attributes["method"], attributes["roof_shape"]) == ("arrangement", "gable")


@pytest.mark.parametrize(
    "plan",
    [
        shapely.Polygon([(0, 0), (20, 0), (20, 6), (7, 6), (7, 18), (0, 18)]),
        shapely.Polygon([(0, 0), (24, 0), (12, 14), (0, 14)]),
        COURT,
    ],
    ids=["L", "oblique", "courtyard"],
)
def test_outlines_are_regular(plan):
    plan = shapely.affinity.rotate(plan, 25)
    found = roofnet.reconstruct(flat_points(plan), settings=Settings(method="topology")).footprint
    assert shapely.get_num_coordinates(found) == shapely.get_num_coordinates(plan)
    assert found.hausdorff_distance(plan) < 0.35


@pytest.mark.parametrize("method", METHODS)
def test_every_method_follows_a_footprint_and_its_hole(method):
    truth = compound_house("t_gable", np.random.default_rng(2)).moved(0, 0, 0.3)
    plan = truth.plan().buffer(-0.2, join_style="mitre") - shapely.box(1, 1, 2.5, 2)
    building = roofnet.reconstruct(scanned(truth), plan, settings=Settings(method=method))
    assert building.status != "fallback"
    assert is_valid(building)
    assert building.footprint.hausdorff_distance(plan) < 0.002


def test_a_footprint_half_a_metre_off_gives_the_same_roof():
    building = roofnet.reconstruct(
        bare_scan("hip"), shapely.affinity.translate(house("hip").plan(), 0.4, 0.3)
    )
    assert building.attributes["roof_shape"] == "hip"
    assert min(face.area for face in roofs(building)) > 5
    assert building.attributes["ridge_height"] == pytest.approx(EAVES + RISE, abs=0.05)


@pytest.mark.parametrize(
    ("plan", "area"),
    [
        (shapely.Polygon([(0, 0), (10, 10), (10, 0), (0, 10)]), 50),
        (shapely.Polygon([(0, 0), (10, 0), (10, 5), (30, 5.0005), (10, 5.001), (10, 10), (0, 10)]), 100),
        (shapely.Polygon([(0, 0, 1), (0, 10, 1), (10, 10, 2), (10, 0, 2)]), 100),
        (shapely.Polygon([(0, 0), (10, 0), (10, 10), (0, 10)], [[(0, 5), (3, 4), (3, 6)]]), 97),
        (shapely.box(0, 0, 4, 10) | shapely.box(6, 0, 10, 10), 80),
    ],
    ids=["bow tie", "spike", "clockwise with heights", "hole on the edge", "two parts"],
)
def test_awkward_footprints(plan, area):
    building = roofnet.reconstruct(flat_points(shapely.box(0, 0, 10, 10)), plan)
    assert all(map(is_valid, (building, *building.parts)))
    assert building.footprint.area == pytest.approx(area, abs=0.5)


def test_a_footprint_without_points_gets_no_solid():
    with pytest.raises(ReconstructionError, match="too few points in the footprint: 0"):
        roofnet.reconstruct(bare_scan("flat"), shapely.box(50, 50, 60, 60))


def test_hough_normals_are_sharper_at_a_ridge():
    cloud = prepare(
        scanned(house("gable", angle=0), density=15, noise=0.01, roof_only=True), None, Settings()
    )
    x = cloud.points[:, 0] + cloud.origin[0]
    near = (np.abs(x) > 0.05) & (np.abs(x) < 0.3)
    fitted, voted = (
        np.median(np.abs(own[near, 0] - 0.6 * np.sign(x[near])))
        for own in (cloud.normals, hough_normals(cloud))
    )
    assert voted < fitted / 2


def test_ransac_aligns_a_plane_only_if_it_nearly_faces_an_allowed_way():
    random = np.random.default_rng(0)
    plan = random.uniform(0, 4, (80, 2))
    for facing, expected in ((0.02, 0.0), (0.4, 0.4)):
        points = np.column_stack([plan, -0.7 * plan @ (math.cos(facing), math.sin(facing))])
        x, y, z, _ = ransac_plane(points, np.array([0, math.pi / 2]), 0.1, random)
        assert (math.atan2(y, x), math.hypot(x, y) / z) == pytest.approx((expected, 0.7), abs=0.005)


@given(st.integers(0, 10**6))
def test_a_noisy_corner_is_two_runs(seed):
    steps = np.arange(0.15, 6, 0.3)
    corner = np.vstack([np.column_stack([steps, 0 * steps]), np.column_stack([0 * steps + 6, steps])])
    noisy = corner + np.random.default_rng(seed).normal(0, 0.05, corner.shape)
    first, second = straight_runs(noisy, np.array([0, math.pi / 2]), 0.1)
    assert first.line.meet(second.line) == pytest.approx((6, 0), abs=0.07)
    assert len(visvalingam(noisy, 1.5)) == 3


def test_a_border_that_jogs_between_parallel_lines_still_parts_its_planes():
    points = flat_points(shapely.box(0, 0, 10, 40), density=8)
    points[points[:, 0] > 5 + 0.5 * (points[:, 1] > 20), 2] += 2
    building = roofnet.reconstruct(points, shapely.box(0, 0, 10, 40))
    assert building.attributes["fit_share"] > 0.98


@pytest.mark.parametrize("angle", [0, 1, 2])
def test_a_round_footprint_of_many_vertices_keeps_its_primitive(angle):
    footprint = shapely.Point(0, 0).buffer(3.9, 128)
    building = roofnet.reconstruct(scanned(house("gable", angle=angle), roof_only=True), footprint)
    assert building.attributes["method"] == "primitive"
    assert building.footprint.hausdorff_distance(footprint) < 0.01


def test_points_on_a_few_exact_lines_make_no_upright_plane():
    for random in map(np.random.default_rng, range(60)):
        points = np.column_stack(
            [random.integers(0, 3, 120) * 3.75, random.uniform(0, 3, 120), random.normal(5, 0.03, 120)]
        )
        assert is_valid(
            roofnet.reconstruct(
                points, shapely.box(0, 0, 11.25, 3), settings=Settings(plane_detection="ransac")
            )
        )


def test_a_large_void_of_any_shape_is_a_courtyard():
    court = shapely.Polygon([(6, 6), (36, 8), (10, 34)])
    building = roofnet.reconstruct(flat_points(shapely.box(0, 0, 42, 40) - court, density=4))
    assert not building.footprint.contains(court.centroid)

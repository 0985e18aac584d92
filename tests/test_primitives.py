import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import approx_fprime

import roofnet
from catalogue import EAVES, LENGTH, RISE, TOPS, WIDTH, bare_scan, house, scanned
from roofnet import Settings
from roofnet.evaluation.metrics import geometric_figures
from roofnet.geometry.frames import rotate
from roofnet.geometry.outline import Rectangle
from roofnet.model.shapes import SHAPES
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.methods.primitive.curved import CURVED_PRIMITIVES
from roofnet.reconstruction.methods.primitive.estimate import ridges
from roofnet.reconstruction.methods.primitive.library import GABLE, PRIMITIVES
from roofnet.reconstruction.methods.primitive.objective import cost
from roofnet.reconstruction.methods.primitive.optimise import optimise
from roofnet.reconstruction.methods.primitive.problem import Problem
from roofnet.reconstruction.methods.primitive.screening import screen_primitives
from roofnet.reconstruction.preprocess.prepare import prepare
from roofnet.simulation.houses import Tree
from roofnet.simulation.parts import prism, rectangle, ridged, sloped

each_primitive = pytest.mark.parametrize(
    "primitive",
    PRIMITIVES + CURVED_PRIMITIVES[::3] + CURVED_PRIMITIVES[-2:],
    ids=lambda primitive: primitive.name,
)


def corner_error(building, truth):
    return geometric_figures(building.faces, [], truth.main_roof(), None)["corner_rmse"]


@each_primitive
def test_declarations_are_linear(primitive):
    values = np.random.default_rng(0).uniform(1, 5, len(primitive.names))
    named = SimpleNamespace(**dict(zip(primitive.names, values, strict=True)))
    matrix, constants = primitive.limit_terms
    assert primitive.basis @ values == pytest.approx(np.array(primitive.corners(named)))
    assert (matrix @ values + constants)[2:] == pytest.approx(primitive.inequalities(named))
    assert primitive.guess or primitive.loosens


@each_primitive
def test_each_can_be_proposed_and_started(primitive):
    assert primitive.shape in SHAPES
    assert primitive.guess or primitive.loosens in [
        own.name for own in PRIMITIVES[: PRIMITIVES.index(primitive)]
    ]


@each_primitive
def test_the_cost_has_the_exact_gradient(primitive):
    random = np.random.default_rng(1)
    values = np.array([0.2, -0.3, 0.4, 8, 12, 1, *random.uniform(1, 3, len(primitive.parameters))])
    points = random.uniform([-6, -8, 0], [6, 8, 4], (200, 3))
    terms = Problem(points, 0.8, Rectangle(0, 0, 0.3, 7, 13), 0.5, 9, 0, None).terms(primitive)
    numeric = approx_fprime(values, lambda values: cost(values, terms)[0], 1e-7)
    assert cost(values, terms)[1] == pytest.approx(numeric, abs=1e-3)


@pytest.mark.parametrize("ceiling", [6.5, 7, 7.5])
def test_slsqp_keeps_its_limits_to_a_millimetre(ceiling):
    points = scanned(house("gable"), roof_only=True)
    problem = Problem(points, 0.5, Rectangle(0, 0, 0, 7.5, 11), 0.1, ceiling)
    values = optimise(GABLE, np.array([0, 0, 0, 8, 12, 5, 3.0]), problem)
    assert values[5] + values[6] == pytest.approx(ceiling, abs=0.001)
    assert values[3] * values[4] < problem.max_area() + 0.01


def test_a_failed_solve_is_logged_and_gives_nothing(caplog):
    # No roof is both over the ground and under this ceiling.
    problem = Problem(scanned(house("gable")), 0.5, Rectangle(0, 0, 0, 8, 12), 0.1, -1, 0, 1)
    with caplog.at_level("DEBUG", "roofnet"):
        assert optimise(GABLE, np.array([0, 0, 0, 8, 12, 5, 3.0]), problem) is None
    assert "SLSQP failed on gable" in caplog.text


def test_each_ridge_of_a_cross_is_a_start():
    along = np.linspace(-6, 6, 30)[:, None]
    highest = np.vstack([along * (math.cos(angle), math.sin(angle), 0) for angle in (0.3, 1.4)])
    assert sorted(angle for _, _, angle in ridges(highest, 0.2)) == pytest.approx([0.3, 1.4], abs=0.02)


def test_standard_errors_cover_the_truth_and_shrink_with_the_density():
    errors = []
    for density in (3, 30):
        building = roofnet.reconstruct(scanned(house("gable"), density=density))
        values, face = building.attributes, building.faces[0]
        for name, truth in {"width": 8, "length": 12, "rise": 3}.items():
            assert abs(values[name] - truth) < 4 * values[f"{name}_error"]
        assert abs(face.slope - math.degrees(math.atan(0.75))) < 4 * face.attributes["slope_error"]
        errors.append([values["width_error"], values["orientation_error"], face.attributes["azimuth_error"]])
    assert (np.array(errors[0]) > errors[1]).all()


@pytest.mark.parametrize("angle", [0, 0.5, 2, 4])
@pytest.mark.parametrize("shape", TOPS)
def test_each_shape_is_named_and_recovered(shape, angle):
    truth = house(shape, angle=angle)
    building = roofnet.reconstruct(scanned(truth))
    assert building.status == "ok"
    assert building.attributes["primitive"] == building.attributes["network_shape"] == shape
    assert corner_error(building, truth) < 0.15  # Under half the spacing of the points.


def test_parameters_are_those_of_the_roof():
    found = roofnet.reconstruct(bare_scan("hip", density=20)).attributes
    expected = {"width": WIDTH, "length": LENGTH, "rise": RISE, "ridge_length": 5, "eave_height": EAVES}
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=0.15)
    assert found["orientation"] % 180 == pytest.approx(180 - math.degrees(0.5), abs=0.5)


def test_an_off_centre_ridge_makes_an_asymmetric_gable():
    top = TOPS["gable"].copy()
    top[4:, 0] = 1.5
    truth = house("gable", top=top)
    building = roofnet.reconstruct(scanned(truth))
    assert building.attributes["primitive"] == "asymmetric_gable"
    assert corner_error(building, truth) < 0.15


def test_a_ridge_may_run_along_the_short_side():
    truth = house("gable", top=ridged(14, 6, 3, 6))
    assert corner_error(roofnet.reconstruct(scanned(truth)), truth) < 0.15


def test_a_hip_without_a_ridge_is_a_pyramid():
    building = roofnet.reconstruct(scanned(house("hip", top=ridged(8, 8.1, 3, 0.1))))
    assert building.attributes["roof_shape"] == "pyramid"


def test_a_flat_roof_may_fall_to_its_drains():
    building = roofnet.reconstruct(scanned(house("flat", top=sloped(20, 20, 0.8))))
    assert (building.attributes["roof_shape"], building.attributes["fit_share"]) == (
        "flat",
        pytest.approx(1, abs=0.02),
    )


@pytest.mark.parametrize("shape", ["gable", "hip", "pyramid"])
def test_tree_chimney_porch_walls_and_ground_do_not_move_the_roof(shape):
    porch = prism("porch", rectangle(2.5, 4, 2.5), 0).moved(-5)
    chimney = prism("chimney", rectangle(0.9, 0.9, 10), 5).moved(1, 1)
    truth = house(shape, porch, chimney, trees=(Tree(np.array([4, 3, 12.0]), np.full(3, 3.0), 0.15),))
    points = scanned(truth, margin=3, look_angle=25)
    primitive, whole = (
        roofnet.reconstruct(points, settings=Settings(method=name)) for name in ("primitive", "auto")
    )
    assert primitive.attributes["roof_shape"] == whole.attributes["roof_shape"] == shape
    assert corner_error(primitive, truth) < 0.2
    # `auto` keeps the porch, which no primitive has.
    assert whole.footprint.area == pytest.approx(truth.plan().area, rel=0.06)
    assert whole.attributes["eave_height"] == pytest.approx(2.5, abs=0.1)


def test_a_greenhouse_is_its_roof_and_not_the_ground_under_it():
    truth = house("gable")
    points = scanned(truth, density=12, roof_only=True)
    points[np.random.default_rng(0).random(len(points)) < 0.6, 2] = 0
    building = roofnet.reconstruct(points)
    assert corner_error(building, truth) < 0.25
    assert building.attributes["ground_height"] == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize("angle", [0, 2.2])
@pytest.mark.parametrize(("every", "has_footprint"), [(6, False), (30, False), (12, True), (10**6, True)])
def test_a_gable_with_one_side_dark_is_completed(every, has_footprint, angle):
    points = scanned(house("gable", angle=0), roof_only=True)
    points = rotate(points[(points[:, 0] < 0) | (np.arange(len(points)) % every == every - 1)], angle)
    footprint = house("gable", angle=angle).plan() if has_footprint else None
    building = roofnet.reconstruct(points, footprint)
    assert building.attributes["roof_shape"] == "gable"
    assert building.attributes["ridge_height"] == pytest.approx(EAVES + RISE, abs=0.2)
    assert building.footprint.area == pytest.approx(WIDTH * LENGTH, rel=0.05)
    assert building.status == "poor_fit"
    assert "mirror image" in building.attributes["reason"]


@pytest.mark.parametrize("shift", [1.2, 3])
def test_a_shed_in_a_footprint_that_is_out_of_place_stays_a_shed(shift):
    footprint = house("shed", angle=0).moved(shift, 0, 0).plan()
    building = roofnet.reconstruct(scanned(house("shed", angle=0), roof_only=True), footprint)
    assert building.attributes["roof_shape"] == "shed"


def test_an_empty_corner_is_cut_out():
    points = scanned(house("gable", angle=0), roof_only=True)
    building = roofnet.reconstruct(rotate(points[(points[:, 0] < 1.5) | (points[:, 1] < 2)], 1))
    assert building.attributes["roof_shape"] == "gable"
    assert building.faces[-1].area == pytest.approx(WIDTH * LENGTH - 2.5 * 4, abs=3)


def test_the_fit_overrules_a_network_that_is_sure_and_wrong():
    cloud = replace(prepare(bare_scan("gable"), None, Settings()), proposals={"flat": 0.999, "gable": 0.001})
    roof = screen_primitives(cloud, Cost.of(cloud, 1), Settings()).roof()
    assert (roof.shape, roof.parameters["shapes_fitted"]) == ("gable", "flat gable")


def test_the_next_choice_is_fitted_only_when_the_network_is_unsure():
    cloud = prepare(bare_scan("hip"), None, Settings())
    for probability, expected in ((0.99, "hip"), (0.6, "hip pyramid")):
        proposed = replace(cloud, proposals={"hip": probability, "pyramid": 1 - probability})
        assert (
            screen_primitives(proposed, Cost.of(cloud, 1), Settings()).roof().parameters["shapes_fitted"]
            == expected
        )


def test_the_limit_on_rise_holds_only_when_set():
    points = bare_scan("gable", roof_only=True)
    free = roofnet.reconstruct(points, ground_height=2.5).attributes
    held = roofnet.reconstruct(
        points, ground_height=2.5, settings=Settings(method="primitive", max_rise_to_wall=1)
    ).attributes
    assert free["rise"] == pytest.approx(RISE, abs=0.1)
    assert held["ridge_height"] - held["eave_height"] <= held["eave_height"] - 2.5 + 0.05

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import approx_fprime
from scipy.spatial.distance import cdist

import roofnet
from catalogue import bare_scan, is_valid, roofs, scanned
from roofnet import InputError, Settings
from roofnet.evaluation.metrics import corners
from roofnet.geometry.polygons import polygon_distances
from roofnet.reconstruction.methods.template.coverage import (
    cell_neighbours,
    even_samples,
    exact_moments,
    sampled_moments,
)
from roofnet.reconstruction.methods.template.expressions import parse_expression, parse_relation
from roofnet.reconstruction.methods.template.fitting import Energy, Placed, Target
from roofnet.reconstruction.methods.template.library import load_templates
from roofnet.simulation.compounds import FORMS, compound_house
from roofnet.simulation.houses import Tree
from roofnet.simulation.truth import true_roof

GABLE = """version = 1
shape = "gable"
faces = ["a b f e", "e f c d"]
equalities = ["a.x = d.x = e.x", "b.x = c.x = f.x", "a.y = b.y", "c.y = d.y",
    "e.y = f.y", "e.z = f.z", "a.z = b.z = c.z = d.z"]
inequalities = ["a.y + 1 <= e.y <= d.y - 1"]
parameters = { rise = "e.z - a.z" }
[vertices]
a = [0, 0, 0]
b = [9, 0, 0]
c = [9, 6, 0]
d = [0, 6, 0]
e = [0, 3, 2]
f = [9, 3, 2]
"""


def hausdorff(building, truth):
    gaps = cdist(corners(roofs(building)), corners(true_roof(truth)))
    return max(gaps.min(axis=0).max(), gaps.min(axis=1).max())


def test_every_shipped_template_has_a_simulated_form():
    assert set(load_templates()) == set(FORMS)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_is_found_without_help(form):
    truth = compound_house(form, np.random.default_rng(4)).moved(0, 0, 2.2)
    building = roofnet.reconstruct(scanned(truth, roof_only=True), settings=Settings(method="template"))
    assert building.attributes["template"] == form
    assert is_valid(building)
    assert hausdorff(building, truth) < 0.7  # Two point spacings.


@pytest.mark.parametrize(("form", "code"), [("half_hip", "1050"), ("mansard", "1060")])
def test_auto_names_a_roof_by_its_template(form, code):
    assert (
        roofnet.reconstruct(scanned(compound_house(form, np.random.default_rng(0)), density=15)).roof_type
        == code
    )


def test_a_rough_placement_in_clutter_gives_the_roof_and_its_inliers():
    truth = compound_house("l_hip", np.random.default_rng(0))
    low, high = np.reshape(truth.plan().bounds, (2, 2))
    truth = replace(truth, trees=(Tree(np.append(high, 9), np.full(3, 3.5), 0.4),)).moved(0, 0, 0.3)
    points = scanned(truth, margin=8)
    fit = roofnet.fit_template(
        points, "l_hip", centre=(low + high) / 2 + 0.7, size=high - low, orientation=-12
    )
    assert hausdorff(fit.building, truth) < 0.5
    is_on_roof = polygon_distances(points, [face.rings for face in true_roof(truth)]) < 0.15
    assert (fit.inliers == is_on_roof).mean() > 0.98
    with pytest.raises(InputError, match="l_hip"):
        roofnet.fit_template(points, "igloo", centre=(0, 0), size=(9, 9))


@pytest.mark.parametrize("is_exact", [False, True])
def test_the_energy_has_the_exact_gradient(is_exact):
    random, template = np.random.default_rng(0), load_templates()["t_hip"]
    points = random.uniform((0, -5, 0), (16, 8, 3), (120, 3))
    energy = Energy(Placed(template, template.example, 0.1, False), Target(points, 1, 0.05, is_exact), 1.5)
    values = random.normal(0, 0.1, template.basis.shape[1] + 1)
    assert energy(values)[1] == pytest.approx(
        approx_fprime(values, lambda own: energy(own)[0], 1e-7), abs=2e-3, rel=1e-3
    )


@pytest.mark.parametrize(("count", "reach"), [(5, 14), (60, 14), (300, 14), (300, 4)])
def test_samples_approach_the_exact_integral(count, reach, monkeypatch):
    """Points that reach over a part of the roof only have long cells, which their nearest do not bound."""
    monkeypatch.setattr("roofnet.reconstruction.methods.template.coverage._SAMPLES", 100_000)
    template = load_templates()["gambrel"]
    vertices, triangles = template.example, template.triangles
    points = np.random.default_rng(0).uniform((0, 0, 0), (reach, 8, 4), (count, 3))
    points = points[np.argsort(points[:, 0])]
    exact = exact_moments(vertices, triangles, points, cell_neighbours(points))
    sampled = sampled_moments(even_samples(vertices, triangles), vertices, triangles, points)
    assert exact == pytest.approx(sampled, rel=0.002, abs=0.002)


def test_a_users_template_is_fitted(tmp_path):
    (tmp_path / "mine.toml").write_text(GABLE)
    settings = Settings(templates=tmp_path)
    fit = roofnet.fit_template(
        bare_scan("gable"),
        "mine",
        centre=(0, 0),
        size=(12, 8),
        orientation=-math.degrees(0.5) - 90,
        settings=settings,
    )
    assert (fit.building.roof_type, fit.building.parameters["rise"]) == ("1030", pytest.approx(3, abs=0.15))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("version = 1", "version = 2", "version"),
        ("a.y = b.y", "a.y = __import__('os').y", "not a sum"),
        ("a.y = b.y", "a.y = g.y", "no vertex"),
        ("a.y = b.y", "a.y = c.y", "break"),
        ("a.y = b.y", "a.y = 0", "free to move"),
        ("a.y = b.y", "a.y <= b.y", "must compare"),
        ('"a b f e"', '"a f b e"', "no simple polygon"),
        ('"a b f e", "e f c d"', '"a b f e"', "in no face"),
        ('"a b f e"', '"a b c e"', "not planar"),
        ('"gable"', '"igloo"', "shape"),
        ("[vertices]", "[vertices", "line"),
    ],
)
def test_a_faulty_template_is_refused_with_file_and_cause(tmp_path, old, new, cause):
    (tmp_path / "mine.toml").write_text(GABLE.replace(old, new))
    with pytest.raises(InputError, match=f"mine.toml: .*{cause}"):
        load_templates(tmp_path)


def test_expressions():
    assert parse_expression("-a.x + 2 * b.z - .5 + b.z", ["a", "b"]).tolist() == [-1, 0, 0, 0, 0, 3, -0.5]


@given(st.text("ab.xz +-*=<>12()", max_size=20))
def test_any_text_is_a_relation_or_a_value_error(text):
    try:
        rows = parse_relation(text, ["a", "b"], ["=", "<="])
    except ValueError as error:
        assert str(error)
    else:
        assert np.isfinite(rows).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_gambrel_is_no_hangar(seed):
    truth = compound_house("gambrel", np.random.default_rng(seed))
    assert roofnet.reconstruct(scanned(truth, density=12)).attributes["template"] == "gambrel"


@pytest.mark.parametrize("seed", range(4))
def test_a_mansard_is_named_though_it_has_fewer_corners_than_most_roofs_of_eight_faces(seed):
    house = compound_house("mansard", np.random.default_rng(seed))
    assert roofnet.reconstruct(scanned(house, density=8)).attributes["roof_shape"] == "mansard"

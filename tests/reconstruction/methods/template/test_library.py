"""Tests of `roofnet.reconstruction.methods.template.library`."""

import math

import pytest

import roofnet
from catalogue import bare_scan
from roofnet import InputError, Settings
from roofnet.reconstruction.methods.template.library import load_templates
from roofnet.simulation.compounds import FORMS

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


def test_every_shipped_template_has_a_simulated_form():
    assert set(load_templates()) == set(FORMS)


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

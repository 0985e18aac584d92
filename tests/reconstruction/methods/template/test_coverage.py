"""Tests of `roofnet.reconstruction.methods.template.coverage`."""

import numpy as np
import pytest

from roofnet.reconstruction.methods.template.coverage import (
    cell_neighbours,
    even_samples,
    exact_moments,
    sampled_moments,
)
from roofnet.reconstruction.methods.template.library import load_templates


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

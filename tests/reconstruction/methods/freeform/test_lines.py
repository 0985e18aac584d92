"""Tests of `roofnet.reconstruction.methods.freeform.lines`, and of what the arrangement makes of them."""

from dataclasses import replace

import numpy as np
import pytest

from helpers.sampled_roofs import plain, sampled_roof
from roofnet.reconstruction.methods.freeform import arrangement, lines


def roof_rings(points):
    faces = plain(points, method="arrangement").faces
    return sorted(
        (face.rings[0] for face in faces if face.kind == "RoofSurface"), key=lambda r: r[:, 2].max()
    )


def test_the_ridge_between_two_gentle_slopes_is_one_line():
    points = sampled_roof(50, 16, lambda _, y: 8 - 0.035 * np.abs(y - 8))
    points[:, 2] += np.random.default_rng(1).normal(0, 0.04, len(points))
    assert [len(ring) for ring in roof_rings(points)] == [4, 4]


def test_a_round_tower_on_a_podium_is_an_even_polygon():
    _, tower = roof_rings(sampled_roof(26, 20, lambda x, y: np.where(np.hypot(x - 10, y - 10) < 7, 15, 6)))
    sides = np.hypot(*(tower - np.roll(tower, 1, axis=0))[:, :2].T)
    assert len(sides) >= 12
    assert sides == pytest.approx(sides.mean(), rel=0.15)
    assert np.hypot(*(tower[:, :2] - 10).T) == pytest.approx(7, abs=0.3)


def test_a_second_cut_fits_no_border_again(monkeypatch):
    cuts = []
    cut = arrangement.crease_and_step_lines
    monkeypatch.setattr(
        arrangement, "crease_and_step_lines", lambda *given: cuts.append(given) or cut(*given)
    )
    roof_rings(sampled_roof(20, 10, lambda x, y: np.where(x < 10, 9, 6) - 0.5 * np.abs(y - 5)))
    segmentation, _ = cuts[-1]
    afresh = cut(replace(segmentation, fitted_borders={}), 3)
    monkeypatch.delattr(lines, "fit_chain")
    again = cut(segmentation, 3)
    assert again.creases and again.steps
    assert np.array_equal(again.creases + again.steps, afresh.creases + afresh.steps)

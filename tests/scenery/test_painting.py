"""Tests of `roofnet.scenery.painting`."""

import numpy as np
import pytest

from roofnet import Face
from roofnet.scenery.charts import Chart, Picture
from roofnet.scenery.painting import RoofView

CHART = Chart.over((0, 0, 12, 8), 0.2)
SLOPES = [
    Face("RoofSurface", (np.array([[0.0, 0, 5], [12, 0, 5], [12, 4, 8], [0, 4, 8]]),)),
    Face("RoofSurface", (np.array([[12.0, 8, 5], [0, 8, 5], [0, 4, 8], [12, 4, 8]]),)),
]


@pytest.mark.parametrize(("thing", "least", "most"), [("crown", 16, 40), ("penthouse", 0, 0), ("wire", 0, 0)])
def test_only_what_is_rough_and_wide_hides_a_roof(thing, least, most):
    random = np.random.default_rng(0)
    x, y = random.uniform((4, 2), (8, 6), (160, 2)).T
    points = {
        "crown": np.column_stack([x, y, random.uniform(9, 13, 160)]),
        "penthouse": np.column_stack([x, y, random.normal(10, 0.02, 160)]),
        "wire": np.linspace((0, 1, 12), (12, 7, 12), 12),
    }[thing]
    assert least <= RoofView(CHART, SLOPES).under_crowns(points, 0.32).sum() * 0.2**2 <= most


def test_what_is_hidden_takes_the_colour_of_its_own_face():
    x, y = np.meshgrid(*CHART.middles())
    is_hidden = np.hypot(x - 6, y - 4) < 3
    true = np.where(y < 4, 200, 80)[..., None].repeat(3, axis=2).astype(np.float32)
    picture = Picture(np.where(is_hidden[..., None], 0, true), np.ones_like(is_hidden))
    view = RoofView(CHART, SLOPES)
    assert view.completed(picture, is_hidden)[is_hidden] == pytest.approx(true[is_hidden])
    assert view.completed(picture, picture.is_known) is None

"""Tests of `roofnet.scenery.charts`."""

import io

import numpy as np
from PIL import Image

from roofnet.scenery import charts


def test_charts_keep_their_own_colours_in_an_atlas_that_coarsens_until_they_fit(monkeypatch):
    monkeypatch.setattr(charts, "_LARGEST_ATLAS", 400)
    random = np.random.default_rng(0)
    corners = random.uniform(5e5, 5e5 + 200, (40, 2))
    boxes = np.hstack([corners, corners + random.uniform(1, 30, (40, 2))])
    sheet = charts.Sheet(boxes, 0.1)
    placements = [
        sheet.paint(row, np.full((*chart.shape, 3), 6.0 * row)) for row, chart in enumerate(sheet.charts)
    ]
    image = np.asarray(Image.open(io.BytesIO(sheet.as_jpeg())))
    assert 250 < max(image.shape) <= 400
    for row, (box, placement) in enumerate(zip(boxes, placements, strict=True)):
        u, v = charts.coordinates_on(placement, box.reshape(2, 2)).T
        found = image[((1 - v) * image.shape[0]).astype(int), (u * image.shape[1]).astype(int)]
        assert np.abs(found - 6.0 * row).max() < 5

"""Tests of `roofnet.report.scenery`."""

import base64
import io
import json

import numpy as np
from PIL import Image
from scipy.spatial import Delaunay

from helpers.hillside import cracks_in
from roofnet import TerrainPatch
from roofnet.model.texture import Atlas
from roofnet.report import scenery


def test_images_shrink_alike_once_they_are_too_many(monkeypatch):
    monkeypatch.setattr(scenery, "_MOST_PIXELS", 25_000)
    images = scenery.PageImages()
    for shade in (0, 60, 120, 60, 180):
        Image.new("L", (100, 100), shade).save(file := io.BytesIO(), "PNG")
        assert images.number_of(Atlas(file.getvalue())) == shade // 60
    assert images.number_of(Atlas(file.getvalue()[:60])) == -1
    assert [Image.open(io.BytesIO(base64.b64decode(text))).size for text in images.as_texts()] == [
        (60, 60)
    ] * 4


def test_terrain_of_too_many_triangles_is_made_coarser_and_its_patches_still_meet(monkeypatch):
    monkeypatch.setattr(scenery, "_MOST_TRIANGLES", 1000)
    terrain = scenery.PageTerrain()
    plan = np.argwhere(np.ones((21, 21))).astype(float)
    for west in (0, 20):
        x, y = (plan + np.array([west, 0])).T
        terrain.add(TerrainPatch("a", np.column_stack([x, y, np.sin(x + y)]), Delaunay(plan).simplices), -1)
    patches = json.loads(terrain.as_json(np.zeros(3)))
    triangles = np.concatenate(
        [
            np.reshape(steps, (-1, 3)).cumsum(axis=0)[np.cumsum(rows).reshape(-1, 3)]
            for steps, rows, *_ in patches
        ]
    )
    assert terrain.is_reduced and len(triangles) < 1000 and cracks_in(triangles / 100) == []

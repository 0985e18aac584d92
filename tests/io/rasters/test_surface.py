"""Tests of `roofnet.io.rasters.surface`."""

import numpy as np
import pytest
import rasterio
import rasterio.shutil

import roofnet
from catalogue import HERE, write_footprints
from roofnet import InputError


def write_raster(path, heights):
    place = rasterio.Affine(0.5, 0, HERE[0], 0, -0.5, HERE[1] + 40)
    with rasterio.open(path, "w", None, 80, 80, len(heights), "EPSG:28992", place, "float32", -99) as raster:
        raster.write(heights.astype("float32"))
    return path


def test_a_surface_model_is_a_tile_with_or_without_terrain_and_footprints(tmp_path, monkeypatch):
    y, x = np.mgrid[39.75:0:-0.5, 0.25:40:0.5]
    heights = np.where((abs(x - 20) < 4) & (abs(y - 14) < 6), 9 - 0.7 * abs(x - 20), 1)
    heights = np.where(y > 37, -99, heights + np.random.default_rng(0).normal(0, 0.02, x.shape))
    (folder := tmp_path / "rasters").mkdir()
    surface, dem = write_raster(folder / "a.tif", heights[None]), write_raster(folder / "b.tif", 0 * x[None])
    (house,) = roofnet.reconstruct_files(surface)
    assert (house.attributes["roof_shape"], house.crs) == ("gable", "EPSG:28992")
    assert house.footprint.bounds == pytest.approx(np.add(np.tile(HERE[:2], 2), (16, 8, 24, 20)), abs=0.3)
    assert house.attributes["ground_height"] == pytest.approx(1, abs=0.05)

    rasterio.shutil.copy(surface, tmp_path / "a.vrt", driver="VRT")
    monkeypatch.setattr("roofnet.batch.planning.sorting._POINTS_A_TASK", 1001)
    assert [piece.attributes for piece in roofnet.reconstruct_files(tmp_path / "a.vrt")] == [house.attributes]
    footprints = write_footprints(tmp_path / "f.gpkg", [house.footprint])
    (given,) = roofnet.reconstruct_files(folder, dem=dem, footprints=footprints)
    assert (given.source_id, given.status, given.attributes["ground_height"]) == ("f0", "ok", 0)


def test_a_picture_is_no_surface_model(tmp_path):
    with pytest.raises(InputError, match=r"photo\.tif.*3 bands"):
        list(roofnet.reconstruct_files(write_raster(tmp_path / "photo.tif", np.zeros((3, 80, 80)))))

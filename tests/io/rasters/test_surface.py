"""Tests of `roofnet.io.rasters.surface`."""

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from hypothesis import given
from hypothesis import strategies as st

import roofnet
from catalogue import HERE, write_footprints
from roofnet import InputError
from roofnet.io.crs import AS_DECLARED, Georeference
from roofnet.io.points.tiles import open_tile, within
from roofnet.model.units import METRES
from roofnet.scene.records import joined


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
    monkeypatch.setattr("roofnet.batch.planning.sorting.POINTS_A_TASK", 1001)
    assert [piece.attributes for piece in roofnet.reconstruct_files(tmp_path / "a.vrt")] == [house.attributes]
    footprints = write_footprints(tmp_path / "f.gpkg", [house.footprint])
    (given,) = roofnet.reconstruct_files(folder, dem=dem, footprints=footprints)
    assert (given.source_id, given.status, given.attributes["ground_height"]) == ("f0", "ok", 0)


def test_a_picture_is_no_surface_model(tmp_path):
    with pytest.raises(InputError, match=r"photo\.tif.*3 bands"):
        list(roofnet.reconstruct_files(write_raster(tmp_path / "photo.tif", np.zeros((3, 80, 80)))))


@pytest.mark.parametrize(("unit", "per_metre"), [("cm", 100), ("millimetre", 1000)])
@pytest.mark.parametrize(
    "wanted", [AS_DECLARED, Georeference("EPSG:7415"), Georeference(to_crs="EPSG:25831")], ids=str
)
def test_heights_in_small_units_come_out_in_metres_at_any_altitude(tmp_path, unit, per_metre, wanted):
    cells = np.full((1, 80, 80), 1234.5 * per_metre)
    cells[0, 0] = -9999
    with rasterio.open(write_raster(tmp_path / "a.tif", cells), "r+") as raster:
        raster.units = [unit]
    tile = open_tile(tmp_path / "a.tif", wanted)
    assert tile.frame.units == METRES
    assert joined(tile.records())["xyz"][:, 2] == pytest.approx([1234.5] * 79 * 80)


@pytest.fixture(scope="module")
def turned_raster(tmp_path_factory):
    path = write_raster(tmp_path_factory.mktemp("turned") / "a.tif", np.arange(6400).reshape(1, 80, 80))
    with rasterio.open(path, "r+") as raster:
        raster.transform = rasterio.Affine(0.48, 0.14, HERE[0], 0.14, -0.48, HERE[1] + 40)
    return path


@given(st.floats(-10, 50), st.floats(-10, 50), st.integers(0, 6400), st.sampled_from([None, "EPSG:25831"]))
def test_a_window_has_all_the_cells_in_its_box_and_few_more(turned_raster, east, north, start, to_crs):
    tile = open_tile(turned_raster, Georeference(to_crs=to_crs))
    box = tuple(np.tile(np.add(tile.box[:2], (east, north)), 2) + np.array([0, 0, 5, 5]))
    window = joined(tile.records(start, near=box))
    assert np.array_equal(
        within(window, box)["xyz"][:, 2], within(joined(tile.records(start)), box)["xyz"][:, 2]
    )
    assert len(window) < 600

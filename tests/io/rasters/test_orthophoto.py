"""Tests of `roofnet.io.rasters.orthophoto`."""

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from rasterio.transform import Affine

from catalogue import HERE
from helpers import hillside as hill
from roofnet import InputError
from roofnet.io.crs import Frame
from roofnet.io.rasters.orthophoto import Orthophoto
from roofnet.model.units import METRES
from roofnet.scenery.charts import Chart

CHART = Chart.over(np.add((-9, -7, 9, 7), np.tile(HERE[:2], 2)), hill.PIXEL)


def misses(path, crs=hill.CRS):
    colours, is_known = Orthophoto(path, Frame(crs, METRES)).picture(CHART)
    assert is_known.all()
    places = np.stack(np.meshgrid(*CHART.middles()), axis=-1).reshape(-1, 2) - HERE[:2]
    return hill.chequer_misses(places, colours.reshape(-1, 3), hill.PIXEL / 2 + 0.01)


def write_cells(path, cells, **profile):
    """Write bands of 4 by 4 cells of 10 m about `HERE`."""
    transform = Affine(10, 0, HERE[0] - 20, 0, -10, HERE[1] + 20)
    with rasterio.open(
        path, "w", "GTiff", 4, 4, len(cells), None, transform, cells.dtype, **profile
    ) as raster:
        raster.write(cells)
        if profile.get("photometric") == "palette":
            raster.write_colormap(1, {7: (10, 200, 30)})
    return path


@pytest.mark.parametrize(
    "options",
    [
        {"crs": "EPSG:4326", "pixel": 1e-6},
        {"crs": "EPSG:3857"},
        {"pixel": 0.05},
        {"white": 65535},
        {"white": 4095},
    ],
)
def test_any_system_resolution_and_depth_gives_the_same_picture(tmp_path, options):
    assert misses(hill.write_photo(tmp_path / "a.tif", (-12, -10, 12, 10), **options)) == 0


def test_a_folder_has_no_seam_and_a_vrt_or_points_without_a_system_do_too(tmp_path):
    hill.write_photo(tmp_path / "west.tif", (-12, -10, 1, 10))
    hill.write_photo(tmp_path / "east.TIFF", (1, -10, 12, 10))
    (tmp_path / "._east.tif").write_text("left by macOS")
    assert misses(tmp_path) == 0
    rasterio.shutil.copy(hill.write_photo(tmp_path / "all.tif"), tmp_path / "all.vrt", driver="VRT")
    assert misses(tmp_path / "all.vrt", None) == 0


@pytest.mark.parametrize(
    ("bands", "profile", "colour"),
    [
        ([90], {}, (90, 90, 90)),
        ([7], {"photometric": "palette"}, (10, 200, 30)),
        ([250, 0, 0], {"nodata": 0}, (250, 0, 0)),
        ([10, 20, 30, 40], {}, (10, 20, 30)),
    ],
)
def test_grey_a_palette_a_pure_colour_and_a_fourth_band(tmp_path, bands, profile, colour):
    path = write_cells(tmp_path / "a.tif", np.tile(np.uint8(bands)[:, None, None], (4, 4)), **profile)
    colours, is_known = Orthophoto(path, Frame(hill.CRS, METRES)).picture(CHART)
    assert is_known.all() and (colours == colour).all()


def test_cells_without_data_are_unknown_and_darken_no_others(tmp_path):
    cells = np.full((3, 4, 4), 200, np.uint8) * np.uint8([0, 0, 1, 1])
    colours, is_known = Orthophoto(
        write_cells(tmp_path / "a.tif", cells, nodata=0), Frame(None, METRES)
    ).picture(CHART)
    assert is_known.mean() == pytest.approx(0.5, abs=0.02) and colours[is_known].min() > 195


def test_heights_and_an_empty_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match="holds no file"):
        Orthophoto(tmp_path, Frame(None, METRES))
    with pytest.raises(InputError, match=r"a\.tif: is no photograph"):
        Orthophoto(write_cells(tmp_path / "a.tif", np.ones((1, 4, 4), np.float32)), Frame(None, METRES))

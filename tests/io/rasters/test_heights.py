"""Tests of `roofnet.io.rasters.heights`."""

import subprocess
import sys

import numpy as np
import pytest
import rasterio
import rasterio.shutil

from roofnet import InputError
from roofnet.io.rasters.heights import open_raster, read_heights


@pytest.fixture
def tile(tmp_path):
    place = rasterio.Affine(1, 0, 155_000, 0, -1, 463_000)
    with rasterio.open(tmp_path / "tile.tif", "w", None, 90, 90, 1, "EPSG:28992", place, "float32") as raster:
        raster.write(np.full((1, 90, 90), 7, "float32"))
    rasterio.shutil.copy(tmp_path / "tile.tif", tmp_path / "mosaic.vrt", driver="VRT")
    return tmp_path / "tile.tif"


def heights_in(path):
    with open_raster(path) as raster:
        return read_heights(raster, (0, 90), (0, 90))


def test_a_mosaic_names_the_file_that_it_lacks(tile):
    tile.unlink()
    with pytest.raises(InputError, match=r"mosaic\.vrt: a file that it names .*tile\.tif: No such file"):
        heights_in(tile.with_name("mosaic.vrt"))


@pytest.mark.parametrize("length", [6, 100, 20_000])
def test_a_file_that_is_cut_short_is_called_so(tile, length):
    tile.write_bytes(tile.read_bytes()[:length])
    with pytest.raises(InputError, match=r"tile\.tif: is damaged or cut short") as raised:
        heights_in(tile)
    assert "previous exception" not in str(raised.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_grid_that_an_editor_has_marked_says_how_to_save_it(tmp_path, encoding):
    (tmp_path / "a.asc").write_text("ncols 1\nnrows 1\nxllcorner 5\nyllcorner 5\ncellsize 1\n7\n", encoding)
    with pytest.raises(InputError, match="save the grid as plain ASCII"):
        heights_in(tmp_path / "a.asc")


def test_a_mosaic_fetches_a_remote_file_as_the_manual_says(tile, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    # The server is a process of its own, since GDAL may hold Python's lock while it waits.
    options = ["0", "--bind", "127.0.0.1", "--directory", tile.parent]
    command = [sys.executable, "-u", "-m", "http.server", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            port = server.stdout.readline().split(" port ")[1].split()[0]
            mosaic = tile.with_name("mosaic.vrt")
            remote = f'"0">/vsicurl_streaming/http://127.0.0.1:{port}/tile.tif'
            assert '"1">tile.tif' in mosaic.read_text()
            mosaic.write_text(mosaic.read_text().replace('"1">tile.tif', remote))
            assert (heights_in(mosaic) == 7).all()
            mosaic.write_text(mosaic.read_text().replace("tile.tif", "absent.tif"))
            with pytest.raises(InputError, match=r"a file that it names .*(absent\.tif|404)"):
                heights_in(mosaic)
        finally:
            server.terminate()

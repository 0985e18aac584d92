"""Tests of `roofnet.io.rasters.dem`."""

import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.shutil

import roofnet
from catalogue import HERE, bare_scan
from helpers.files import attributes_in


@pytest.mark.parametrize(("crs", "cell"), [("EPSG:28992", 1), ("EPSG:4326", 1e-5)])
def test_a_dem_with_a_hole_under_the_house_comes_before_the_ground_height(tmp_path, cli, crs, cell):
    x, y = pyproj.Transformer.from_crs("EPSG:28992", crs, always_xy=True).transform(*HERE[:2])
    heights = np.full((1, 100, 100), 1.5, "float32")
    heights[0, 38:62, 38:62] = -9999
    transform = rasterio.Affine(cell, 0, x - 50 * cell, 0, -cell, y + 50 * cell)
    profile = {"width": 100, "height": 100, "count": 1, "dtype": "float32", "nodata": -9999}
    with rasterio.open(tmp_path / "dem.tif", "w", crs=crs, transform=transform, **profile) as raster:
        raster.write(heights)
    np.savetxt(tmp_path / "on.xyz", bare_scan("flat") + HERE)
    np.savetxt(tmp_path / "off.xyz", bare_scan("flat") + HERE + [900, 0, 0])
    options = "--dem", tmp_path / "dem.tif", "--ground-height", -1, "--crs", "EPSG:28992"
    outcome = cli("reconstruct", tmp_path, "-o", tmp_path / "a.json", *options)
    found = {
        name: (own["ground_source"], own["ground_height"])
        for name, own in attributes_in(tmp_path / "a.json").items()
    }
    assert found == {"on": ("dem", 1.5), "off": ("given", -1)}
    assert "no height at 1 of the buildings" in outcome.err


def test_a_folder_of_dems_and_a_bad_tile(village_tile, tmp_path, reconstruct_command):
    (tmp_path / "dem").mkdir()
    for west, height in ((154_900, -1), (155_100, -2)):
        place = rasterio.Affine(2, 0, west, 0, -2, 463_100)
        with rasterio.open(
            tmp_path / f"dem/{west}.tif", "w", None, 100, 100, 1, "EPSG:28992", place, "float32"
        ) as raster:
            raster.write(np.full((1, 100, 100), height, "float32"))
    (tmp_path / "short.laz").write_bytes(village_tile.read_bytes()[:9000])
    found, _ = reconstruct_command(village_tile, tmp_path / "short.laz", "--dem", tmp_path / "dem")
    assert "short.laz" in found.pop("short_laz")["reason"]
    assert sorted(own["ground_height"] for own in found.values()) == [-2, -1, -1, -1]


def test_a_vrt_in_degrees_with_no_data_under_a_house(village_tile, tmp_path, reconstruct_command):
    x, y = pyproj.Transformer.from_crs(28992, 4326, always_xy=True).transform(*HERE[:2])
    place = rasterio.Affine(2e-5, 0, x - 1e-3, 0, -2e-5, y + 1e-3)
    # No data is a height that could be true, so only its mask can tell it.
    heights = np.full((1, 100, 100), -1.5, "float32")
    heights[0, 40:60, 40:60] = -99
    with rasterio.open(
        tmp_path / "a.tif", "w", None, 100, 100, 1, "EPSG:4326", place, "float32", -99
    ) as raster:
        raster.write(heights)
    rasterio.shutil.copy(tmp_path / "a.tif", tmp_path / "dem.vrt", driver="VRT")
    found, said = reconstruct_command(village_tile, "--dem", tmp_path / "dem.vrt")
    assert [own["ground_height"] for own in found.values() if own["ground_source"] == "dem"] == [-1.5] * 3
    assert "no height at 1 of the buildings" in said


def test_a_real_folder_of_dems_agrees_with_the_ground_points(data, reconstruct_command):
    arguments = (folder := data / "tiles/fr-montpellier"), "--bbox", 770590, 6277565, 770650, 6277600
    plain, on_dem = (
        reconstruct_command(*arguments)[0],
        reconstruct_command(*arguments, "--dem", folder / "dem")[0],
    )
    assert {own["ground_source"] for own in on_dem.values()} == {"dem"}
    for name, own in plain.items():
        assert on_dem[name]["ground_height"] == pytest.approx(own["ground_height"], abs=0.3)


@pytest.mark.parametrize(
    ("unit", "height", "ground"), [("Feet", -10, -3.048), ("cm", -50, -0.5), ("rods", -2, -2)]
)
def test_a_dem_is_converted_from_the_unit_that_it_names(tmp_path, recwarn, unit, height, ground):
    np.savetxt(tmp_path / "a.xyz", bare_scan("flat"))
    (tmp_path / "._a.tif").write_bytes(bytes(99))
    place = rasterio.Affine(2, 0, -20, 0, -2, 20)
    with rasterio.open(tmp_path / "a.tif", "w", None, 20, 20, 1, None, place, "float32") as raster:
        raster.write(np.full((1, 20, 20), height, "float32"))
        raster.units = [unit]
    (building,) = roofnet.reconstruct_files(tmp_path, dem=tmp_path)
    assert building.attributes["ground_height"] == ground
    assert any("unknown unit" in str(warning.message) for warning in recwarn) == (unit == "rods")

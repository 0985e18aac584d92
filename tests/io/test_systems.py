"""Tests of `roofnet.io.systems`."""

import numpy as np
import pyproj
import pytest

from roofnet.io.crs import AS_DECLARED, Declared, Georeference
from roofnet.io.systems import full_name, plan_transformer

GRID = "+proj=tmerc +lon_0=11.5 +x_0=40000 +y_0=-5300000 +ellps=bessel +type=crs"
SHIFT = "+towgs84=582,105,414,1.04,0.35,-3.08,8.3"
TOWN = pyproj.CRS(f"{GRID} {SHIFT}")
PLACE = 41_000.0, 32_000.0


def with_towgs84(code, numbers):
    wkt = pyproj.CRS(code).to_wkt("WKT1_GDAL")
    end_of_ellipsoid = wkt.index("]]", wkt.index("SPHEROID")) + 2
    return f"{wkt[:end_of_ellipsoid]},TOWGS84[{numbers}]{wkt[end_of_ellipsoid:]}"


@pytest.mark.parametrize(
    "definition",
    [
        f"{GRID} {SHIFT}",
        TOWN.to_wkt("WKT1_GDAL"),
        f'COMPD_CS["town",{TOWN.to_wkt("WKT1_GDAL")},{pyproj.CRS(5783).to_wkt("WKT1_GDAL")}]',
    ],
    ids=["proj", "wkt", "compound"],
)
def test_a_shift_to_wgs84_is_kept_in_the_name_and_used_to_reproject(definition):
    true_place = pyproj.Transformer.from_crs(TOWN, 25832).transform(*PLACE)
    unshifted = pyproj.Transformer.from_crs(GRID, 25832).transform(*PLACE)
    assert np.hypot(*np.subtract(true_place, unshifted)) > 100
    name = AS_DECLARED.frame(Declared(definition)).name
    for text in (name, full_name(name)):
        assert plan_transformer(text, "EPSG:25832").transform(*PLACE) == pytest.approx(true_place, abs=1e-3)
    moved = Georeference(to_crs="EPSG:25832").frame(Declared(definition)).convert(np.array([[*PLACE, 5]]))
    assert moved[0] == pytest.approx([*true_place, 5], abs=1e-3)


def test_the_same_grid_from_a_shapefile_is_not_shifted():
    name = full_name(TOWN.to_wkt("WKT1_GDAL"))
    for pair in ((name, TOWN.to_wkt("WKT1_ESRI")), (pyproj.CRS(GRID).to_wkt("WKT1_ESRI"), name)):
        assert plan_transformer(*pair).transform(*PLACE) == pytest.approx(PLACE, abs=1e-3)


@pytest.mark.parametrize(
    ("code", "numbers", "keeps_code"),
    [
        (31467, "598.1,73.7,418.2,0.202,0.045,-2.455,6.7", True),
        (28992, "565.417,50.3319,465.552,-0.398957,0.343988,-1.8774,4.0725", True),
        (31467, "0,0,0,0,0,0,0", True),
        (31467, "500,30,418,0,0,0,0", False),
    ],
)
def test_a_code_stands_for_a_shift_that_the_registry_knows(code, numbers, keeps_code):
    assert (full_name(with_towgs84(code, numbers)) == f"EPSG:{code}") == keeps_code

"""Tests of `roofnet.io.points.las_crs`."""

import laspy
import numpy as np
import pyproj
import pytest

import roofnet
from catalogue import bare_scan, write_tile
from helpers.systems import FOOT, US_FOOT
from roofnet.io.crs import Georeference
from roofnet.io.points.read import read_scan

KEYED_POINTS = np.array([[500_000.0, 4_500_000, 100]])


def write_keyed(path, keys, wkt=None, *, wkt_bit=False, doubles=(), points=KEYED_POINTS):
    """Write a LAS file with GeoTIFF keys. A value that is a tuple gives its place among the doubles."""
    header = laspy.LasHeader(point_format=1, version="1.4")
    header.offsets, header.scales, header.global_encoding.wkt = points[0].round(), [0.001] * 3, wkt_bit
    rows = [
        (key, 34736, 1, *value) if isinstance(value, tuple) else (key, 0, 1, value)
        for key, value in keys.items()
    ]
    records = {
        34735: np.array([(1, 1, 0, len(rows)), *sorted(rows)], "<u2").tobytes(),
        34736: np.array(doubles, "<f8").tobytes(),
        2112: (wkt or "").encode(),
    }
    header.vlrs.extend(
        laspy.VLR("LASF_Projection", number, "", data) for number, data in records.items() if data
    )
    tile = laspy.LasData(header)
    tile.xyz = points
    tile.write(path)
    return path


@pytest.mark.parametrize(
    ("keys", "flags", "name", "units"),
    [
        ({3072: 26918, 4096: 6360}, {}, "EPSG:26918+6360", (1, US_FOOT)),
        ({3072: 26918, 4096: 5703, 4099: 9003}, {}, "EPSG:26918+6360", (1, US_FOOT)),
        ({3072: 26918, 4096: 6360, 4099: 9001}, {}, "EPSG:26918+5703", (1, 1)),
        ({3072: 2903, 4096: 5103}, {}, "EPSG:2903+6360", (US_FOOT, US_FOOT)),
        ({3072: 28992, 4096: 5709}, {}, "EPSG:7415", (1, 1)),
        ({3072: 26918, 4096: 32767}, {}, "EPSG:26918", (1, 1)),
        ({3072: 26918, 4099: 9003}, {"crs": "EPSG:26918"}, "EPSG:26918", (1, US_FOOT)),
        ({3072: 26918, 4096: 6360}, {"crs": "EPSG:6347"}, "EPSG:6347+6360", (1, US_FOOT)),
        ({3072: 26918, 4099: 9003}, {"crs": "EPSG:26918+5703"}, "EPSG:26918+5703", (1, 1)),
        ({3072: 26918, 4096: 6360}, {"units": "m"}, "EPSG:26918+5703", (1, 1)),
        ({3072: 2263, 3076: 9003}, {"crs": "EPSG:26918"}, "EPSG:26918", (1, 1)),
        ({3072: 26918, 4096: 5703}, {"to_crs": "EPSG:2263"}, "EPSG:8767", (US_FOOT, US_FOOT)),
    ],
)
def test_geokeys_and_flags(tmp_path, keys, flags, name, units):
    scan = read_scan(write_keyed(tmp_path / "a.las", {1024: 1, **keys}), Georeference(**flags))
    assert (scan.crs, scan.units, scan.warning) == (name, pytest.approx(units), None)


@pytest.mark.parametrize(
    ("wkt_bit", "name", "unit"), [(True, "EPSG:26918", 1), (False, "EPSG:2263", US_FOOT)]
)
def test_the_wkt_bit_decides_between_wkt_and_geokeys(tmp_path, wkt_bit, name, unit):
    keys, wkt = {1024: 1, 3072: 2263, 3076: 9003, 4099: 9003}, pyproj.CRS(26918).to_wkt("WKT1_GDAL")
    scan = read_scan(write_keyed(tmp_path / "a.las", keys, wkt, wkt_bit=wkt_bit))
    assert (scan.crs, scan.units) == (name, pytest.approx((unit, unit)))


def test_geokeys_that_spell_out_a_projection_can_be_reprojected(tmp_path):
    keys = {
        1024: 1,
        2048: 4269,
        3072: 32767,
        3074: 32767,
        3075: 1,
        3076: 9001,
        3080: (0,),
        3082: (1,),
        3092: (2,),
    }
    # UTM zone 18, but for a false easting that is 100 m larger.
    path = write_keyed(tmp_path / "a.las", keys, doubles=(-75, 500_100, 0.9996))
    assert read_scan(path, Georeference(to_crs="EPSG:26918")).points == pytest.approx(
        KEYED_POINTS - (100, 0, 0), abs=1e-3
    )


def test_a_survey_foot_is_the_same_from_a_wkt_as_from_a_geokey(tmp_path):
    points = bare_scan("flat") / US_FOOT
    write_tile(tmp_path / "a.las", points, crs="EPSG:2263")
    write_keyed(tmp_path / "b.las", {1024: 1, 3072: 2263, 3076: 9003}, points=points)
    assert [building.status for building in roofnet.reconstruct_files(tmp_path)] == ["ok", "ok"]


@pytest.mark.parametrize(
    ("name", "units", "crs"),
    [
        ("mvk-thin.las", (US_FOOT, US_FOOT), "EPSG:2255"),
        ("simple.copc.laz", (1, US_FOOT), "EPSG:2991+6360"),
        ("autzen.las", (FOOT, FOOT), "EPSG:2994"),
        ("autzen_trim.laz", (FOOT, FOOT), "PROJCRS"),
        ("lots_of_vlr.las", (US_FOOT, US_FOOT), "PROJCRS"),
        ("file_with_both_wkt_and_geotiff_vlrs.las", (US_FOOT, US_FOOT), "EPSG:6880"),
    ],
)
def test_real_headers_give_the_right_units(data, name, units, crs):
    scan = read_scan(data / "las-formats" / name)
    assert (scan.units, scan.crs and scan.crs.partition("[")[0]) == (pytest.approx(units), crs)

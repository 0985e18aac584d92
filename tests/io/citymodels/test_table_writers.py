"""Tests of `roofnet.io.citymodels.table_writers`."""

import csv
import sqlite3
from dataclasses import replace

import pyogrio
import pyogrio.raw
import pytest
import shapely

import roofnet
from catalogue import HERE, block


def test_gdal_reads_the_geopackage(written, sample_buildings):
    path = written(".gpkg")
    meta, _, outlines, columns = pyogrio.raw.read(path, layer="buildings")
    assert meta["crs"] == "EPSG:28992" and outlines[1] is None
    assert shapely.from_wkb(outlines[0]).equals(sample_buildings[0].footprint)
    assert dict(zip(meta["fields"], columns, strict=True))["status"].tolist() == ["ok", "failed"]
    assert shapely.has_z(shapely.from_wkb(pyogrio.raw.read(path, layer="roof_faces")[2])).all()
    rows = sqlite3.connect(path).execute("select slope, azimuth, area from roof_faces").fetchall()
    assert rows[0][0] == pytest.approx(36.87, abs=0.5) and rows[0][2] == pytest.approx(60, abs=1.5)
    assert abs(rows[0][1] - rows[1][1]) == pytest.approx(180, abs=0.1)


def test_csv_text_is_no_formula_and_numbers_stay_numbers(sample_buildings, tmp_path):
    first = replace(
        sample_buildings[0], attributes={**sample_buildings[0].attributes, "ground_height": -1.5, "=x": "+y"}
    )
    roofnet.write([first, sample_buildings[1]], tmp_path / "a.csv")
    first, second = csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines())
    assert (first["source_id"], first["'=x"], first["ground_height"], second["reason"]) == (
        "'=1+1",
        "'+y",
        "-1.5",
        "'@no points",
    )


@pytest.mark.parametrize(
    ("crs", "code"), [("EPSG:25832+7837", 25832), ("EPSG:28992+5709", 7415), ("EPSG:7415", 7415)]
)
def test_a_geopackage_in_a_compound_system_has_an_epsg_code(tmp_path, crs, code):
    roofnet.write(block("a", HERE, crs=crs), tmp_path / "a.gpkg")
    query = "select organization, srs_id from gpkg_contents join gpkg_spatial_ref_sys using (srs_id)"
    assert sqlite3.connect(tmp_path / "a.gpkg").execute(query).fetchall() == [("EPSG", code)] * 2


def test_attributes_named_as_a_tables_own_columns_are_kept(tmp_path):
    values = {"building": "church", "fid": "x", "geom": 1.5, "huge": 10**20}
    roofnet.write([block("a", HERE, **values), block("b", HERE, **values)], tmp_path / "a.gpkg")
    _, _, _, columns = pyogrio.raw.read(tmp_path / "a.gpkg", layer="buildings")
    assert {"a", "church", "x", 1.5, str(10**20)} <= {column[0] for column in columns}

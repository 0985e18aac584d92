"""Tests of `roofnet.io.vectors.footprints`."""

import json
import sqlite3
from contextlib import closing

import numpy as np
import pyogrio.raw
import pytest
import shapely

import roofnet
from catalogue import write_footprints
from helpers.files import FOOTPRINT
from roofnet.io.vectors.footprints import FootprintFile


def plans_in(path):
    return [footprint.geometry.normalize() for footprint in FootprintFile(path).load("EPSG:28992").all]


def test_esri_json(tmp_path):
    document = {
        "geometryType": "esriGeometryPolygon",
        "spatialReference": {"wkid": 28992},
        "fields": [{"name": "id", "type": "esriFieldTypeString"}],
        "features": [{"attributes": {"id": "a"}, "geometry": {"rings": [FOOTPRINT.exterior.coords[::-1]]}}],
    }
    (tmp_path / "a.json").write_text(json.dumps(document))
    assert plans_in(tmp_path / "a.json") == [FOOTPRINT.normalize()]


@pytest.mark.parametrize("change", ["z = 1", "m = 1", "z = 1, m = 1", "srs_id = -1", "srs_id = 0"])
def test_odd_geopackages(tmp_path, change):
    path = write_footprints(tmp_path / "a.gpkg", [shapely.force_3d(FOOTPRINT, 1)])
    point = np.array([shapely.Point(0, 0).wkb], object)
    pyogrio.raw.write(path, point, [], [], layer="addresses", geometry_type="Point", crs="EPSG:28992")
    with closing(sqlite3.connect(path)) as base:
        base.executescript(f"update gpkg_geometry_columns set {change};")
    assert plans_in(path) == [FOOTPRINT.normalize()]


def test_closed_lines_in_a_drawing(tmp_path):
    drawn = [FOOTPRINT.exterior, shapely.LineString([(0, 0), (9, 9)]), shapely.Point(1, 1)]
    pyogrio.raw.write(
        tmp_path / "a.dxf", shapely.to_wkb(drawn), [], [], geometry_type="Unknown", crs="EPSG:28992"
    )
    assert plans_in(tmp_path / "a.dxf") == [FOOTPRINT.normalize()]


@pytest.mark.parametrize("name", ["new!data/a.gpkg", "a;b?/c!d.shp"])
def test_marks_of_a_url_in_a_path(tmp_path, name):
    write_footprints(tmp_path / f"plain{(path := tmp_path / name).suffix}", [FOOTPRINT])
    path.parent.mkdir()
    for file in list(tmp_path.glob("plain.*")):
        file.rename(path.with_suffix(file.suffix))
    assert plans_in(path) == [FOOTPRINT.normalize()]
    roofnet.write([], output := path.with_name("out!.gpkg"))
    assert pyogrio.list_layers(output.rename(tmp_path / "out.gpkg"))[0, 0] == "buildings"

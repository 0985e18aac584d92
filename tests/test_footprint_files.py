"""Footprints in the formats and code pages that people have them in."""

import json
import sqlite3
from contextlib import closing

import numpy as np
import pyogrio.raw
import pytest
import shapely
from lxml import etree

import roofnet
from catalogue import HERE, bare_scan, house, write_footprints
from roofnet import InputError
from roofnet.io.vectors.footprints import FootprintFile

PLAN = shapely.box(155_000, 463_000, 155_012, 463_008)


def plans_in(path):
    return [footprint.geometry.normalize() for footprint in FootprintFile(path).load("EPSG:28992").all]


def test_esri_json(tmp_path):
    document = {
        "geometryType": "esriGeometryPolygon",
        "spatialReference": {"wkid": 28992},
        "fields": [{"name": "id", "type": "esriFieldTypeString"}],
        "features": [{"attributes": {"id": "a"}, "geometry": {"rings": [PLAN.exterior.coords[::-1]]}}],
    }
    (tmp_path / "a.json").write_text(json.dumps(document))
    assert plans_in(tmp_path / "a.json") == [PLAN.normalize()]


@pytest.mark.parametrize("change", ["z = 1", "m = 1", "z = 1, m = 1", "srs_id = -1", "srs_id = 0"])
def test_odd_geopackages(tmp_path, change):
    path = write_footprints(tmp_path / "a.gpkg", [shapely.force_3d(PLAN, 1)])
    point = np.array([shapely.Point(0, 0).wkb], object)
    pyogrio.raw.write(path, point, [], [], layer="addresses", geometry_type="Point", crs="EPSG:28992")
    with closing(sqlite3.connect(path)) as base:
        base.executescript(f"update gpkg_geometry_columns set {change};")
    assert plans_in(path) == [PLAN.normalize()]


def test_closed_lines_in_a_drawing(tmp_path):
    drawn = [PLAN.exterior, shapely.LineString([(0, 0), (9, 9)]), shapely.Point(1, 1)]
    pyogrio.raw.write(
        tmp_path / "a.dxf", shapely.to_wkb(drawn), [], [], geometry_type="Unknown", crs="EPSG:28992"
    )
    assert plans_in(tmp_path / "a.dxf") == [PLAN.normalize()]


@pytest.mark.parametrize("name", ["new!data/a.gpkg", "a;b?/c!d.shp"])
def test_marks_of_a_url_in_a_path(tmp_path, name):
    write_footprints(tmp_path / f"plain{(path := tmp_path / name).suffix}", [PLAN])
    path.parent.mkdir()
    for file in list(tmp_path.glob("plain.*")):
        file.rename(path.with_suffix(file.suffix))
    assert plans_in(path) == [PLAN.normalize()]
    roofnet.write([], output := path.with_name("out!.gpkg"))
    assert pyogrio.list_layers(output.rename(tmp_path / "out.gpkg"))[0, 0] == "buildings"


@pytest.mark.parametrize(
    ("street", "written", "declared", "flag", "is_warned"),
    [
        ("Mühlenstraße", "UTF-8", None, None, False),
        ("Mühlenstraße", "UTF-8", "UTF-8", None, False),
        ("Mühlenstraße", "cp1252", "UTF-8", None, True),
        ("Mühlenstraße", "cp1252", "1252", None, False),
        ("Mühlenstraße", "UTF-8", "ISO-8859-1", None, False),
        ("Rue du Cœur", "cp1252", None, None, True),
        ("Łąkowa", "cp1250", "1250", None, False),
        ("Łąkowa", "cp1250", None, "cp1250", False),
        ("Łąkowa", "cp1250", "UTF-8", "windows-1250", False),
        ("Тверская", "cp1251", "1252", "cp1251", False),
        ("銀座", "cp932", None, "shift_jis", False),
    ],
)
def test_code_pages_of_a_shapefile(tmp_path, street, written, declared, flag, is_warned):
    path, streets = tmp_path / "a.shp", np.array([street], object)
    pyogrio.raw.write(
        path,
        shapely.to_wkb([PLAN]),
        [streets],
        ["street"],
        geometry_type="Polygon",
        encoding=written,
        crs="EPSG:28992",
    )
    path.with_suffix(".cpg").unlink()
    if declared:
        path.with_suffix(".cpg").write_text(declared)
    file = FootprintFile(path, encoding=flag)
    assert file.load().all[0].attributes == {"street": street}
    assert ("--encoding" in (file.check() or "")) == is_warned


def test_a_character_that_the_width_of_its_field_has_cut_stops_nothing(tmp_path):
    streets = np.array(["Mühlenstraße", "Gäßchen", "Café"], object)
    options = {"geometry_type": "Polygon", "crs": "EPSG:28992"}
    pyogrio.raw.write(
        path := tmp_path / "a.shp", shapely.to_wkb([PLAN] * 3), [streets], ["straße"], **options
    )
    table = path.with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace("é".encode(), b"\xc3 "))
    found = [footprint.source_id for footprint in FootprintFile(path, "straße").load().all]
    assert found == ["Mühlenstraße", "Gäßchen", "Caf\ufffd"]


def test_the_code_page_of_geojson_is_named_by_a_flag_and_booleans_stay_booleans(tmp_path, cli):
    np.savetxt(tmp_path / "a.xyz", bare_scan("flat") + HERE)
    plan = shapely.affinity.translate(house("flat").plan(), *HERE[:2])
    features = [
        {
            "type": "Feature",
            "properties": {"street": "Łąkowa", "listed": listed},
            "geometry": shape.__geo_interface__,
        }
        for listed, shape in ((False, plan), (None, shapely.box(0, 0, 1, 1)))
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)
    (tmp_path / "f.geojson").write_bytes(text.encode("cp1250"))
    outputs = [word for ending in ("json", "gml", "gpkg") for word in ("-o", tmp_path / f"a.{ending}")]
    arguments = (
        "reconstruct",
        tmp_path / "a.xyz",
        "--footprints",
        tmp_path / "f.geojson",
        *outputs,
        "--overwrite",
    )
    assert "--encoding" in cli(*arguments).err
    assert "--encoding" not in cli(*arguments, "--encoding", "cp1250").err
    attributes = next(roofnet.read_buildings(tmp_path / "a.json")).attributes
    assert attributes["footprint_street"] == "Łąkowa" and attributes["footprint_listed"] is False
    assert etree.parse(tmp_path / "a.gml").findtext(".//{*}intAttribute[@name='footprint_listed']/") == "0"
    layer = pyogrio.read_info(tmp_path / "a.gpkg", layer="buildings")
    assert dict(zip(layer["fields"], layer["dtypes"], strict=True))["footprint_listed"] == "bool"
    with pytest.raises(InputError, match="no known code page"):
        FootprintFile(tmp_path / "f.geojson", encoding="runes").check()

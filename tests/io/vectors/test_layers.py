"""Tests of `roofnet.io.vectors.layers`."""

import json

import numpy as np
import pyogrio.raw
import pytest
import shapely
from lxml import etree

import roofnet
from catalogue import HERE, bare_scan, house
from helpers.files import FOOTPRINT
from roofnet import InputError
from roofnet.io.vectors.footprints import FootprintFile


def test_a_null_leaves_integers_and_booleans_what_they_are(tmp_path):
    square = {"type": "Polygon", "coordinates": [[[1000, 0], [1009, 0], [1009, 9], [1000, 0]]]}
    rows = [{"long": 2**62 + 1, "floors": 3, "listed": True}, {"long": None, "floors": None, "listed": None}]
    features = [{"type": "Feature", "geometry": square, "properties": row} for row in rows]
    (path := tmp_path / "a.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    first, second = FootprintFile(path, "long", None).load(None).all
    assert (first.source_id, second.attributes) == (str(2**62 + 1), {})
    assert repr(first.attributes["floors"]) == "3"
    assert str(first.attributes["listed"]).lower() == "true"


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
        shapely.to_wkb([FOOTPRINT]),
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
        path := tmp_path / "a.shp", shapely.to_wkb([FOOTPRINT] * 3), [streets], ["straße"], **options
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

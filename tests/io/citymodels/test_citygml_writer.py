"""Tests of `roofnet.io.citymodels.citygml_writer`."""

from dataclasses import replace

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import shapely
from lxml import etree

import roofnet
from helpers.buildings import house_and_failure
from roofnet import Settings
from roofnet.io.citymodels.levels import LevelChoice
from roofnet.io.citymodels.read import read_model

VERSIONS = {"a.gml": "2.0", "a.v3.gml": "3.0"}
LEVELS = [["2.2"], ["0"], ["1.2"], ["0", "1.3"], ["0", "1.3", "2.2"]]


@pytest.fixture(scope="module")
def houses_at_all_levels():
    """Return a house with a chimney and a part, a failure, and the house's part alone."""
    house, lost = house_and_failure(Settings(lods=["0", "1.2", "1.3", "2.2"]))
    fields = {"footprint_zip code": "0123", "footprint_listed": False}
    return [replace(house, attributes={**house.attributes, **fields}), lost, house.parts[0]]


@pytest.mark.parametrize("name", VERSIONS)
@pytest.mark.parametrize("lods", LEVELS)
def test_each_polygon_is_written_once(houses_at_all_levels, tmp_path, name, lods):
    roofnet.write(houses_at_all_levels, tmp_path / name, settings=Settings(lods=lods))
    polygons = etree.parse(tmp_path / name).findall(".//{*}Polygon")
    assert len(polygons) == sum(len(LevelChoice(lods).faces(building)) for building in houses_at_all_levels)


@pytest.mark.parametrize("name", VERSIONS)
def test_measures_carry_their_units(houses_at_all_levels, tmp_path, name):
    roofnet.write(houses_at_all_levels, tmp_path / name, settings=Settings())
    values = etree.parse(tmp_path / name).iterfind(".//{*}value")
    units = {
        (item := value.getparent()).get("name") or item.findtext("{*}name"): value.get("uom")
        for value in values
    }
    names = "rise", "ridge_height", "height", "volume", "area", "slope", "orientation", "fit_share"
    assert [units[name] for name in names] == ["m", "m", "m", "m3", "m2", "deg", "deg", None]


@pytest.mark.parametrize("name", VERSIONS)
@pytest.mark.parametrize("lods", LEVELS)
def test_gdal_sees_each_building_whole_with_its_own_attributes(houses_at_all_levels, tmp_path, name, lods):
    roofnet.write(houses_at_all_levels, tmp_path / name, settings=Settings(lods=lods), gml_profile="gdal")
    layer, _, shapes, columns = pyogrio.raw.read(tmp_path / name)
    table = dict(zip(layer["fields"], columns, strict=True))
    for row, building in enumerate(houses_at_all_levels):
        polygons = shapely.get_parts(shapely.from_wkb(shapes[row]))
        for polygon, face in zip(polygons, LevelChoice(lods[-1:]).faces(building), strict=True):
            assert np.array(polygon.exterior.coords)[:-1] == pytest.approx(face.rings[0], abs=1e-6)
        assert {key: table[key][row] for key in building.attributes} == building.attributes
    assert layer["crs"] == "EPSG:28992"
    assert bool(next(read_model(tmp_path / name)).faces) == ("2.2" in lods)


@pytest.mark.parametrize("name", VERSIONS)
@pytest.mark.parametrize("profile", ["standard", "gdal"])
def test_both_profiles_keep_the_schema_and_hold_valid_solids(
    houses_at_all_levels, data, tmp_path, cli, name, profile
):
    schema = etree.XMLSchema(etree.parse(data / f"schemas/xsd/citygml-{VERSIONS[name]}-all.xsd"))
    local = [
        replace(building, crs=pyproj.CRS("+proj=tmerc +lon_0=9.1").to_wkt())
        for building in houses_at_all_levels
    ]
    for lods in LEVELS:
        roofnet.write(
            local, tmp_path / name, settings=Settings(lods=lods), gml_profile=profile, overwrite=True
        )
        schema.assertValid(etree.parse(tmp_path / name))
    assert cli("validate", tmp_path / name, "--json").json["valid"] == 2


@pytest.mark.parametrize("name", VERSIONS)
@pytest.mark.parametrize(
    "crs", ["EPSG:2180", "EPSG:5845", "EPSG:3301", "EPSG:2193+7839", "EPSG:31467", "EPSG:26918+6360"]
)
def test_gdal_takes_east_first_in_any_system(houses_at_all_levels, tmp_path, name, crs):
    roofnet.write(
        replace(houses_at_all_levels[2], crs=crs), tmp_path / name, settings=Settings(), gml_profile="gdal"
    )
    layer, _, shapes, _ = pyogrio.raw.read(tmp_path / name)
    assert shapely.from_wkb(shapes[0]).bounds == pytest.approx(
        houses_at_all_levels[2].footprint.bounds, abs=1e-6
    )
    assert pyproj.CRS(layer["crs"]).to_2d() == pyproj.CRS(crs).to_2d()


def test_citygml_keeps_its_schema(tmp_path, awkward_buildings, citygml_schema):
    for name, some in (("all", awkward_buildings), ("none", [])):
        roofnet.write(some, tmp_path / f"{name}.gml")
        citygml_schema.assertValid(etree.parse(tmp_path / f"{name}.gml"))


def test_citygml_has_what_the_schema_does_not_check(tmp_path, awkward_buildings):
    roofnet.write(awkward_buildings, tmp_path / "a.gml")
    tree = etree.parse(tmp_path / "a.gml")
    ids, links = tree.xpath("//@*[local-name()='id']"), tree.xpath("//@*[local-name()='href']")
    assert len(set(ids)) == len(ids)
    assert {link[1:] for link in links} == set(tree.xpath("//*[local-name()='Polygon']/@*"))
    assert all(ring.text.split()[:3] == ring.text.split()[-3:] for ring in tree.iter("{*}posList"))
    assert tree.find(".//{*}Envelope").get("srsName") == "urn:ogc:def:crs:EPSG::28992"
    assert tree.findtext(".//{*}roofType") == "1030"
    assert "sig3d" in tree.find(".//{*}roofType").get("codeSpace")
    assert float(tree.findall(".//{*}measuredHeight")[-1].text) == pytest.approx(8, abs=0.15)


def test_gdal_reads_geometry_and_attributes(tmp_path, gable_building):
    roofnet.write(gable_building, tmp_path / "a.gml", gml_profile="gdal")
    layer, _, geometries, columns = pyogrio.raw.read(tmp_path / "a.gml")
    assert len(shapely.from_wkb(geometries[0]).geoms) == len(gable_building.faces)
    assert layer["crs"] == "EPSG:28992"
    assert dict(zip(layer["fields"], columns, strict=True))["roof_shape"][0] == "gable"

"""Tests of `roofnet.io.citymodels.write`."""

import json
from dataclasses import replace

import jsonschema
import pytest
from lxml import etree

import roofnet
from helpers.buildings import MODEL_ENDINGS, house_and_failure
from helpers.overhanging import WALLS, WITH_OVERHANGS, all_round, gabled
from roofnet import Building, InputError, OutputError, Settings
from roofnet.io.citymodels.read import read_model
from roofnet.reconstruction.solid.verdict import building_errors
from roofnet.simulation.parts import prism, rectangle


@pytest.mark.parametrize("ending", [".gml", ".gml3", ".json", ".jsonl", ".obj", ".glb", ".gpkg", ".csv"])
def test_each_records_the_version_and_settings_and_may_be_empty(written, tmp_path, ending):
    content = written(ending).read_bytes()
    assert roofnet.__version__.encode() in content and b"12345" in content
    roofnet.write([], tmp_path / f"none{ending}")
    assert (tmp_path / f"none{ending}").stat().st_size


@pytest.mark.parametrize("lods", [["2.2"], ["0", "1.3", "2.2"], ["1.2"]])
def test_all_levels_keep_the_schemas(data, tmp_path, cli, lods):
    buildings = house_and_failure(settings := Settings(lods=lods))
    for name in ("2.0.gml", "3.0.v3.gml", "a.json"):
        roofnet.write(buildings, tmp_path / name, settings=settings)
        assert cli("validate", tmp_path / name, "--json").json["valid"] == 1
    for version, name in (("2.0", "2.0.gml"), ("3.0", "3.0.v3.gml")):
        etree.XMLSchema(etree.parse(data / f"schemas/xsd/citygml-{version}-all.xsd")).assertValid(
            etree.parse(tmp_path / name)
        )
    schema = json.loads((data / "schemas/cityjson-2.0.2/cityjson.min.schema.json").read_text())
    jsonschema.validate(json.loads((tmp_path / "a.json").read_text()), schema)


@pytest.mark.parametrize("ending", MODEL_ENDINGS)
def test_characters_that_no_format_holds_are_replaced(tmp_path, ending):
    roofnet.write(Building._failed("a\x01\udc80", "why"), path := tmp_path / f"a{ending}")
    assert next(read_model(path)).source_id == "a\ufffd\ufffd"


def test_an_interrupted_write_leaves_the_old_file_and_no_other(tmp_path, gable_building):
    def interrupted():
        yield gable_building
        raise KeyboardInterrupt

    (path := tmp_path / "a.gml").write_text("old")
    with pytest.raises(OutputError, match="exists"):
        roofnet.write(gable_building, path)
    with pytest.raises(KeyboardInterrupt):
        roofnet.write(interrupted(), path, overwrite=True)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_one_model_has_one_coordinate_system(tmp_path, gable_building):
    with pytest.raises(InputError, match="EPSG:25832"):
        roofnet.write([gable_building, replace(gable_building, crs="EPSG:25832")], tmp_path / "a.gml")


def test_every_format_holds_it(tmp_path):
    chimney = prism("square_chimney", rectangle(0.9, 0.9), -4).moved(-2, 2, 9.5)
    building = roofnet.reconstruct(all_round(gabled(0.7, chimney)), WALLS, settings=WITH_OVERHANGS)
    ceilings = sum(face.kind == "OuterCeilingSurface" for face in building.faces)
    for name in ("a.gml", "a.gml3", "a.json", "a.jsonl"):
        roofnet.write(building, tmp_path / name, settings=WITH_OVERHANGS)
        (read,) = roofnet.read_buildings(tmp_path / name)
        assert (read.lod, len(read.installations), building_errors(read)) == ("2.3", 1, [])
        assert sum(face.kind == "OuterCeilingSurface" for face in read.faces) == ceilings > 0
        assert read.attributes["overhang"] == building.attributes["overhang"]
    objects = json.loads((tmp_path / "a.json").read_text())["CityObjects"].values()
    assert {geometry["lod"] for item in objects for geometry in item["geometry"]} == {"2.3"}
    assert len(etree.parse(tmp_path / "a.gml").findall(".//{*}OuterCeilingSurface")) == ceilings
    for name, word in {
        "a.obj": b"OuterCeiling",
        "a.glb": b"OuterCeiling",
        "a.csv": b"overhang",
        "a.gpkg": b"overhang",
    }.items():
        roofnet.write(building, tmp_path / name)
        assert word in (tmp_path / name).read_bytes()
    with pytest.raises(roofnet.OutputError, match="one LoD2"):
        roofnet.write(building, tmp_path / "b.gml", settings=Settings(lods=("2.2", "2.3")))

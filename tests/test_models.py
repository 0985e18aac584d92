"""Writing city models, and reading them back."""

import json
from dataclasses import replace

import jsonschema
import numpy as np
import pyogrio.raw
import pytest
import shapely
from lxml import etree

import roofnet
from catalogue import ROOFS, bare_scan
from roofnet import Building, InputError, OutputError
from roofnet.io.citymodels.read import read_model
from roofnet.reconstruction.solid.extrude import extrude

ENDINGS = [".gml", ".city.json", ".city.jsonl"]
AWKWARD_IDS = ["1", "1", "b1-2", "a:b c", '<&">', "Ærø é", "a.0", "a"]


@pytest.fixture(scope="module")
def gable():
    points = bare_scan("gable") + np.array([155_000, 463_000, 0])
    return roofnet.reconstruct(points, source_id="gable", crs="EPSG:28992")


@pytest.fixture(scope="module")
def buildings(gable):
    """A failure first, then a courtyard, then ids that XML does not allow."""
    faces = extrude(ROOFS["courtyard"][0], 0).faces(np.array([155_020, 463_000, 0]))
    return [
        Building._failed("lost", "a & b"),
        Building(faces, {"source_id": "courtyard", "status": "ok"}),
        *(replace(gable, attributes={**gable.attributes, "source_id": name}) for name in AWKWARD_IDS),
    ]


@pytest.mark.parametrize("ending", ENDINGS)
def test_what_is_written_is_read_back(tmp_path, buildings, ending):
    roofnet.write(iter(buildings), path := tmp_path / f"city{ending}")
    for written, read in zip(buildings, read_model(path), strict=True):
        assert (read.source_id, read.roof_type) == (written.source_id, written.roof_type)
        assert [len(shell.polygons) for shell in read.shells] == (
            [len(written.faces)] if written.faces else []
        )
        for ours, theirs in zip(written.faces, read.faces, strict=True):
            assert ours.kind == theirs.kind
            assert np.concatenate(theirs.rings) == pytest.approx(np.concatenate(ours.rings), abs=1e-6)


def test_citygml_keeps_its_schema(tmp_path, buildings, citygml_schema):
    for name, some in (("all", buildings), ("none", [])):
        roofnet.write(some, tmp_path / f"{name}.gml")
        citygml_schema.assertValid(etree.parse(tmp_path / f"{name}.gml"))


def test_cityjson_keeps_its_schemas(tmp_path, buildings, data):
    def check(document, name):
        jsonschema.validate(
            document, json.loads((data / f"schemas/cityjson-2.0.2/{name}.min.schema.json").read_text())
        )

    roofnet.write(buildings[:3], tmp_path / "a.json")
    roofnet.write(buildings[:3], tmp_path / "a.jsonl")
    header, *features = map(json.loads, (tmp_path / "a.jsonl").read_text().splitlines())
    for document in (json.loads((tmp_path / "a.json").read_text()), header):
        check(document, "cityjson")
        assert document["metadata"]["referenceSystem"] == "https://www.opengis.net/def/crs/EPSG/0/28992"
    for feature in features:
        check(feature, "cityjsonfeature")


def test_citygml_has_what_the_schema_does_not_check(tmp_path, buildings):
    roofnet.write(buildings, tmp_path / "a.gml")
    tree = etree.parse(tmp_path / "a.gml")
    ids, links = tree.xpath("//@*[local-name()='id']"), tree.xpath("//@*[local-name()='href']")
    assert len(set(ids)) == len(ids)
    assert {link[1:] for link in links} == set(tree.xpath("//*[local-name()='Polygon']/@*"))
    assert all(ring.text.split()[:3] == ring.text.split()[-3:] for ring in tree.iter("{*}posList"))
    assert tree.find(".//{*}Envelope").get("srsName") == "urn:ogc:def:crs:EPSG::28992"
    assert tree.findtext(".//{*}roofType") == "1030"
    assert "sig3d" in tree.find(".//{*}roofType").get("codeSpace")
    assert float(tree.findall(".//{*}measuredHeight")[-1].text) == pytest.approx(8, abs=0.15)


def test_roof_faces_carry_slope_azimuth_and_area(tmp_path):
    faces = extrude(ROOFS["gable"][0], 0).faces(np.zeros(3))
    roofnet.write(Building(faces, {"source_id": "a"}), tmp_path / "a.json")
    surfaces = json.loads((tmp_path / "a.json").read_text())["CityObjects"]["a"]["geometry"][0]["semantics"][
        "surfaces"
    ]
    assert surfaces[0] == {"type": "RoofSurface", "slope": 45, "azimuth": 270, "area": 14.14, "plane": 0}


def test_gdal_reads_geometry_and_attributes(tmp_path, gable):
    roofnet.write(gable, tmp_path / "a.gml", gml_profile="gdal")
    layer, _, geometries, columns = pyogrio.raw.read(tmp_path / "a.gml")
    assert len(shapely.from_wkb(geometries[0]).geoms) == len(gable.faces)
    assert layer["crs"] == "EPSG:28992"
    assert dict(zip(layer["fields"], columns, strict=True))["roof_shape"][0] == "gable"


@pytest.mark.parametrize("ending", ENDINGS)
def test_characters_that_no_format_holds_are_replaced(tmp_path, ending):
    roofnet.write(Building._failed("a\x01\udc80", "why"), path := tmp_path / f"a{ending}")
    assert next(read_model(path)).source_id == "a\ufffd\ufffd"


def test_an_interrupted_write_leaves_the_old_file_and_no_other(tmp_path, gable):
    def interrupted():
        yield gable
        raise KeyboardInterrupt

    (path := tmp_path / "a.gml").write_text("old")
    with pytest.raises(OutputError, match="exists"):
        roofnet.write(gable, path)
    with pytest.raises(KeyboardInterrupt):
        roofnet.write(interrupted(), path, overwrite=True)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_one_model_has_one_coordinate_system(tmp_path, gable):
    with pytest.raises(InputError, match="EPSG:25832"):
        roofnet.write([gable, replace(gable, crs="EPSG:25832")], tmp_path / "a.gml")


def test_validate_finds_an_open_ring_and_a_dangling_link(tmp_path, gable, cli):
    roofnet.write(gable, path := tmp_path / "a.gml")
    tree = etree.parse(path)
    ring = tree.find(".//{*}RoofSurface//{*}posList")
    ring.text = " ".join(ring.text.split()[:-3])
    tree.write(tmp_path / "open.gml")
    (tmp_path / "dangling.gml").write_text(path.read_text().replace('"#gable.0"', '"#nothing"'))
    assert cli("validate", path, "--strict").code == 0
    assert cli("validate", tmp_path / "open.gml", "--json").json["errors"] == {"gable": [103]}
    outcome = cli("validate", tmp_path / "dangling.gml", "--strict")
    assert (outcome.code, outcome.out) == (1, "gable: 302 the shell is not closed\n")


def test_xml_entities_stay_unread(tmp_path):
    (tmp_path / "private.txt").write_text("private")
    (tmp_path / "a.gml").write_text(
        f'<!DOCTYPE a [<!ENTITY e SYSTEM "{(tmp_path / "private.txt").as_uri()}">]>'
        "<CityModel><Building><roofType>&e;</roofType></Building></CityModel>"
    )
    assert next(read_model(tmp_path / "a.gml")).roof_type is None


@pytest.mark.parametrize(
    ("name", "text"), [("a.gml", "<a>"), ("a.gml", "<a/>"), ("a.json", "[]"), ("a.jsonl", "")]
)
def test_what_is_no_model_is_refused_by_name(tmp_path, cli, name, text):
    (tmp_path / name).write_text(text)
    outcome = cli("validate", tmp_path / name)
    assert outcome.code == 1
    assert name in outcome.err


def test_published_models_are_read(data):
    for path in (data / "city-models").iterdir():
        buildings = list(read_model(path))
        assert any(building.shells for building in buildings), path
        assert any(face.kind == "RoofSurface" for building in buildings for face in building.faces), path

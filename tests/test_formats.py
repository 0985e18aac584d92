"""Every output, read back by somebody else's reader."""

import csv
import json
import sqlite3
import struct
import subprocess
import sys
from dataclasses import replace

import jsonschema
import numpy as np
import pyogrio
import pytest
import shapely
import trimesh
from lxml import etree

import roofnet
from catalogue import HERE, block, house, scanned
from roofnet import Building, Settings
from roofnet.io.citymodels.read import read_model
from roofnet.io.runs.journal import as_entry, from_entry
from roofnet.simulation.parts import prism, rectangle

SETTINGS = Settings(max_points=12_345)


def made(settings):
    """A house with a chimney and a shed beside it, under one footprint, and a failure."""
    truth = house(
        "gable",
        prism("square_chimney", rectangle(1, 1), -4).moved(-2, 2, 9),
        prism("roof", rectangle(4, 4), -3).moved(9, 0, 3),
    )
    plan = shapely.transform(truth.plan(), lambda own: own + HERE[:2])
    building = roofnet.reconstruct(
        scanned(truth, density=20) + HERE,
        plan,
        source_id="=1+1",
        crs="EPSG:28992",
        ground_height=0,
        settings=settings,
    )
    assert len(building.installations) == len(building.parts) == 1
    return [building, Building._failed("lost", "@no points")]


@pytest.fixture(scope="module")
def buildings():
    return made(SETTINGS)


@pytest.fixture
def written(buildings, tmp_path):
    def write(ending):
        roofnet.write(buildings, path := tmp_path / f"city{ending}", settings=SETTINGS)
        return path

    return write


def volume_of(building):
    return sum(own.attributes["volume"] for own in (building, *building.parts, *building.installations))


@pytest.mark.parametrize("ending", [".gml", ".gml3", ".json", ".jsonl", ".obj", ".glb", ".gpkg", ".csv"])
def test_each_records_the_version_and_settings_and_may_be_empty(written, tmp_path, ending):
    content = written(ending).read_bytes()
    assert roofnet.__version__.encode() in content and b"12345" in content
    roofnet.write([], tmp_path / f"none{ending}")
    assert (tmp_path / f"none{ending}").stat().st_size


@pytest.mark.parametrize("lods", [["2.2"], ["0", "1.3", "2.2"], ["1.2"]])
def test_all_levels_keep_the_schemas(data, tmp_path, cli, lods):
    buildings = made(settings := Settings(lods=lods))
    for name in ("2.0.gml", "3.0.v3.gml", "a.json"):
        roofnet.write(buildings, tmp_path / name, settings=settings)
        assert cli("validate", tmp_path / name, "--json").json["valid"] == 1
    for version, name in (("2.0", "2.0.gml"), ("3.0", "3.0.v3.gml")):
        etree.XMLSchema(etree.parse(data / f"schemas/xsd/citygml-{version}-all.xsd")).assertValid(
            etree.parse(tmp_path / name)
        )
    schema = json.loads((data / "schemas/cityjson-2.0.2/cityjson.min.schema.json").read_text())
    jsonschema.validate(json.loads((tmp_path / "a.json").read_text()), schema)


def test_citygml_3_holds_what_2_holds(written):
    old, new = (next(read_model(written(ending))) for ending in (".gml", ".v3.gml"))
    assert (len(new.faces), len(new.installed_faces), new.source_id, new.roof_type) == (
        len(old.faces),
        len(old.installed_faces),
        "=1+1",
        "1030",
    )


def test_cjio_reads_cityjson(written):
    # In a process of its own, since importing cjio changes how the json module writes numbers.
    command = [sys.executable, "-c", "from cjio.cjio import cli; cli()", written(".json"), "info"]
    said = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    assert all(
        words in said
        for words in ("EPSG = 28992", "Building (2)", "BuildingInstallation (1)", "BuildingPart (1)")
    )


def test_trimesh_reads_obj(written, buildings):
    scene = trimesh.load_scene(written(".obj"))
    assert {mesh.visual.material.name for mesh in scene.geometry.values()} >= {"RoofSurface", "WallSurface"}
    assert scene.to_mesh().apply_translation(-HERE).volume == pytest.approx(volume_of(buildings[0]), rel=1e-3)


def test_obj_names_its_materials_in_one_word(buildings, tmp_path):
    roofnet.write(buildings, path := tmp_path / "my city.obj")
    assert "\nmtllib my_city.mtl\n" in path.read_text() and (tmp_path / "my_city.mtl").exists()


def test_trimesh_reads_glb_with_y_up_about_an_origin(written, buildings):
    mesh = trimesh.load_scene(path := written(".glb")).to_mesh()
    assert mesh.volume == pytest.approx(volume_of(buildings[0]), rel=1e-3)
    content = path.read_bytes()
    origin = json.loads(content[20 : 20 + struct.unpack_from("<I", content, 12)[0]])["asset"]["extras"][
        "origin"
    ]
    assert mesh.bounds[:, 1] + origin[2] == pytest.approx([0, 9], abs=0.1)
    assert np.abs(mesh.bounds).max() < 30


def test_gdal_reads_the_geopackage(written, buildings):
    path = written(".gpkg")
    meta, _, outlines, columns = pyogrio.raw.read(path, layer="buildings")
    assert meta["crs"] == "EPSG:28992" and outlines[1] is None
    assert shapely.from_wkb(outlines[0]).equals(buildings[0].footprint)
    assert dict(zip(meta["fields"], columns, strict=True))["status"].tolist() == ["ok", "failed"]
    assert shapely.has_z(shapely.from_wkb(pyogrio.raw.read(path, layer="roof_faces")[2])).all()
    rows = sqlite3.connect(path).execute("select slope, azimuth, area from roof_faces").fetchall()
    assert rows[0][0] == pytest.approx(36.87, abs=0.5) and rows[0][2] == pytest.approx(60, abs=1.5)
    assert abs(rows[0][1] - rows[1][1]) == pytest.approx(180, abs=0.1)


def test_csv_text_is_no_formula_and_numbers_stay_numbers(buildings, tmp_path):
    first = replace(buildings[0], attributes={**buildings[0].attributes, "ground_height": -1.5, "=x": "+y"})
    roofnet.write([first, buildings[1]], tmp_path / "a.csv")
    first, second = csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines())
    assert (first["source_id"], first["'=x"], first["ground_height"], second["reason"]) == (
        "'=1+1",
        "'+y",
        "-1.5",
        "'@no points",
    )


def test_the_journal_gives_a_building_back_whole():
    for building in made(Settings(lods=["0", "1.3"])):
        entry = json.loads(json.dumps(as_entry(building)))
        assert json.loads(json.dumps(as_entry(from_entry(entry)))) == entry


def test_a_building_offers_its_outline_parameters_and_plot(buildings):
    building = buildings[0]
    assert shapely.geometry.shape(building).area == pytest.approx(96 + 16, abs=0.01)
    assert set(building.parameters) == {"width", "length", "rise", "orientation"}
    assert {trace.name for trace in building.plot(np.zeros((1, 3))).data} >= {"RoofSurface", "points"}
    assert buildings[1].__geo_interface__["geometry"] is None


def test_a_list_of_buildings_is_one_plot_with_a_trace_for_each_surface():
    town = [
        block("west", HERE),
        Building._failed("lost", "no points"),
        block("<b>", np.add(HERE, (30, 0, 0))),
    ]
    traces = {trace.name: trace for trace in roofnet.plot(iter(town), [HERE]).data}
    assert set(traces) == {"RoofSurface", "WallSurface", "GroundSurface", "points"}
    roofs = traces["RoofSurface"]
    assert np.ptp(roofs.x) == 40 and roofs.x.min() == traces["points"].x[0]
    assert (roofs.hovertext[roofs.x.argmin()], roofs.hovertext[roofs.x.argmax()]) == ("west", "&lt;b&gt;")
    assert roofnet.plot([]).data == ()

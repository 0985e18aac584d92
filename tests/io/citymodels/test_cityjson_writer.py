"""Tests of `roofnet.io.citymodels.cityjson_writer`."""

import json
import subprocess
import sys

import jsonschema

import roofnet


def test_cjio_reads_cityjson(written):
    # In a process of its own, since importing cjio changes how the json module writes numbers.
    command = [sys.executable, "-c", "from cjio.cjio import cli; cli()", written(".json"), "info"]
    said = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    assert all(
        words in said
        for words in ("EPSG = 28992", "Building (2)", "BuildingInstallation (1)", "BuildingPart (1)")
    )


def test_cityjson_keeps_its_schemas(tmp_path, awkward_buildings, data):
    def check(document, name):
        jsonschema.validate(
            document, json.loads((data / f"schemas/cityjson-2.0.2/{name}.min.schema.json").read_text())
        )

    roofnet.write(awkward_buildings[:3], tmp_path / "a.json")
    roofnet.write(awkward_buildings[:3], tmp_path / "a.jsonl")
    header, *features = map(json.loads, (tmp_path / "a.jsonl").read_text().splitlines())
    for document in (json.loads((tmp_path / "a.json").read_text()), header):
        check(document, "cityjson")
        assert document["metadata"]["referenceSystem"] == "https://www.opengis.net/def/crs/EPSG/0/28992"
    for feature in features:
        check(feature, "cityjsonfeature")

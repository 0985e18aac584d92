"""Tests of `roofnet.batch.encoding`, and of the encoder and the writers that it serves."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from catalogue import HERE, block
from helpers.buildings import AWKWARD_IDS, HOUSE_SETTINGS, house_and_failure
from helpers.workers import Puppets
from roofnet.batch import run
from roofnet.batch.encoding import EncodedLine, with_encodings
from roofnet.io.citymodels.catalogue import WriteOptions
from roofnet.io.citymodels.citygml_writer import CityGMLWriter
from roofnet.io.citymodels.write import Encoded, Encoder, write_models
from roofnet.io.runs.journal import as_entry, from_entry

NAMES = ("a.gml", "a.gml3", "a.3dtiles", "a.jsonl")


def files_in(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def entries():
    blocks = [
        block(name, np.add(HERE, (15 * index, 0, 0)), crs="EPSG:28992")
        for index, name in enumerate([*AWKWARD_IDS, "a\1b"])
    ]
    others = [replace(building, crs="EPSG:28992") for building in house_and_failure(HOUSE_SETTINGS)]
    return [as_entry(building) for building in (*blocks, *others)]


@pytest.mark.parametrize(("profile", "workers_geoid"), [("standard", 43), ("gdal", 43), ("standard", 0)])
def test_encoding_ahead_changes_no_byte_even_with_another_geoid(entries, tmp_path, profile, workers_geoid):
    options = WriteOptions(profile, geoid_height=43)
    plain, ahead = (tuple(tmp_path / folder / name for name in NAMES) for folder in ("plain", "ahead"))
    for paths in (plain, ahead):
        paths[0].parent.mkdir()
    write_models(map(from_entry, entries), plain, HOUSE_SETTINGS, options)

    encoder = Encoder(ahead, HOUSE_SETTINGS, replace(options, geoid_height=workers_geoid))
    line = pickle.loads(pickle.dumps(EncodedLine(encoder, entries)))
    assert all(encodings.keys() == set(ahead[:3]) for encodings in line.encodings)
    encoded = [Encoded(from_entry(entry), encodings) for entry, encodings in with_encodings([line])]
    write_models(encoded, ahead, HOUSE_SETTINGS, options)
    assert files_in(tmp_path / "ahead") == files_in(tmp_path / "plain")


@pytest.mark.parametrize("mode", ["scene", "buildings"])
def test_the_command_leaves_the_encoding_to_its_workers(
    row_of_houses, houses, tmp_path, cli, monkeypatch, mode
):
    arguments = "reconstruct", row_of_houses if mode == "scene" else houses, "--mode", mode
    assert cli(*arguments, "-o", tmp_path / "alone.gml", "--jobs", 1).code == 0
    names = []
    children = CityGMLWriter.children

    def noting(writer, building, name):
        names.append(name)
        return children(writer, building, name)

    monkeypatch.setattr(CityGMLWriter, "children", noting)
    monkeypatch.setattr(run, "Processes", lambda count, prepare: Puppets(count))
    assert cli(*arguments, "-o", tmp_path / "shared.gml", "--jobs", 2).code == 0
    assert (tmp_path / "shared.gml").read_bytes() == (tmp_path / "alone.gml").read_bytes()
    assert names == ["\1"] * 3


def test_a_building_that_cannot_be_encoded_is_left_to_the_writer(tmp_path):
    paths = tmp_path / "a.gml", tmp_path / "a.3dtiles"
    assert Encoder(paths, HOUSE_SETTINGS, WriteOptions())(block("a", HERE, crs=None)).keys() == {paths[0]}

"""Fixtures that tests in several folders share."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from shapely import affinity

import roofnet
from catalogue import HERE, bare_scan, town, write_footprints, write_tile
from helpers.buildings import HOUSE_SETTINGS, VILLAGE_PLACES, house_and_failure
from helpers.files import attributes_in
from helpers.pages import data_in
from helpers.paths import ROOT
from helpers.towns import gable_hull, tile_of
from roofnet import Settings
from roofnet.cli import main
from roofnet.reconstruction.solid.verdict import building_errors

# The first example of a test may wait for numba to compile.
settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared():
    folder = Path(os.environ.get("ROOFNET_SHARED", ROOT.parent / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip("needs the real data in ../shared")
    return folder


@pytest.fixture(scope="session")
def data(shared):
    return shared / "data"


@pytest.fixture(scope="session")
def referee(shared):
    def score(model, folder):
        command = [sys.executable, "-B", shared / "tools/referee.py", model, folder]
        return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)

    return score


@pytest.fixture(scope="session")
def model_of(data, tmp_path_factory):
    """Give a function that returns the CityGML of a real set by default settings, and makes it once."""
    folder = tmp_path_factory.mktemp("models")

    def reconstruct(name):
        path = folder / f"{name}.gml"
        if not path.exists():
            with pytest.raises(SystemExit, match="0"):
                main(["reconstruct", str(data / "buildings" / name / "points"), "-o", str(path)])
        return path

    return reconstruct


@pytest.fixture(scope="session")
def citygml_schema(data):
    from lxml import etree

    return etree.XMLSchema(etree.parse(data / "schemas/xsd/citygml-2.0-all.xsd"))


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def houses(tmp_path):
    """Write a folder of three good clouds."""
    folder = tmp_path / "houses"
    folder.mkdir()
    for shape in ("gable", "hip", "flat"):
        np.savetxt(folder / f"{shape}.xyz", bare_scan(shape), "%.3f")
    return folder


@pytest.fixture
def reconstruct_sampled(tmp_path):
    """Give a function that returns a tile's buildings by id. Footprints are a dict of plans, or a file."""

    def buildings(points, classes, plans, mode="scene", **settings):
        tile = write_tile(tmp_path / "tile.las", points + HERE, classes)
        if isinstance(plans, dict):
            placed = [affinity.translate(plan, *HERE[:2]) for plan in plans.values()]
            plans = write_footprints(tmp_path / "plans.gpkg", placed, list(plans))
        made = list(
            roofnet.reconstruct_files(tile, mode=mode, footprints=plans, settings=Settings(**settings))
        )
        assert not any(building_errors(building) for building in made if building.faces)
        return {building.source_id: building for building in made}

    return buildings


@pytest.fixture
def reconstruct_tile(cli, tmp_path):
    def reconstruct(points, classes, *options):
        tile, model = write_tile(tmp_path / "a.las", points, classes), tmp_path / "a.json"
        outcome = cli(
            "reconstruct", tile, "-o", model, "--mode", "scene", "--jobs", 1, "--overwrite", *options
        )
        assert outcome.code == 0, outcome.err
        assert cli("validate", model, "--json").json["invalid"] == 0
        return attributes_in(model)

    return reconstruct


@pytest.fixture(scope="session")
def sample_buildings():
    return house_and_failure(HOUSE_SETTINGS)


@pytest.fixture(scope="session")
def gable_building():
    points = bare_scan("gable") + np.array([155_000, 463_000, 0])
    return roofnet.reconstruct(points, source_id="gable", crs="EPSG:28992")


@pytest.fixture(scope="session")
def village():
    return town(VILLAGE_PLACES)


@pytest.fixture
def village_tile(village, tmp_path):
    return write_tile(tmp_path / "tile.laz", *village[:2])


@pytest.fixture
def reconstruct_command(cli, tmp_path):
    def reconstruct(*arguments):
        outcome = cli("reconstruct", "--jobs", 1, *arguments, "-o", tmp_path / "city.json", "--overwrite")
        assert outcome.code == 0, outcome.err
        return attributes_in(tmp_path / "city.json"), outcome.err

    return reconstruct


@pytest.fixture
def row_of_houses(tmp_path):
    # Their heights differ, since three like gables between flush facades may as well be one hall.
    return tile_of(tmp_path, gable_hull(14, eaves=7), gable_hull(20), gable_hull(26, eaves=8))


@pytest.fixture
def view(cli, tmp_path):
    """Give a function that runs `roofnet view`, and returns the data of the page that it writes."""

    def run(model, *options):
        outcome = cli("view", model, "-o", tmp_path / "a.html", "--overwrite", *options)
        assert outcome.code == 0, outcome.err
        return data_in(tmp_path / "a.html")

    return run

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

from catalogue import bare_scan
from roofnet.cli import main

# The first example of a test may wait for numba to compile.
settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")

ROOT = Path(__file__).resolve().parents[1]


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
    """The CityGML of a real set by default settings, made once."""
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
    """A folder of three good clouds."""
    folder = tmp_path / "houses"
    folder.mkdir()
    for shape in ("gable", "hip", "flat"):
        np.savetxt(folder / f"{shape}.xyz", bare_scan(shape), "%.3f")
    return folder

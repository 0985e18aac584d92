import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile

import numpy as np

import roofnet
from catalogue import scanned, town, write_footprints, write_tile
from conftest import ROOT
from roofnet.batch import precompile
from roofnet.io.config import settings_table
from roofnet.simulation.compounds import compound_house
from test_points import write_las

WITHOUT_TORCH = """
import sys
sys.modules.update(torch=None, torch_geometric=None, onnx=None, sklearn=None, distributed=None)
import roofnet.cli, roofnet.models
assert all("unpacked" in module.__file__ for module in (roofnet.cli, roofnet.models))
roofnet.cli.main()
"""


def test_a_wheel_runs_outside_the_checkout_with_its_model_and_without_torch(houses, tmp_path):
    source = tmp_path / "source"
    for folder in ("src", "training", "models"):
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__", "*.egg-info")
        )
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", source], check=True, capture_output=True
    )
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        wheel.extractall(tmp_path / "unpacked")
        assert {
            "roofnet/models/point-classes.onnx",
            "roofnet/report/page.js",
            "roofnet/batch/kernels.json",
            "roofnet/py.typed",
        } <= set(wheel.namelist())
        assert wheel.getinfo("roofnet/models/roof-shapes.onnx").file_size < 5e6
        assert sum(name.endswith(".py") for name in wheel.namelist()) == sum(
            len(list(source.glob(f"{folder}/**/*.py"))) for folder in ("src", "training", "models")
        )

    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "unpacked")}
        command = [sys.executable, "-c", WITHOUT_TORCH, *arguments]
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)

    assert json.loads(run("reconstruct", houses, "-o", "a.gml", "--json").stdout)["status"] == {"ok": 3}
    (tmp_path / "a.toml").touch()
    assert "[train]" in run("train", "--config", "a.toml").stderr
    assert "[cluster]" in run("reconstruct", houses, "-o", "b.gml", "--scheduler", "tcp://127.0.0.1:1").stderr


def test_the_list_of_kernels_has_what_a_warm_up_calls():
    command = [sys.executable, "-m", "roofnet.batch.warming"]
    # The first run may have to fill the cache that the second reports on.
    *_, text = (subprocess.run(command, check=True, capture_output=True).stdout for _ in range(2))
    called, listed = (
        {f"{name} {row}" for name, rows in table.items() for row in rows}
        for table in (json.loads(text), precompile.listed())
    )
    # Another processor rounds otherwise, and so may take a branch or two more or less.
    assert len(called ^ listed) <= 2, "run `make kernels`"


def test_each_listed_kernel_compiles():
    for name, rows in precompile.listed().items():
        precompile._compile_module(name)
        for kernel, *types in rows:
            compiled = getattr(sys.modules[name], kernel).signatures
            assert types in [list(map(precompile._as_json, signature)) for signature in compiled]


def test_torch_is_only_in_the_extra():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert not any("torch" in requirement for requirement in project["dependencies"])


def test_the_public_names_exist_and_are_documented():
    page = (ROOT / "docs/python.md").read_text()
    for name in roofnet.__all__:
        assert getattr(roofnet, name).__doc__
        assert f"`{name}" in page


def test_every_setting_is_documented():
    assert settings_table() in (ROOT / "docs/settings.md").read_text(), "run `make docs`"


def test_the_python_examples_run(houses, monkeypatch):
    monkeypatch.chdir(houses)
    shutil.copy("gable.xyz", "house.xyz")
    write_las("house.laz", roofnet.read_points("house.xyz"))
    np.savetxt("street.xyz", scanned(compound_house("t_gable", np.random.default_rng(3)), margin=5))
    points, classes, plans = town([(0, 0)], density=5)
    (houses / "tiles").mkdir()
    write_tile(houses / "tiles/a.laz", points, classes)
    write_footprints(houses / "plans.gpkg", plans)
    names = {}
    for example in re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs/python.md").read_text()):
        exec(example, names)
    assert names["tall"]["source_id"].tolist() == ["f0"]
    assert names["fit"].building.status == "ok"
    assert "<bldg:roofType" in (houses / "house.gml").read_text()


def test_the_tutorial_s_commands_run(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    points, classes, plans = town([(0, 0), (40, 10), (-10, 45)], density=5)
    (tmp_path / "tiles").mkdir()
    write_tile(tmp_path / "tiles/a.laz", points, classes)
    write_footprints(tmp_path / "buildings.gpkg", plans)
    page = (ROOT / "docs/tutorial.md").read_text()
    (tmp_path / "coarse.toml").write_text(re.search(r"(?s)```toml\n(.*?)```", page)[1])
    commands = re.findall(r"(?m)^roofnet (.*)", page)
    assert [cli(*command.split()).code for command in commands] == [0] * 5
    for model in ("city.gml", "city.json", "coarse.json"):
        assert len(list(roofnet.read_buildings(model))) == 3

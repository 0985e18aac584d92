"""The wheel, and what it needs to run."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
import zipfile

from helpers.paths import ROOT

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
            "roofnet/models/walls.onnx",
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


def test_torch_is_only_in_the_extra():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert not any("torch" in requirement for requirement in project["dependencies"])

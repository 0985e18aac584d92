import json
import os
import re
import subprocess
import sys
from contextlib import closing
from dataclasses import dataclass

import numpy as np
import pyproj
import pytest
import rasterio

from catalogue import bare_scan
from conftest import ROOT
from roofnet import Settings
from roofnet.batch.job import Job, batches
from roofnet.batch.workers import Processes, run_all
from roofnet.io.config import read_settings
from roofnet.io.points.sources import PointFile
from test_points import write_las

HERE = np.array([155_000, 463_000, 0])


def attributes_in(path):
    return {
        name: own["attributes"]
        for name, own in json.loads(path.read_text())["CityObjects"].items()
        if own["type"] == "Building"
    }


def test_a_bad_file_fails_alone_and_keeps_its_record(houses, tmp_path, cli):
    (houses / "broken.las").write_text("nonsense")
    (houses / "tiny.xyz").write_text("1 2 3")
    outcome = cli("reconstruct", houses, "-o", tmp_path / "a.json", "--json")
    assert (outcome.code, outcome.json["buildings"], outcome.json["failed"]) == (0, 5, 2)
    assert "broken.las" in outcome.err
    found = attributes_in(tmp_path / "a.json")
    assert "tiny.xyz: too few points" in found["tiny"]["reason"]
    assert found["hip"]["roofType"] == "1040"


def test_nothing_reconstructed_exits_1_and_spares_the_old_model(tmp_path, cli):
    (tmp_path / "tiny.xyz").write_text("1 2 3")
    (output := tmp_path / "a.gml").write_text("old")
    assert cli("reconstruct", tmp_path / "tiny.xyz", "-o", output, "--overwrite").code == 1
    assert output.read_text() == "old"


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["missing.las"], 1, "missing.las: No such file"),
        (["--dem", "missing.tif"], 1, "missing.tif"),
        (["--dem", "houses/hip.xyz"], 1, "hip.xyz"),
        (["--model", "houses/hip.xyz"], 1, "not an ONNX model"),
        (["--config", "houses/hip.xyz"], 1, "hip.xyz"),
        (["--crs", "EPSG:4326"], 1, "--to-crs"),
        (["--crs", "EPSG:28992", "--units", "ft"], 1, "contradicts"),
        (["--footprints", "missing.gpkg"], 1, "missing.gpkg"),
        (["--id", "7"], 2, "--footprints"),
        (["--lod", "3"], 2, "--lod"),
        (["--lod", "1.2", "--lod", "1.3"], 2, "--output"),
        (["--report", "a.pdf"], 2, "--report"),
        (["--crs", "Atlantis"], 1, "no known coordinate system"),
        (["-o", "houses/hip.xyz/a.gml"], 1, "cannot be written"),
        (["-o", "a.dwg"], 2, "--output"),
        (["--jobs", "0"], 2, "--jobs"),
        (["--ground-height", "nan"], 2, "finite"),
        (["--method", "magic"], 2, "magic"),
    ],
)
def test_bad_arguments_are_explained(houses, cli, monkeypatch, arguments, code, words):
    monkeypatch.chdir(houses.parent)
    outcome = cli("reconstruct", houses, "-o", "a.gml", *arguments)
    assert outcome.code == code
    assert words in outcome.err
    assert [path.name for path in houses.parent.iterdir()] == ["houses"]


def test_settings_come_from_a_file(houses, tmp_path, cli):
    (config := tmp_path / "settings.toml").write_text("version = 1\nmin_density = 100")
    outcome = cli("reconstruct", houses, "-o", tmp_path / "a.gml", "--config", config, "--json")
    assert outcome.json["status"] == {"fallback": 3}
    config.write_text("min_densty = 100")
    arguments = "reconstruct", houses, "-o", tmp_path / "b.gml", "--config", config
    assert "min_densty: no such setting; did you mean min_density?" in cli(*arguments).err
    config.write_text("good_fit_share = 2", "utf-16")
    assert "must be at least 0 and at most 1, not 2" in cli(*arguments).err


def test_the_printed_settings_are_the_defaults_and_the_presets_load(tmp_path, cli):
    (config := tmp_path / "settings.toml").write_text(cli("config").out)
    assert read_settings(config, {}) == Settings()
    for name in ("sparse-lidar", "dense-lidar", "photogrammetry"):
        assert read_settings(ROOT / f"configs/{name}.toml", {}) != Settings()


def test_an_input_is_never_written_over(houses, cli):
    table = (houses / "hip.xyz").rename(houses / "hip.csv")
    assert cli("reconstruct", table, "-o", table, "--overwrite").code == 2


def test_a_file_in_another_coordinate_system_fails_alone(tmp_path, cli):
    for name, crs in (("a", "EPSG:28992"), ("b", "EPSG:25832")):
        write_las(tmp_path / f"{name}.las", bare_scan("flat") + HERE, crs)
    outcome = cli("reconstruct", tmp_path, "-o", tmp_path / "a.gml", "--json")
    assert (outcome.json["crs"], outcome.json["failed"]) == ("EPSG:28992", 1)


@pytest.mark.parametrize(("crs", "cell"), [("EPSG:28992", 1), ("EPSG:4326", 1e-5)])
def test_a_dem_with_a_hole_under_the_house_comes_before_the_ground_height(tmp_path, cli, crs, cell):
    x, y = pyproj.Transformer.from_crs("EPSG:28992", crs, always_xy=True).transform(*HERE[:2])
    heights = np.full((1, 100, 100), 1.5, "float32")
    heights[0, 38:62, 38:62] = -9999
    transform = rasterio.Affine(cell, 0, x - 50 * cell, 0, -cell, y + 50 * cell)
    profile = {"width": 100, "height": 100, "count": 1, "dtype": "float32", "nodata": -9999}
    with rasterio.open(tmp_path / "dem.tif", "w", crs=crs, transform=transform, **profile) as raster:
        raster.write(heights)
    np.savetxt(tmp_path / "on.xyz", bare_scan("flat") + HERE)
    np.savetxt(tmp_path / "off.xyz", bare_scan("flat") + HERE + [900, 0, 0])
    options = "--dem", tmp_path / "dem.tif", "--ground-height", -1, "--crs", "EPSG:28992"
    outcome = cli("reconstruct", tmp_path, "-o", tmp_path / "a.json", *options)
    found = {
        name: (own["ground_source"], own["ground_height"])
        for name, own in attributes_in(tmp_path / "a.json").items()
    }
    assert found == {"on": ("dem", 1.5), "off": ("given", -1)}
    assert "no height at 1 of the buildings" in outcome.err


def test_the_output_does_not_depend_on_the_number_of_jobs(tmp_path, cli):
    assert cli("simulate", "-o", tmp_path, "--count", 30, "--density", 5).code == 0
    for jobs in (1, 2):
        assert (
            cli("reconstruct", tmp_path / "points", "-o", tmp_path / f"{jobs}.gml", "--jobs", jobs).code == 0
        )
    assert (tmp_path / "1.gml").read_bytes() == (tmp_path / "2.gml").read_bytes()


@dataclass
class Fatal:
    source_id = origin = "fatal"

    def read(self, crs):
        os._exit(1)


def test_a_worker_that_dies_costs_one_building(houses):
    good = [PointFile(houses / "flat.xyz")]
    with closing(Processes(2, lambda: None)) as workers:
        results = list(run_all(batches(Job(Settings()), good * 11 + [Fatal()] + good * 70), workers))
    assert [entry["attributes"]["status"] for entries in results for entry in entries] == ["ok"] * 11 + [
        "failed"
    ] + ["ok"] * 70


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    assert Processes(64, print).count == (61 if sys.platform == "win32" else 64)
    monkeypatch.setattr(sys, "platform", "win32")
    assert Processes(64, print).count == 61


@pytest.mark.parametrize("arguments", [("reconstruct", "a", "-o"), ("config",)])
def test_escape_codes_in_a_name_do_not_reach_the_terminal(cli, arguments):
    outcome = cli(*arguments, "a\x1b]0;b.foo")
    assert outcome.code == 2 and "b.foo" in outcome.err and "\x1b]" not in outcome.err


def test_the_demo_runs_again_over_itself_only_when_told(tmp_path, cli):
    assert cli("demo", "-o", tmp_path).code == 0
    assert "--overwrite" in cli("demo", "-o", tmp_path).err
    outcome = cli("demo", "-o", tmp_path, "--overwrite")
    found, simulated = re.search(r"(\d+) of the (\d+) houses were found", outcome.err).groups()
    assert int(found) >= 0.9 * int(simulated) > 15
    assert int(re.search(r"(\d+) of the \d+ buildings are neither", outcome.err)[1]) <= 2
    assert "classified by roofnet" in outcome.err


def test_help_imports_no_numerical_library():
    script = "import sys, roofnet.cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0

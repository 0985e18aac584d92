"""The examples and commands in the manual run."""

import re
import shutil

import numpy as np

import roofnet
from catalogue import scanned, town, write_footprints, write_tile
from helpers.paths import ROOT
from helpers.point_files import write_las
from roofnet.simulation.compounds import compound_house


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
    assert [cli(*command.split()).code for command in commands] == [0] * 8
    for model in ("city.gml", "city.json", "coarse.json"):
        assert len(list(roofnet.read_buildings(model))) == 3

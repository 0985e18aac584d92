"""What users stored with a release still opens.

`tests/released/0.1.0.zip` is from that release and from simulated scans. It holds two runs that were stopped
after their first task, with their inputs; one building in each format of city model; the output of
`roofnet config`; a template; a small forest; and a network and its checkpoint, with constant weights so that
they pack small. In the journals, FOLDER stands for the folder of the inputs, whose times are zero.

`tests/released/0.2.0.zip` is from release 0.2 and the same inputs. It holds the same two stopped runs and a
third without footprints, one building in each format, and the output of `roofnet config`. Beside it lies the
point classifier that 0.2 shipped.
"""

import json
import os
import zipfile
from pathlib import Path

import numpy as np
import pytest
import shapely

import roofnet
from catalogue import bare_scan, is_valid
from helpers.files import attributes_in
from helpers.paths import ROOT
from roofnet import Settings
from roofnet.batch import job
from roofnet.io.config import read_config, read_settings
from roofnet.reconstruction.methods.template.library import load_templates
from roofnet.reconstruction.recognition.network import load_network

HOUSES = (
    "reconstruct",
    "houses",
    "-o",
    "houses.json",
    "--jobs",
    1,
    "--crs",
    "EPSG:28992",
    "--ground-height",
    0,
)

SCENE = (
    *("reconstruct", "tile.laz", "-o", "scene.json", "--jobs", 1, "--footprints", "plans.geojson"),
    *("--id-field", "id", "--bbox", 155000, 463000, 156000, 464000),
)


@pytest.fixture
def version():
    """Give the release whose files a test gets, unless the test has a parameter of this name."""
    return "0.1.0"


@pytest.fixture(autouse=True)
def released(tmp_path, monkeypatch, version):
    with zipfile.ZipFile(ROOT / f"tests/released/{version}.zip") as archive:
        archive.extractall(tmp_path)
    for path in tmp_path.rglob("*"):
        os.utime(path, ns=(0, 0))
    for path in tmp_path.glob("*.unfinished/run.json"):
        path.write_text(path.read_text().replace("FOLDER", tmp_path.resolve().as_posix()))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def rebuilt(monkeypatch):
    """Collect the ids of the buildings that are made."""
    names, reconstruct = [], job.reconstruct_and_check_footprint

    def noting(scan, *more):
        names.append(scan.source_id)
        return reconstruct(scan, *more)

    monkeypatch.setattr(job, "reconstruct_and_check_footprint", noting)
    return names


@pytest.mark.parametrize(
    ("arguments", "stage", "left"),
    [
        (HOUSES, "buildings", ["h8", "h9"]),
        ((*HOUSES, "--config", "settings.toml"), "buildings", ["h8", "h9"]),
        ((*SCENE, "--method", "primitive"), "blocks", ["f1", "f2"]),
    ],
)
@pytest.mark.parametrize("version", ["0.1.0", "0.2.0"])
def test_a_journal_resumes_and_keeps_its_work(cli, rebuilt, arguments, stage, left, version):
    output = Path(arguments[3])
    finished = json.loads(Path(f"{output}.unfinished/{stage}.jsonl").read_text())
    outcome = cli(*arguments, "--resume")
    assert (outcome.code, rebuilt) == (0, left)
    found = attributes_in(output)
    assert len(found) == len(finished) + len(left)
    assert all(
        entry["attributes"].items() <= found[entry["attributes"]["source_id"]].items() for entry in finished
    )
    assert f"{version} and {roofnet.__version__}" in outcome.err
    assert f"roofnet {version} and {roofnet.__version__} with" in output.read_text()


@pytest.mark.parametrize("version", ["0.2.0"])
def test_a_journal_without_footprints_resumes_from_its_stored_points(cli, rebuilt):
    summary = cli("reconstruct", "tile.laz", "-o", "found.json", "--jobs", 1, "--resume", "--json").json
    assert (summary["status"], len(rebuilt)) == ({"ok": 3}, 2)


@pytest.mark.parametrize("version", ["0.2.0"])
@pytest.mark.parametrize("name", ["city.gml", "city.gml3", "city.json", "city.jsonl", "gdal.gml"])
def test_city_models_of_the_second_release_open_and_can_be_updated(name):
    (house,) = roofnet.read_buildings(name)
    assert house.parameters.keys() == {"width", "length", "rise", "orientation"} and is_valid(house)
    assert (house.lod, list(house.lower_lods)) == (("2.2", []) if "gdal" in name else ("2.3", ["0", "1.3"]))
    changes = roofnet.update(name, "tile.laz", f"updated-{name}").changes
    assert [change.change for change in changes] == ["unchanged", "new", "new"]
    kept, *added = roofnet.read_buildings(f"updated-{name}")
    assert kept.attributes == house.attributes
    assert [(new.lod, list(new.lower_lods)) for new in added] == [(house.lod, list(house.lower_lods))] * 2


def add_footprint(name, change):
    """Add a changed copy of the last footprint, as if the stopped run had had it too."""
    path, journal = Path("plans.geojson"), Path("scene.json.unfinished/run.json")
    plans, header = json.loads(path.read_text()), json.loads(journal.read_text())
    plan = change(shapely.geometry.shape(plans["features"][-1]["geometry"]))
    plans["features"].append(
        {"type": "Feature", "properties": {"id": name}, "geometry": plan.__geo_interface__}
    )
    path.write_text(json.dumps(plans))
    os.utime(path, ns=(0, 0))
    header["inputs"][-1][1] = path.stat().st_size
    journal.write_text(json.dumps(header))


def test_overlapping_footprints_move_no_block_of_a_journal(cli, rebuilt):
    add_footprint("resurveyed", lambda plan: plan.buffer(0.1, join_style="mitre"))
    summary = cli(*SCENE, "--resume", "--json").json
    assert rebuilt == ["f1", "f2", "resurveyed"]
    assert (summary["buildings"], summary["status"]) == (4, {"ok": 4})


def test_a_line_of_a_journal_stands_for_no_other_block(cli, rebuilt):
    path = Path("scene.json.unfinished/blocks.jsonl")
    path.write_text(path.read_text().replace('"f0"', '"f1"'))
    assert cli(*SCENE, "--resume").code == 0
    assert rebuilt == list(attributes_in(Path("scene.json"))) == ["f0", "f1", "f2"]


def test_a_journal_keeps_its_files_and_its_mode(cli, rebuilt, monkeypatch):
    with zipfile.ZipFile("houses/tiles.zip", "w") as archive:
        archive.writestr("tile.laz", Path("tile.laz").read_bytes())
    monkeypatch.setattr("roofnet.batch.mode._covers_footprints", lambda *_: True)
    assert "options changed" in cli(*HOUSES, "--resume", "--mode", "scene").err
    for others in (["houses", "tile.laz"], ["houses/h0.xyz"]):
        assert "cannot resume" in cli("reconstruct", *others, *HOUSES[2:], "--resume").err
    summary = cli(*HOUSES, "--resume", "--json").json
    assert (summary["mode"], summary["buildings"], rebuilt) == ("buildings", 10, ["h8", "h9"])


def test_a_journal_keeps_its_values_over_defaults_but_refuses_other_ones(cli):
    assert "settings changed" in cli(*SCENE, "--resume", "--method", "template").err
    outcome = cli(*SCENE, "--resume", "--json")
    assert outcome.json["method"] == {"primitive": 3}
    assert "Keeping method = primitive" in outcome.err


def test_a_setting_that_a_journal_did_not_know_takes_its_default(cli):
    header = json.loads((path := Path("houses.json.unfinished/run.json")).read_text())
    header["settings"]["withdrawn"] = header["settings"].pop("min_density")
    path.write_text(json.dumps(header))
    Path("other.toml").write_text("min_density = 0.1")
    assert "settings changed" in cli(*HOUSES, "--resume", "--config", "other.toml").err
    assert cli(*HOUSES, "--resume", "--json").json["buildings"] == 10


def test_a_run_that_is_stopped_twice_remembers_both_versions(cli, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(job, "reconstruct_and_check_footprint", interrupt)
        assert "--resume" in cli(*HOUSES, "--resume").err
    assert f"0.1.0 and {roofnet.__version__}" in cli(*HOUSES, "--resume").err


@pytest.mark.parametrize("name", ["city.gml", "city.gml3", "city.json", "city.jsonl"])
def test_city_models(name):
    house, lost = roofnet.read_buildings(name)
    assert (house.source_id, house.crs, house.roof_type) == ("=1+1", "EPSG:28992", "1030")
    assert house.parameters == {"width": 8.038, "length": 12.023, "rise": 3.014, "orientation": 331.323}
    assert [len(solid.faces) for solid in (house, *house.parts, *house.installations)] == [7, 6, 6]
    assert is_valid(house) and list(house.lower_lods) == ["0", "1.3"]
    assert (lost.status, lost.attributes["reason"]) == ("failed", "@no points")


def test_settings_and_a_template():
    settings = read_settings(Path("settings.toml"), {"templates": Path("templates")})
    assert (settings.max_points, settings.min_density, settings.vegetation_classes) == (
        20_000,
        0.6,
        (5, 4, 3),
    )
    assert load_templates(settings.templates)["clipped"].shape == "half_hip"


def test_a_forest_and_its_training_file():
    from roofnet.training.config import ClassifierConfig

    assert read_config(Path("forest.toml"), ClassifierConfig).trees == 2
    settings = Settings(classifier=Path("forest.npz"), use_classes=False)
    buildings = roofnet.reconstruct_files("tile.laz", settings=settings)
    assert [building.footprint.area for building in buildings] == pytest.approx([96] * 3, rel=0.2)


def test_a_point_classifier_works_beside_the_wall_network():
    settings = Settings(classifier=ROOT / "tests/released/0.2.0-point-classes.onnx", use_classes=False)
    buildings = roofnet.reconstruct_files("tile.laz", settings=settings)
    assert [building.footprint.area for building in buildings] == pytest.approx([96] * 3, rel=0.2)


def test_a_network_and_its_checkpoint():
    import torch
    from roofnet.training.checkpoint import load_checkpoint
    from roofnet.training.pointnet import PointNet2

    proposals = load_network(Path("network.onnx")).propose(bare_scan("flat"))
    assert proposals == pytest.approx({"gable": 0.75, "flat": 0.25}, abs=1e-3)
    optimiser = torch.optim.AdamW((network := PointNet2(2)).parameters())
    assert load_checkpoint(Path("network.checkpoint.npz"), network, optimiser, "fingerprint") == 1
    assert network.head[-1].bias.tolist() == pytest.approx([0, np.log(3)])
    assert optimiser.state[network.head[-1].bias]["exp_avg"].tolist() == pytest.approx([0.05, 0.05])

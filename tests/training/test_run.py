"""Tests of `roofnet.training.run`."""

import tomllib

import pytest
from roofnet.training import run

from catalogue import bare_scan
from helpers.paths import ROOT
from roofnet.reconstruction.recognition.network import load_network

SMALL = """
output = "small.onnx"
epochs = 3
batch_size = 8
[[data]]
kind = "simulated"
count = 120
shapes = ["flat", "gable", "gable"]
"""


@pytest.fixture
def config(tmp_path):
    (path := tmp_path / "small.toml").write_text(SMALL)
    return path


def test_training_learns_resumes_exactly_and_exports_for_reconstruct(
    config, houses, tmp_path, cli, monkeypatch
):
    scores = cli("train", "--config", config, "--json").json
    assert scores["shapes"] == ["flat", "gable"]
    assert scores["accuracy"] > 0.8
    assert next(iter(load_network(tmp_path / "small.onnx").propose(bare_scan("flat")))) == "flat"
    assert str(ROOT).encode() not in (tmp_path / "small.onnx").read_bytes()

    def interrupt(*_):
        raise KeyboardInterrupt

    second = "train", "--config", config, "-o", tmp_path / "second.onnx"
    with monkeypatch.context() as patch:
        patch.setattr(run, "_validate", interrupt)
        assert cli(*second).code == 130
    assert "--resume" in cli(*second).err
    resumed = cli(*second, "--resume")
    assert "Epoch 1" not in resumed.err and "Epoch 2" in resumed.err
    assert "Confusion matrix" in resumed.out and "recall" in resumed.out
    assert (tmp_path / "second.onnx").read_bytes() == (tmp_path / "small.onnx").read_bytes()

    config.write_text(SMALL.replace("120", "60"))
    assert "other settings or data" in cli(*second, "--resume").err

    # This network knows no hips, so the fit has to find that one by itself.
    outcome = cli(
        "reconstruct", houses, "-o", tmp_path / "a.gml", "--model", tmp_path / "small.onnx", "--json"
    )
    assert outcome.json["roof_shape"] == {"flat": 1, "gable": 1, "hip": 1}


def test_the_config_for_the_full_roofn3d_runs_on_a_sample_of_its_table(data, tmp_path, cli):
    text = (ROOT / "configs/train-roofn3d.toml").read_text()
    table, simulated = tomllib.loads(text)["data"]
    text = text.replace(table["path"], (data / "roofn3d-csv/roofn3d_buildings.csv").as_posix())
    (tmp_path / "a.toml").write_text(
        text.replace(str(simulated["count"]), "18").replace("epochs = 20", "epochs = 1")
    )
    outcome = cli("train", "--config", tmp_path / "a.toml", "-o", tmp_path / "a.onnx")
    assert "Training on 21 roofs, validating on 9" in outcome.err
    assert sum(load_network(tmp_path / "a.onnx").propose(bare_scan("hip")).values()) == pytest.approx(1)

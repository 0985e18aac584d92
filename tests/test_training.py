import gzip
import tomllib

import numpy as np
import onnx
import pytest
from rich.progress import Progress
from roofnet.training import run
from roofnet.training.config import ClassifierConfig, TrainingConfig
from roofnet.training.data import load_roofs
from roofnet.training.pointnet import PointNet2
from roofnet.training.start import start_from

import roofnet
from catalogue import bare_scan
from conftest import ROOT
from roofnet import InputError
from roofnet.io.config import read_config
from roofnet.reconstruction.recognition.network import FORMAT_KEY, load_network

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


def test_terraces_and_city_models_are_learnt_from_the_shipped_weights(tmp_path):
    for shape in ("gable", "hip"):
        roofnet.write(roofnet.reconstruct(bare_scan(shape)), tmp_path / f"{shape}.gml")
    (folder := tmp_path / "models").mkdir()
    (tmp_path / "hip.gml").rename(folder / "hip.gml")
    in_adv_codes = (tmp_path / "gable.gml").read_bytes().replace(b">1030<", b">3100<")
    (folder / "gable.gml.gz").write_bytes(gzip.compress(in_adv_codes))
    data = [
        {"kind": "city-models", "path": "models", "count": 20},
        {"kind": "terraces", "count": 20},
        {"kind": "simulated", "count": 4, "shapes": ["half_hip", "mansard"]},
    ]
    roofs = load_roofs(TrainingConfig(output="a.onnx", data=data), tmp_path, Progress())
    assert {roofs.shapes[label] for label in roofs.labels[:20]} == {"gable", "hip"}
    assert (len(roofs.labels), roofs.shapes[-2:]) == (44, ("half_hip", "mansard"))
    network, rows = PointNet2(len(roofs.shapes)), np.arange(44)
    start_from(ROOT / "models/roof-shapes.onnx", network, roofs.shapes, run._batch(roofs, rows, network))
    assert run._validate(network, roofs, rows[:20]).accuracy > 0.8


def test_folders_of_both_kinds_mix_with_simulation_and_rare_shapes_are_drawn_more(houses, tmp_path):
    (houses / "labels.csv").write_text("id,roof_type\nflat,flat\ngable,Gable\nbad,gable\n")
    (houses / "bad.xyz").write_text("nonsense")
    (folder := tmp_path / "roofn3d/train/Two-sided_hip_roof/points").mkdir(parents=True)
    np.savetxt(folder / "1.pts", bare_scan("hip"))
    data = [
        {"kind": "labelled-folder", "path": "houses"},
        {"kind": "roofn3d-folders", "path": "roofn3d"},
        {"kind": "simulated", "count": 7, "shapes": ["gable"]},
    ]
    roofs = load_roofs(TrainingConfig(output="a.onnx", data=data), tmp_path, Progress())
    assert (roofs.shapes, np.bincount(roofs.labels).tolist()) == (("flat", "gable", "hip"), [1, 8, 1])
    assert np.bincount(roofs.labels, roofs.chances(np.arange(10), balance=1)) == pytest.approx([1 / 3] * 3)
    assert np.bincount(roofs.labels, roofs.chances(np.arange(10), balance=0)) == pytest.approx(
        [0.1, 0.8, 0.1]
    )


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


@pytest.mark.parametrize("path", sorted(ROOT.glob("configs/train-*.toml")), ids=lambda path: path.name)
def test_shipped_configs_are_valid(path):
    assert read_config(path, ClassifierConfig if "point-classes" in path.name else TrainingConfig).output


def test_a_model_of_a_later_format_is_refused(tmp_path):
    model = onnx.load(ROOT / "models/roof-shapes.onnx")
    onnx.helper.set_model_props(model, {FORMAT_KEY: "99"})
    onnx.save(model, tmp_path / "a.onnx")
    with pytest.raises(InputError, match="format 99"):
        load_network(tmp_path / "a.onnx")

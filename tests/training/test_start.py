"""Tests of `roofnet.training.start`."""

import gzip

import numpy as np
from rich.progress import Progress
from roofnet.training import run
from roofnet.training.config import TrainingConfig
from roofnet.training.data import load_roofs
from roofnet.training.pointnet import PointNet2
from roofnet.training.start import start_from

import roofnet
from catalogue import bare_scan
from helpers.paths import ROOT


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

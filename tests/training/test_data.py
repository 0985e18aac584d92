"""Tests of `roofnet.training.data`."""

import numpy as np
import pytest
from rich.progress import Progress
from roofnet.training.config import TrainingConfig
from roofnet.training.data import load_roofs

from catalogue import bare_scan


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

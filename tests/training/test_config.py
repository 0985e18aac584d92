"""Tests of `roofnet.training.config`."""

import pytest
from roofnet.training.config import ClassifierConfig, TrainingConfig, WallConfig

from helpers.paths import ROOT
from roofnet.io.config import read_config


@pytest.mark.parametrize("path", sorted(ROOT.glob("configs/train-*.toml")), ids=lambda path: path.name)
def test_shipped_configs_are_valid(path):
    kinds = {
        "train-point-classes": ClassifierConfig,
        "train-walls": WallConfig,
        "train-own-walls": WallConfig,
    }
    assert read_config(path, kinds.get(path.stem, TrainingConfig)).output

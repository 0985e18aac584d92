"""Tests of `roofnet.training.forest`."""

import numpy as np
import pytest

from catalogue import town, write_tile
from roofnet import InputError
from roofnet.scene.classifier import load_classifier


def test_a_forest_is_trained_used_and_checked(village_tile, tmp_path, cli, reconstruct_command):
    write_tile(
        tmp_path / "other.laz", *town([(5, 5), (-30, 40), (60, -10)], ("hip", "flat", "gable"), 10)[:2]
    )
    (tmp_path / "train.toml").write_text(
        'sites = ["tile.laz", "other.laz"]\noutput = "own.npz"\ntrees = 3\npoints_a_site = 3000'
    )
    assert (
        cli("train", "--config", tmp_path / "train.toml", "--json").json["f1"]["tile.laz"]["building"] > 0.95
    )
    (tmp_path / "settings.toml").write_text('classifier = "own.npz"\nuse_classes = false')
    assert len(reconstruct_command(village_tile, "--config", tmp_path / "settings.toml")[0]) == 4
    arrays = dict(np.load(tmp_path / "own.npz"))
    for change, cause in (
        ({"rights": arrays["rights"] * 0}, "broken"),
        ({"version": 2}, "newer"),
        ({"roots": np.array([None])}, "not a forest"),
    ):
        np.savez(path := tmp_path / f"{cause}.npz", **arrays | change)
        with pytest.raises(InputError, match=cause):
            load_classifier(path)

"""Tests of `roofnet.cli.config`."""

from helpers.paths import ROOT
from roofnet import Settings
from roofnet.io.config import read_settings


def test_the_printed_settings_are_the_defaults_and_the_presets_load(tmp_path, cli):
    (config := tmp_path / "settings.toml").write_text(cli("config").out)
    assert read_settings(config, {}) == Settings()
    assert "min_density" not in read_settings(config, {}).model_fields_set
    for name in ("sparse-lidar", "dense-lidar", "photogrammetry"):
        assert read_settings(ROOT / f"configs/{name}.toml", {}) != Settings()

"""Tests of `roofnet.settings`."""

from helpers.paths import ROOT
from roofnet.io.config import settings_table


def test_every_setting_is_documented():
    assert settings_table() in (ROOT / "docs/settings.md").read_text(), "run `make docs`"

"""Tests of `roofnet.batch.blocks.modelling`."""

import pytest
from shapely import box

from helpers.sampled_scenes import ROOF, level, sampled
from roofnet.batch.blocks import finding, modelling
from roofnet.scene.window import Window

PLANS = {"a": box(5, 5, 14, 13), "b": box(24, 14, 34, 24)}


@pytest.fixture
def scene():
    return sampled(*((plan, level(4), ROOF) for plan in PLANS.values()))


def break_once(monkeypatch, owner, name):
    """Make the first call of a function raise what roofnet does not foresee."""
    real = getattr(owner, name)

    def broken(*_):
        monkeypatch.setattr(owner, name, real)
        raise ZeroDivisionError

    monkeypatch.setattr(owner, name, broken)


@pytest.mark.parametrize(
    ("owner", "name", "plans", "statuses"),
    [
        (Window, "points_in", PLANS, ["failed", "ok"]),
        (Window, "surroundings", None, ["failed", "ok"]),
        (finding, "buildings_in", None, ["poor_fit", "ok"]),
        (finding, "unbuilt_area", None, ["ok", "ok"]),
        (modelling, "with_party_walls", PLANS, ["ok", "ok"]),
    ],
)
def test_a_bug_in_the_scene_stage_keeps_its_traceback_and_spares_the_block(
    scene, reconstruct_sampled, monkeypatch, caplog, owner, name, plans, statuses
):
    break_once(monkeypatch, owner, name)
    assert [building.status for building in reconstruct_sampled(*scene, plans).values()] == statuses
    assert "Traceback" in caplog.text and "ZeroDivisionError" in caplog.text

"""Tests of `roofnet.support.memory`, and of the messages that it leads to."""

import errno

import pytest
import shapely

from roofnet.support.memory import is_out_of_memory


def test_the_errors_of_each_library():
    wrapped = RuntimeError("see the previous exception")
    wrapped.__cause__ = MemoryError()
    for error in (MemoryError(), OSError(errno.ENOMEM, ""), shapely.GEOSException("std::bad_alloc"), wrapped):
        assert is_out_of_memory(error)
    for error in (OSError(errno.ENOSPC, ""), ValueError("line 3 holds no x, y and z: 'out of memory'")):
        assert not is_out_of_memory(error)


@pytest.mark.parametrize(
    ("step", "mode"),
    [
        ("roofnet.io.points.las.coordinates", "buildings"),
        ("roofnet.batch.job.reconstruct_and_check_footprint", "buildings"),
        ("roofnet.io.runs.store.Store.read", "scene"),
        ("roofnet.io.runs.store.Store.put", "scene"),
    ],
)
def test_a_run_names_the_cause_and_no_fault_of_its_own(cli, village_tile, monkeypatch, caplog, step, mode):
    def exhaust(*_):
        raise MemoryError

    monkeypatch.setattr(step, exhaust)
    outcome = cli(
        "reconstruct", village_tile, "--mode", mode, "--jobs", 1, "-o", village_tile.with_name("a.csv")
    )
    assert outcome.code == 1
    assert "ran out of memory" in outcome.err
    assert "fault in roofnet" not in outcome.err + caplog.text

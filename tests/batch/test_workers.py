"""Tests of `roofnet.batch.workers`."""

import os
import sys
from contextlib import closing
from dataclasses import dataclass

from roofnet import Settings
from roofnet.batch.job import Job, batches
from roofnet.batch.workers import Processes, run_all
from roofnet.io.points.sources import PointFile


@dataclass
class Fatal:
    source_id = origin = "fatal"

    def read(self, crs):
        os._exit(1)


def test_a_worker_that_dies_costs_one_building(houses):
    good = [PointFile(houses / "flat.xyz")]
    with closing(Processes(2, lambda: None)) as workers:
        results = list(run_all(batches(Job(Settings()), good * 11 + [Fatal()] + good * 70), workers))
    assert [entry["attributes"]["status"] for entries in results for entry in entries] == ["ok"] * 11 + [
        "failed"
    ] + ["ok"] * 70


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    assert Processes(64, print).count == (61 if sys.platform == "win32" else 64)
    monkeypatch.setattr(sys, "platform", "win32")
    assert Processes(64, print).count == 61

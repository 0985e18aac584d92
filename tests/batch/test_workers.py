"""Tests of `roofnet.batch.workers`."""

import multiprocessing
import os
import sys
from contextlib import closing
from dataclasses import dataclass

from roofnet import Settings
from roofnet.batch.dispatch import run_all
from roofnet.batch.job import Job, batches
from roofnet.batch.workers import Processes
from roofnet.io.points.sources import PointFile


@dataclass
class Fatal:
    source_id = origin = "fatal"

    def read(self, crs):
        os._exit(1)


def test_a_worker_that_dies_costs_one_building(houses):
    good = [PointFile(houses / "flat.xyz")]
    with closing(Processes(2, os.getpid)) as workers:
        results = list(run_all(batches(Job(Settings()), good * 11 + [Fatal()] + good * 70), workers))
    assert [entry["attributes"]["status"] for entries in results for entry in entries] == ["ok"] * 11 + [
        "failed"
    ] + ["ok"] * 70


def test_only_the_engaged_workers_start():
    before = len(multiprocessing.active_children())
    with closing(Processes(64, os.getpid)) as workers:
        for count in (1, 2):
            workers.engage(count)
            futures = [workers.submit(os.getpid) for _ in range(20)]
            assert os.getpid() not in map(workers.result, futures)
            assert len(multiprocessing.active_children()) == before + count


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    assert Processes(64, print).count == (61 if sys.platform == "win32" else 64)
    monkeypatch.setattr(sys, "platform", "win32")
    assert Processes(64, print).count == 61

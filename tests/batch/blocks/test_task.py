"""Tests of `roofnet.batch.blocks.task`."""

import pickle

from catalogue import town, write_tile
from helpers.workers import Puppets
from roofnet import Settings
from roofnet.batch.blocks import finding, task
from roofnet.batch.blocks.task import BlockTask
from roofnet.batch.dispatch import run_all
from roofnet.batch.job import Job
from roofnet.batch.planning.selection import Selection
from roofnet.batch.scenes import plan_scene


def tasks_of(tile, folder):
    plan = plan_scene([tile], Job(Settings()), Selection(), folder, lambda _, tasks: run_all(tasks, None))
    return [BlockTask(block) for block in plan.blocks]


def two_houses(folder):
    points, classes, _ = town([(50, 50), (150, 50)], density=5)
    return tasks_of(write_tile(folder / "a.laz", points, classes), folder)


def kill_in_the_east(monkeypatch, owner, name, points_of):
    real = getattr(owner, name)

    def fatal(*arguments):
        if points_of(*arguments)[:, 0].mean() % 200 > 100:
            raise SystemExit
        return real(*arguments)

    monkeypatch.setattr(owner, name, fatal)


def test_a_block_that_is_shared_out_has_the_same_entries_and_party_walls(
    row_of_houses, tmp_path, monkeypatch
):
    tasks = tasks_of(row_of_houses, tmp_path)
    whole = list(run_all(tasks, None))
    monkeypatch.setattr(task, "BUILDINGS_A_TASK", 1)
    workers = Puppets(2)
    assert list(run_all(tasks, workers)) == whole
    assert workers.submitted == len(tasks) + 3 + 1
    buildings = [entry["attributes"] for entries in whole for entry in entries if "attributes" in entry]
    assert sum(building["shared_wall_area"] > 50 for building in buildings) == 3


def test_a_share_carries_no_window(tmp_path):
    (block,) = two_houses(tmp_path)
    parting = block()
    modelling = parting.then([parts for share in parting.tasks for parts in share()])()
    assert all(b"Window" not in pickle.dumps(share) for share in (*parting.tasks, *modelling.tasks))
    assert b"Window" in pickle.dumps(parting.then)


def test_a_building_that_kills_its_worker_is_the_only_one_lost(tmp_path, monkeypatch):
    kill_in_the_east(monkeypatch, Job, "build", lambda job, scan, *_: scan.points)
    ((*buildings, remark),) = run_all(two_houses(tmp_path), Puppets(2))
    assert [entry["attributes"]["status"] for entry in buildings] == ["ok", "failed"]
    assert "unbuilt_area" in remark


def test_a_cluster_that_kills_its_worker_is_modelled_whole_and_doubted(tmp_path, monkeypatch):
    kill_in_the_east(monkeypatch, finding, "buildings_in", lambda cluster, *_: cluster.points)
    ((*buildings, _),) = run_all(two_houses(tmp_path), Puppets(2))
    assert [entry["attributes"]["status"] for entry in buildings] == ["ok", "poor_fit"]
    assert "worker process died" in buildings[1]["attributes"]["reason"]

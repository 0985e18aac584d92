"""Runs that are broken off, workers that die, and a cluster."""

import errno
import json
import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

from catalogue import town, write_tile
from roofnet.batch import job
from roofnet.batch.blocks import Block
from roofnet.batch.job import Job
from roofnet.batch.scenes import Selection, plan_scene
from roofnet.cli import main
from roofnet.io.citymodels.citygml_writer import CityGMLWriter
from roofnet.settings import Settings


@pytest.fixture(scope="module")
def tile(tmp_path_factory):
    """Blocks with two houses each: enough that a run is still busy when it is stopped."""
    places = [(200 * block + x, 50) for block in range(24) for x in (50, 120)]
    return write_tile(tmp_path_factory.mktemp("town") / "town.laz", *town(places, density=6)[:2])


@pytest.fixture(scope="module")
def unbroken(tile):
    path = tile.with_name("unbroken.gml")
    with pytest.raises(SystemExit, match="0"):
        main([str(own) for own in command(tile, path, "--jobs", 1)[3:]])
    return path.read_bytes()


def command(tile, output, *more):
    return [sys.executable, "-m", "roofnet", "reconstruct", tile, "--mode", "scene", "-o", output, *more]


def wait_until(condition, process):
    while not condition():
        assert process.poll() is None, "it ended too soon"
        time.sleep(0.005)


def has_blocks(output):
    journal = output.with_name(f"{output.name}.unfinished") / "blocks.jsonl"
    return journal.exists() and journal.stat().st_size > 0


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_resumes_to_the_same_bytes(tile, unbroken, tmp_path, cli, stop):
    output = tmp_path / "city.gml"
    # A test run in the background has Ctrl-C turned off, and would hand that on.
    process = subprocess.Popen(
        command(tile, output, "--jobs", "2"),
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_until(lambda: has_blocks(output), process)
    process.send_signal(stop)
    assert b"Traceback" not in process.communicate()[1]
    assert not output.exists()
    with (tmp_path / "city.gml.unfinished/blocks.jsonl").open("ab") as journal:
        journal.write(b'[{"torn')
    arguments = *command(tile, output)[3:], "--jobs", 1
    assert "--resume" in cli(*arguments).err
    assert "settings changed" in cli(*arguments, "--resume", "--method", "primitive").err
    assert cli(*arguments, "--resume").code == 0
    assert output.read_bytes() == unbroken
    assert list(tmp_path.iterdir()) == [output]


def test_a_full_disk_loses_no_work_and_a_changed_input_is_noticed(houses, tmp_path, cli, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    arguments = "reconstruct", houses, "-o", tmp_path / "a.gml", "--resume"
    with monkeypatch.context() as patch:
        patch.setattr(CityGMLWriter, "add", full)
        assert "No space left" in cli(*arguments).err
    (houses / "new.xyz").write_text("1 2 3")
    assert "inputs changed" in cli(*arguments).err
    (houses / "new.xyz").unlink()
    monkeypatch.setattr(job, "reconstruct_scan", None)  # So any work that is done again fails.
    assert cli(*arguments, "--json").json["status"] == {"ok": 3}


def test_a_block_that_kills_its_worker_loses_one_building(tile, tmp_path, monkeypatch):
    plan = plan_scene(
        [tile], Job(Settings()), Selection(), tmp_path, lambda _, tasks: (task() for task in tasks)
    )
    build = Block._build

    def fatal(block, site):
        if site.points[:, 0].mean() % 200 > 100:
            raise SystemExit
        return build(block, site)

    def attempt(work):
        try:
            return work()
        except SystemExit:
            return None

    monkeypatch.setattr(Block, "_build", fatal)
    assert [entry["attributes"]["status"] for entry in plan.blocks[0].rescue(attempt)] == ["ok", "failed"]


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_bytes(tile, unbroken, tmp_path, monkeypatch):
    import distributed

    # The scheduler may ask the dead worker for a result, and by default waits 30 s for its answer.
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "5s")

    def start(*arguments):
        options = (
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
            "--scheduler-file",
            file,
        )
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *arguments, *options], cwd=tmp_path, stderr=subprocess.DEVNULL
        )
        stack.callback(process.wait)
        stack.callback(process.kill)
        return process

    file, output = tmp_path / "scheduler.json", tmp_path / "city.gml"
    with ExitStack() as stack:
        scheduler = start("scheduler", "--port", "0")
        wait_until(lambda: file.exists() and file.read_text().endswith("}"), scheduler)
        address = json.loads(file.read_text())["address"]
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        run = subprocess.Popen(command(tile, output, "--scheduler", address))
        stack.callback(run.kill)
        wait_until(lambda: has_blocks(output), run)
        workers[0].kill()
        assert run.wait(300) == 0
    assert output.read_bytes() == unbroken

"""Runs that are broken off, workers that die, and a cluster."""

import errno
import json
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from catalogue import town, write_tile
from helpers import hillside
from helpers.paths import ROOT
from roofnet.batch import job
from roofnet.cli import main
from roofnet.io.citymodels.citygml_writer import CityGMLWriter


@pytest.fixture(scope="module")
def tile(tmp_path_factory):
    """Write blocks with two houses each: enough that a run is still busy when it is stopped."""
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
    # So any work that is done again fails.
    monkeypatch.setattr(job, "reconstruct_and_check_footprint", None)
    assert cli(*arguments, "--json").json["status"] == {"ok": 3}


@pytest.fixture
def dask(tmp_path, monkeypatch):
    """Start a scheduler. `dask.worker()` starts a worker, and waits for it."""
    import distributed

    # The scheduler may ask a dead worker for a result, and by default waits 30 s for its answer.
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "5s")

    def start(*arguments):
        options = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        command = [sys.executable, "-m", "dask", *arguments, *options, "--scheduler-file", file]
        process = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL)
        stack.callback(process.wait)
        stack.callback(process.kill)
        return process

    def worker():
        count = len(client.nthreads())
        process = start("worker", "--nthreads", "1", "--no-nanny")
        client.wait_for_workers(count + 1, timeout=120)
        return process

    file = tmp_path / "scheduler.json"
    with ExitStack() as stack:
        scheduler = start("scheduler", "--port", "0")
        wait_until(lambda: file.exists() and file.read_text().endswith("}"), scheduler)
        address = json.loads(file.read_text())["address"]
        client = stack.enter_context(distributed.Client(address, timeout=5, set_as_default=False))
        yield SimpleNamespace(address=address, scheduler=scheduler, worker=worker, client=client, stack=stack)


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_bytes(tile, unbroken, tmp_path, dask):
    output, workers = tmp_path / "city.gml", [dask.worker(), dask.worker()]
    run = subprocess.Popen(command(tile, output, "--scheduler", dask.address))
    dask.stack.callback(run.kill)
    wait_until(lambda: has_blocks(output), run)
    workers[0].kill()
    assert run.wait(300) == 0
    assert output.read_bytes() == unbroken


def test_a_cluster_takes_relative_paths_and_names_a_worker_with_the_wrong_roofnet(
    houses, cli, dask, monkeypatch
):
    dask.worker()
    monkeypatch.chdir(houses)
    shutil.copy(ROOT / "models/roof-shapes.onnx", "mine.onnx")
    arguments = (
        "reconstruct",
        ".",
        "--model",
        "mine.onnx",
        "--scheduler",
        dask.address,
        "--json",
        "--overwrite",
    )
    assert cli(*arguments, "-o", "a.gml").json["status"] == {"ok": 3}
    dask.client.run(lambda: setattr(sys.modules["roofnet.version"], "VERSION", "0.0.1"))
    assert "has roofnet 0.0.1; install" in cli(*arguments, "-o", "a.gml").err
    dask.client.run(lambda: sys.modules.update({"roofnet.version": None}))
    assert "has no roofnet; install" in cli(*arguments, "-o", "a.gml").err


def test_a_run_says_that_it_waits_for_workers_and_keeps_its_work_if_the_scheduler_is_lost(
    tile, tmp_path, dask
):
    output, said = tmp_path / "city.gml", tmp_path / "said.txt"
    with said.open("w") as file:
        run = subprocess.Popen(command(tile, output, "--scheduler", dask.address), stderr=file)
    dask.stack.callback(run.kill)
    wait_until(lambda: "has no worker" in said.read_text(), run)
    dask.worker()
    dask.client.close()
    wait_until(lambda: has_blocks(output), run)
    dask.scheduler.kill()
    assert run.wait(300) == 1 and has_blocks(output)
    assert all(words in said.read_text() for words in ("was lost", "--resume"))
    assert "Traceback" not in said.read_text()


def test_a_cluster_makes_the_same_terrain_and_textures(cli, dask, tmp_path, monkeypatch):
    dask.worker()
    monkeypatch.chdir(tmp_path)
    hillside.write_coloured("a.laz", *hillside.hillside())
    arguments = "reconstruct", "a.laz", "--terrain", "--texture", hillside.write_photo("photo.tif"), "-o"
    assert cli(*arguments, "a.glb", "--scheduler", dask.address).code == 0
    assert cli(*arguments, "b.glb", "--jobs", 1).code == 0
    assert (tmp_path / "a.glb").read_bytes() == (tmp_path / "b.glb").read_bytes()

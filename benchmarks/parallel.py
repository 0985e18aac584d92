"""What bounds the use of many cores: the longest task, and the work of the parent process."""

import importlib
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from common import DELFT, print_header, print_row

# The command imports these only once it needs them.
LATE_IMPORTS = ("roofnet.io.citymodels.write", "laspy", "pyogrio", "pyproj", "rich.progress")
# Copies of Delft stand this many metres apart, which is whole blocks.
STEP = 600


def timed(work):
    """Do a worker's work, and return its result and its CPU seconds without start-up."""
    start_up()
    start = time.process_time()
    return work(), time.process_time() - start


def start_up() -> None:
    """Import what a run needs, and load the kernels."""
    from roofnet.batch.warming import warm_up

    for name in LATE_IMPORTS:
        importlib.import_module(name)
    warm_up()


def run_command(arguments: list[str]) -> None:
    """Run the command in this process, and print the CPU seconds of its start-up, its tasks and itself."""
    from roofnet.batch import run, workers
    from roofnet.cli import main

    tasks = []

    class TimedProcesses(workers.Processes):
        def submit(self, work):
            return super().submit(partial(timed, work))

        def result(self, future):
            result, seconds = future.result()
            tasks.append(seconds)
            return result

    run.Processes = TimedProcesses
    if arguments[-2:] != ["--jobs", "1"]:
        start_up()
    started = time.process_time()
    try:
        main(arguments)
    except SystemExit as end:
        assert not end.code
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    times = {"start_up": started, "own": time.process_time(), "tasks": tasks}
    print(json.dumps(times | {"children": children.ru_utime + children.ru_stime}))


def times_of(arguments: list[object], folder: Path, jobs: int) -> dict:
    """Write a scene as CityGML and 3D Tiles into a folder, and return the times that `run_command` prints."""
    outputs = "-o", folder / "city.gml", "-o", folder / "city.3dtiles", "--overwrite", "--crs", "EPSG:7415"
    command = sys.executable, __file__, "reconstruct", *arguments, *outputs, "--jobs", jobs
    return json.loads(subprocess.run(list(map(str, command)), check=True, capture_output=True).stdout)


def parents_shares(times: dict) -> tuple[str, str]:
    """Return the parent's seconds and its share of the CPU time, without start-up and with it."""
    own = times["own"]
    working = own - times["start_up"]
    return (
        f"{working:.2f} s, {working / (working + sum(times['tasks'])):.1%}",
        f"{own:.1f} s, {own / (own + times['children']):.1%}",
    )


def measure_delft(name: str, arguments: list[object], folder: Path) -> None:
    """Print a row from a run with one job and a run with two, whose files must be the same."""
    times, contents = [], []
    for jobs in (1, 2):
        times.append(times_of([*sorted(DELFT.glob("*.laz")), *arguments], folder, jobs))
        contents.append({path: path.read_bytes() for path in folder.rglob("*") if path.is_file()})
    assert contents[0] == contents[1]
    alone, shared = times
    longest = max(shared["tasks"])
    print_row(name, f"{longest:.2f} s, {longest / alone['own']:.1%}", *parents_shares(shared))


def measure_copies(count: int, folder: Path) -> None:
    """Print a row for so many copies of Delft and its footprints in a line."""
    import laspy
    import pyogrio
    import shapely.affinity

    tiles = folder / "tiles"
    tiles.mkdir()
    for path in DELFT.glob("*.laz"):
        cloud = laspy.read(path)
        for number in range(count):
            cloud.write(tiles / f"{number}-{path.name}")
            cloud.x = cloud.x + STEP
    plans = shapely.from_wkb(pyogrio.raw.read(DELFT / "footprints.gpkg")[2])
    copies = [shapely.affinity.translate(plan, number * STEP) for number in range(count) for plan in plans]
    footprints = folder / "footprints.gpkg"
    pyogrio.raw.write(footprints, shapely.to_wkb(copies), [], [], geometry_type="Unknown", crs="EPSG:28992")
    times = times_of([tiles, "--footprints", footprints], folder, 2)
    print_row(f"{count} copies, with footprints", "", *parents_shares(times))


if __name__ == "__main__" and len(sys.argv) > 1:
    run_command(sys.argv[1:])
elif __name__ == "__main__":
    print_header("scene", "longest task", "parent, without start-up", "parent, with it")
    with tempfile.TemporaryDirectory() as scratch:
        measure_delft(
            "`nl-delft`, with footprints", ["--footprints", DELFT / "footprints.gpkg"], Path(scratch)
        )
        measure_delft("`nl-delft`, without", [], Path(scratch))
        measure_copies(8, Path(scratch))

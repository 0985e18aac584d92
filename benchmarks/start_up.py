"""The first run from a read-only install, a warm run on one building, and growth with the points."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

import roofnet
from roofnet.simulation.compounds import compound_house
from roofnet.simulation.scanner import Survey, scan
from roofnet.simulation.street import scanned_house

# Importing these is the yardstick for the command's start-up.
DEPENDENCIES = (
    "numpy, scipy.optimize, scipy.spatial, scipy.ndimage, numba, onnxruntime, shapely, manifold3d, "
    "lxml.etree, laspy, plyfile, pyogrio, rasterio, pyproj, pydantic, typer, rich.progress, "
    "plotly.graph_objects"
)


def time_python(*arguments: object, **options) -> tuple[float, str]:
    """Run Python with some arguments, and return the seconds by the clock and its standard error stream."""
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], check=True, capture_output=True, text=True, **options
    )
    return time.perf_counter() - start, done.stderr


def read_only_copy(folder: Path) -> dict[str, str]:
    """Copy the package so that no cache can be kept beside it, and return an environment that imports it.

    Root can write anywhere, but not into a file, so each `__pycache__` is made a file.
    """
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(roofnet.__file__).parent, folder / "site/roofnet", ignore=ignore)
    for package in list(folder.glob("site/**/__init__.py")):
        package.with_name("__pycache__").touch()
    return os.environ | {"PYTHONPATH": str(folder / "site"), "XDG_CACHE_HOME": str(folder / "cache")}


def measure_start_up(folder: Path) -> None:
    """Print the times of a first and a second run, and of a warm run on one building."""
    houses = folder / "houses"
    houses.mkdir()
    for index in range(40):
        np.savetxt(
            houses / f"{index}.xyz", scanned_house(["gable", "compound"][index % 2], [index], 10).points
        )
    command = "-m", "roofnet", "reconstruct", "-o", folder / "city.gml", "--overwrite"
    environment = read_only_copy(folder)
    for name in ("first", "second"):
        seconds, messages = time_python(*command, houses, "--jobs", 2, env=environment)
        print(
            f"{name} run, read-only, 2 jobs: {seconds:.0f} s, {messages.count('Compiling')} word of compiling"
        )
    rounds = [
        (time_python(*command, houses / "0.xyz")[0], time_python("-c", f"import {DEPENDENCIES}")[0])
        for _ in range(7)
    ]
    whole, imports = (median(column) for column in zip(*rounds, strict=True))
    print(f"one building: {whole:.2f} s, {whole / imports:.2f} times as long as importing the dependencies")


def measure_growth() -> None:
    """Print the times for the same houses, each scanned ten times as densely as before."""
    houses = [compound_house(form, np.random.default_rng(1)) for form in ("t_hip", "mansard", "l_gable")]
    before = None
    for density in (3, 30, 300, 3000):
        clouds = [scan(house, Survey(density=density), np.random.default_rng(2)) for house in houses]
        rounds = []
        for _ in range(3):
            start = time.process_time()
            for cloud in clouds:
                roofnet.reconstruct(cloud)
            rounds.append((time.process_time() - start) / len(clouds))
        ratio = f", {median(rounds) / before:.1f} times as long" if before else ""
        before = median(rounds)
        print(f"{np.mean([len(cloud) for cloud in clouds]):.0f} points: {1000 * before:.0f} ms{ratio}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        measure_start_up(Path(scratch))
    measure_growth()

"""A simulated town of some millions of points, and one ten times as large: `scale.py [MILLIONS]`.

Each is run as many files and as one. The town repeats one square of 200 m with four streets of eight houses.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import laspy
import numpy as np
import shapely

from roofnet.simulation.street import ScannedHouse, street

# The side of the square that the town repeats, in metres.
SIDE = 200
# The points to a square metre.
DENSITY = 12.5


def square() -> np.ndarray:
    """Return the points of one square of the town, as rows of x, y, z and LAS class."""
    random = np.random.default_rng(0)
    houses = [
        ScannedHouse(scanned.house.moved(0, north, 0), scanned.points + np.array([0, north, 0]))
        for seed, north in enumerate((-75, -25, 25, 75))
        for scanned in street(8, ["gable", "hip", "flat", "compound"], seed, DENSITY)
    ]
    ground = random.uniform((-30, -100, 0), (170, 100, 0.05), (int(SIDE**2 * DENSITY), 3))
    plans = shapely.union_all([scanned.house.plan() for scanned in houses])
    ground = ground[~shapely.contains_xy(plans, *ground[:, :2].T)]
    points = np.concatenate([ground, *(scanned.points for scanned in houses)])
    is_built = shapely.contains_xy(plans.buffer(0.2), *points[:, :2].T)
    classes = np.select([points[:, 2] < 0.5, is_built], [2, 6], default=5)
    return np.column_stack([points + np.array([30, 100, 0]), classes])


def write_town(folder: Path, count: int, *, as_one: bool) -> None:
    """Write `count` squares into a new folder, as one LAZ file or as one for each."""
    header = laspy.LasHeader(point_format=0)
    rows = square()
    width = int(count**0.5 + 1)
    header.scales = [0.001] * 3
    record = laspy.ScaleAwarePointRecord.zeros(len(rows), header=header)
    record.z = rows[:, 2]
    record.classification = rows[:, 3].astype(np.uint8)
    folder.mkdir()
    squares_by_file = [range(count)] if as_one else [[index] for index in range(count)]
    for indices in squares_by_file:
        with laspy.open(folder / f"{indices[0]}.laz", "w", header=header) as writer:
            for index in indices:
                record.x, record.y = (rows[:, :2] + SIDE * np.array(divmod(index, width))).T
                writer.write_points(record)


def run(folder: Path, jobs: int, copies: int = 1) -> tuple[float, float]:
    """Run the command on a folder, in some copies at once.

    Return the seconds by the clock, and the megabytes of the largest process.
    """
    command = [sys.executable, "-m", "roofnet", "reconstruct", folder, f"--jobs={jobs}", "--overwrite", "-o"]
    start = time.perf_counter()
    runs = [
        subprocess.Popen([*command, f"{folder}-{copy}.gml"], stderr=subprocess.DEVNULL)
        for copy in range(copies)
    ]
    ends = [os.wait4(run.pid, 0) for run in runs]
    if any(status for _, status, _ in ends):
        sys.exit("roofnet failed")
    return time.perf_counter() - start, max(usage.ru_maxrss for *_, usage in ends) / 1024


def main(millions: float) -> None:
    """Print time and memory for a town of about this many million points, and for ten times as many."""
    squares = round(millions * 1e6 / (SIDE**2 * DENSITY))
    for as_one in (False, True):
        with tempfile.TemporaryDirectory() as scratch:
            for count in (squares, 10 * squares):
                folder = Path(scratch, str(count))
                write_town(folder, count, as_one=as_one)
                seconds, megabytes = run(folder, 2)
                files = "one file" if as_one else f"{count} files"
                print(
                    f"{count / 2:g} million, {files}, 2 jobs: {seconds:.1f} s, {megabytes:.0f} MB", flush=True
                )
            if not as_one:
                # Two runs of one job at once show what this machine's second core is worth.
                one, _ = run(folder, 1)
                apart, _ = run(folder, 1, copies=2)
                print(
                    f"2 jobs are {one / seconds:.2f} times as fast as 1; "
                    f"two separate runs, {2 * one / apart:.2f}"
                )


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 5)

"""Peak memory on a RoofN3D table of some rows and of ten times as many, and on a building at the limit."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from itertools import cycle, islice
from pathlib import Path

import laspy
import numpy as np

from common import SHARED, print_header, print_row

# The most points that one building may have.
MOST_POINTS = 30_000_000
# The number of points that are made and written at a time.
PIECE = 500_000


def peak_megabytes(path: Path) -> float:
    """Reconstruct a file in a new process, and return the peak of its resident memory, in megabytes."""
    command = [
        sys.executable,
        "-m",
        "roofnet",
        "reconstruct",
        path,
        "-o",
        f"{path}.gml",
        "--jobs=1",
        "--mode=buildings",
    ]
    process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("roofnet failed")
    return usage.ru_maxrss / 1024


def peak_on_table(rows: int) -> float:
    """Return the peak megabytes on a RoofN3D table whose sample rows are repeated to this many."""
    header, *lines = (SHARED / "data/roofn3d-csv/roofn3d_buildings.csv").read_text().splitlines(keepends=True)
    with tempfile.TemporaryDirectory() as scratch:
        table = Path(scratch, "roofn3d_buildings.csv")
        with table.open("w") as file:
            file.writelines([header, *islice(cycle(lines), rows)])
        return peak_megabytes(table)


def hall() -> Iterator[np.ndarray]:
    """Yield the points of a gable roof of 120 m by 60, a piece at a time."""
    random = np.random.default_rng(0)
    for _ in range(MOST_POINTS // PIECE):
        x, y = random.uniform(0, (120, 60), (PIECE, 2)).T
        yield np.column_stack([x, y, 20 - abs(y - 30) / 4 + random.normal(0, 0.02, PIECE)])


def peak_on_one_building(ending: str) -> float:
    """Return the peak megabytes on the hall, in a file with this ending."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, f"hall.{ending}")
        if ending == "laz":
            header = laspy.LasHeader(point_format=6)
            header.scales = [0.001] * 3
            with laspy.open(path, "w", header=header) as writer:
                for points in hall():
                    record = laspy.ScaleAwarePointRecord.zeros(PIECE, header=header)
                    record.x, record.y, record.z = points.T
                    writer.write_points(record)
        elif ending == "ply":
            fields = "".join(f"property double {axis}\n" for axis in "xyz")
            with path.open("wb") as file:
                file.write(f"ply\nformat binary_little_endian 1.0\nelement vertex {MOST_POINTS}\n".encode())
                file.write(f"{fields}end_header\n".encode())
                file.writelines(points.astype("<f8").tobytes() for points in hall())
        else:
            with path.open("w") as file:
                file.writelines("%.3f %.3f %.3f\n" * PIECE % tuple(points.flat) for points in hall())
        return peak_megabytes(path)


def main() -> None:
    """Print the table of memory by rows, and that of memory by format."""
    peak_on_table(12)  # Compiling takes memory of its own.
    small = peak_on_table(300)
    large = peak_on_table(3000)
    print_header("MB for 300 buildings", "MB for 3,000", "ratio")
    print_row(f"{small:.0f}", f"{large:.0f}", f"{large / small:.2f}")
    print_header("one building of 30 million points", "MB")
    for ending in ("laz", "ply", "xyz"):
        print_row(ending, f"{peak_on_one_building(ending):.0f}")


if __name__ == "__main__":
    main()

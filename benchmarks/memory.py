"""Peak memory on a RoofN3D table of some rows, and of ten times as many."""

import os
import subprocess
import sys
import tempfile
from itertools import cycle, islice
from pathlib import Path

from common import SHARED, print_header, print_row


def peak_megabytes(rows: int) -> float:
    header, *lines = (SHARED / "data/roofn3d-csv/roofn3d_buildings.csv").read_text().splitlines(keepends=True)
    with tempfile.TemporaryDirectory() as scratch:
        table = Path(scratch, "roofn3d_buildings.csv")
        with table.open("w") as file:
            file.writelines([header, *islice(cycle(lines), rows)])
        command = [
            sys.executable,
            "-m",
            "roofnet",
            "reconstruct",
            table,
            "-o",
            f"{scratch}/city.gml",
            "--jobs=1",
        ]
        _, status, usage = os.wait4(subprocess.Popen(command, stderr=subprocess.DEVNULL).pid, 0)
    if status:
        sys.exit("roofnet failed")
    return usage.ru_maxrss / 1024


def main() -> None:
    peak_megabytes(12)  # Compiling takes memory of its own.
    small, large = peak_megabytes(300), peak_megabytes(3000)
    print_header("MB for 300 buildings", "MB for 3,000", "ratio")
    print_row(f"{small:.0f}", f"{large:.0f}", f"{large / small:.2f}")


if __name__ == "__main__":
    main()

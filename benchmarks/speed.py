"""CPU time of one job, files to file, start-up left out, against the yardstick: `speed.py [SET...]`."""

import contextlib
import io
import os
import sys
import tempfile
import time
from pathlib import Path

from common import BUILDINGS, print_header, print_row, yardstick
from roofnet.cli import app

ROOFER = {"roofn3d-unlabelled": 7.0, "trondheim": 3.4, "tallinn": 2.5, "ahn3": 3.1}
ROUNDS = 3


def cpu_seconds(folder: Path) -> float:
    with tempfile.TemporaryDirectory() as scratch, contextlib.redirect_stderr(io.StringIO()):
        start = time.process_time()
        app(["reconstruct", str(folder), "-o", f"{scratch}/city.gml", "--jobs", "1"], standalone_mode=False)
        return time.process_time() - start


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    print_header("set", "ms a building", "times the yardstick", "roofer")
    for name in sys.argv[1:] or ROOFER:
        points = BUILDINGS / name / "points"
        cpu_seconds(points)  # Imports and kernels load here.
        rounds = sorted((cpu_seconds(points), yardstick(points.parent)) for _ in range(ROUNDS))
        seconds, unit = rounds[ROUNDS // 2]
        each = 1000 * seconds / len(list(points.iterdir()))
        print_row(name, f"{each:.1f}", f"{seconds / unit:.1f}", str(ROOFER.get(name, "")))


if __name__ == "__main__":
    main()

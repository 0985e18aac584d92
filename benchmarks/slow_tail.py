"""The building that takes longest for each point, on each real set and survey: `slow_tail.py [SET...]`.

The slowest few are timed again, since the first to call a kernel also pays for loading it.
"""

import contextlib
import io
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple
from unittest.mock import patch

from common import RUNS, SHARED, print_header, print_row
from roofnet import cli
from roofnet.reconstruction.pipeline import reconstruct_scan

PLACES = {
    folder.name: sorted(folder.glob("*.la[sz]"))
    for folder in sorted([*SHARED.glob("data/surveys/*"), *SHARED.glob("data/tiles/*")])
}
INPUTS = {name: files for name, files in PLACES.items() if files} | RUNS
# The number of buildings that are timed again.
RETIMED = 8


class Timing(NamedTuple):
    """One building's work, and the CPU seconds that it took."""

    name: str
    points: int
    work: Callable
    seconds: float

    @property
    def rate(self) -> float:
        """Return the CPU seconds for each point."""
        return self.seconds / self.points

    def again(self) -> "Timing":
        """Do the work once more, and keep the shorter time."""
        start = time.process_time()
        self.work()
        return self._replace(seconds=min(self.seconds, time.process_time() - start))


def timings_of(inputs: list) -> list[Timing]:
    """Run the command in this process, and time each building from its scan to its solids."""
    timings = []

    def timed(scan, *others):
        work = partial(reconstruct_scan, scan, *others)
        start = time.process_time()
        building = work()
        timings.append(Timing(scan.source_id, len(scan.points), work, time.process_time() - start))
        return building

    with (
        tempfile.TemporaryDirectory() as scratch,
        patch("roofnet.scene.footprint_check.reconstruct_scan", timed),
        contextlib.redirect_stderr(io.StringIO()),
        contextlib.suppress(SystemExit),
    ):
        cli.main(["reconstruct", *map(str, inputs), "-o", f"{Path(scratch, 'city.gml')}", "--jobs", "1"])
    return timings


def main(names: list[str]) -> None:
    """Print the median time for each point, and the worst building's as a multiple of that."""
    print_header("set", "buildings", "median µs a point", "worst", "its points", "its ms", "times the median")
    for name in names:
        timings = sorted(timings_of(INPUTS[name]), key=lambda each: -each.rate)
        if not timings:
            print_row(name, 0, *[""] * 5)
            continue
        timings[:RETIMED] = [each.again() for each in timings[:RETIMED]]
        usual = median(each.rate for each in timings)
        worst = max(timings, key=lambda each: each.rate)
        figures = f"{1000 * worst.seconds:.0f}", f"{worst.rate / usual:.1f}"
        print_row(name, len(timings), f"{1e6 * usual:.0f}", worst.name, worst.points, *figures)


if __name__ == "__main__":
    main(sys.argv[1:] if len(sys.argv) > 1 else list(INPUTS))

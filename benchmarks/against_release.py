"""CPU time of whole runs, as a share of another release's: `against_release.py ROOFNET [SET...]`.

ROOFNET is the path of that release's command. The two are run in turn, as processes of their own with one job
and default settings. A shared host's speed drifts, so a run is compared only with its neighbour, and the
median of the rounds counts.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from common import RUNS, print_header, print_row

# Threads that wait for work would count as CPU time.
ONE_THREAD = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def cpu_seconds(program: Path, inputs: list) -> float:
    """Return the user and system time that one release's command takes to reconstruct some inputs."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with tempfile.TemporaryDirectory() as scratch:
        command = [program, "reconstruct", *inputs, "-o", Path(scratch, "city.gml"), "--jobs", "1"]
        run = subprocess.run(command, capture_output=True, text=True, env=ONE_THREAD, check=False)
    if run.returncode:
        sys.exit(run.stderr)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> None:
    """Print the table of times and their ratios."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path, help="the other release's roofnet command")
    parser.add_argument("sets", nargs="*", default=list(RUNS), help=f"any of {', '.join(RUNS)}")
    parser.add_argument(
        "--rounds", type=int, default=3, help="one is enough only if both have compiled their kernels"
    )
    arguments = parser.parse_args()
    programs = Path(sys.executable).with_name("roofnet"), arguments.release

    print_header("set", "seconds", "the other release's", "ratio", "its range")
    for name in arguments.sets:
        rounds = [[cpu_seconds(each, RUNS[name]) for each in programs] for _ in range(arguments.rounds)]
        ratios = [ours / theirs for ours, theirs in rounds]
        ours, theirs = map(median, zip(*rounds, strict=True))
        spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
        print_row(name, f"{ours:.1f}", f"{theirs:.1f}", f"{median(ratios):.2f}", spread)


if __name__ == "__main__":
    main()

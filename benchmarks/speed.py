"""CPU time of one job, files to file, start-up left out, and where it goes: `speed.py [SET...]`.

The yardstick is measured beside each round. A busy host only ever slows a run, so the best of each counts.
"""

import contextlib
import io
import signal
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

from common import BUILDINGS, DELFT, SHARED, print_header, print_row, yardstick
from roofnet import cli, read_points

UNCLASSIFIED = SHARED / "data/tiles/fr-unclassified"
# roofer's multiple of the yardstick, and our target. The last two have neither.
GOALS = {
    "roofn3d-unlabelled": (7.0, 4.0),
    "trondheim": (3.4, 1.4),
    "tallinn": (2.5, 1.25),
    "ahn3": (3.1, 1.7),
    "nl-delft": (9.7, 5.0),
    "large": ("", ""),
    UNCLASSIFIED.name: ("", ""),
}
# The number of times that each set is timed.
ROUNDS = 3
# Time goes to the innermost of these folders or modules that is running.
STAGES = {
    "reading, scenes": ("io/", "scene/", "batch/"),
    "preprocessing": ("preprocess/",),
    "network": ("recognition/",),
    "primitives": ("methods/primitive/screening",),
    "templates": ("methods/template/",),
    "planes, outline": ("planes/", "segmentation"),
    "free-form roofs": ("methods/freeform/",),
    "regularisation": ("regularise/",),
    "costs, solids": ("selection/", "cost", "description", "pipeline"),
    "quality": ("quality/",),
    "superstructures": ("superstructures/",),
    "journal, writing": ("io/runs/journal", "io/citymodels/"),
}


def reconstruct(name: str) -> tuple[float, int]:
    """Run the command on a set in this process, and return the CPU seconds and the number of buildings."""
    inputs = {
        "nl-delft": [
            *sorted(DELFT.glob("*.la?")),
            "--footprints",
            DELFT / "footprints.gpkg",
            "--id-field",
            "id",
        ],
        "large": [BUILDINGS / "large/points", "--mode", "buildings"],
        UNCLASSIFIED.name: [UNCLASSIFIED],
    }.get(name, [BUILDINGS / name / "points"])
    with tempfile.TemporaryDirectory() as scratch, contextlib.redirect_stderr(io.StringIO()) as messages:
        start = time.process_time()
        model = Path(scratch, "city.gml")
        try:
            cli.main(["reconstruct", *map(str, inputs), "-o", str(model), "--jobs", "1"])
        except SystemExit as stop:
            if stop.code:
                sys.exit(messages.getvalue())
        return time.process_time() - start, model.read_text().count("<cityObjectMember>")


def yardstick_of(name: str) -> float:
    """Return the yardstick's CPU seconds on a set. A tile without footprints counts as one cloud."""
    if name != UNCLASSIFIED.name:
        folder = DELFT / "scoring" if name == "nl-delft" else BUILDINGS / name
        return yardstick(folder)
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "points").mkdir()
        np.savetxt(Path(scratch, "points/tile.xyz"), read_points(next(UNCLASSIFIED.iterdir())), "%.3f")
        return yardstick(Path(scratch))


def stage_of(frame) -> str:
    """Return the name of the stage that a stack frame is working for."""
    while frame:
        module = frame.f_code.co_filename.rpartition("/roofnet/")[2].removeprefix("reconstruction/")
        for stage, starts in reversed(STAGES.items()):
            if module.startswith(starts):
                return stage
        frame = frame.f_back
    return "reading, scenes"


def stage_shares(name: str) -> dict[str, float]:
    """Return each stage's share of the time of a run, by sampling the stack every millisecond.

    A signal waits for a compiled call to end, so each sample counts the time since the last.
    """
    seconds = Counter()
    last = time.perf_counter()

    def sample(_, frame):
        nonlocal last
        seconds[stage_of(frame)] += time.perf_counter() - last
        last = time.perf_counter()

    signal.signal(signal.SIGALRM, sample)
    signal.setitimer(signal.ITIMER_REAL, 0.001, 0.001)
    reconstruct(name)
    signal.setitimer(signal.ITIMER_REAL, 0)
    return {stage: seconds[stage] / seconds.total() for stage in STAGES}


def main(names: list[str]) -> None:
    """Print the table of times, and then that of the shares of the stages."""
    print_header("set", "buildings", "ms a building", "times the yardstick", "target", "roofer")
    for name in names:
        _, count = reconstruct(name)  # Imports and kernels load here.
        rounds = [(reconstruct(name)[0], yardstick_of(name)) for _ in range(ROUNDS)]
        seconds, unit = map(min, zip(*rounds, strict=True))
        roofer, target = GOALS.get(name, ("", ""))
        print_row(
            name,
            count,
            f"{1000 * seconds / count:.1f}",
            f"{seconds / unit:.2f}",
            str(target),
            str(roofer),
        )
    shares = [stage_shares(name) for name in names]
    print_header("stage", *names)
    for stage in STAGES:
        print_row(stage, *(f"{share[stage]:.0%}" for share in shares))


if __name__ == "__main__":
    main(sys.argv[1:] if len(sys.argv) > 1 else list(GOALS))

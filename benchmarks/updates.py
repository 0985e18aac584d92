"""Updates of models that were put out of date in known ways, over three seeds. Arguments pick some sites.

The model of `nl-canals` is made from its earlier survey. Last comes the CPU time of updating an unchanged
town, as a share of that of reconstructing it without footprints.
"""

import json
import os
import sys
import tempfile
from pathlib import Path

import numpy as np

from common import SHARED, print_header, print_row, roofnet, tool

TOWNS = "city", "village", "dormers"
CANALS = "nl-canals"
FIGURES = "changed_found", "demolished_found", "new_found", "false_alarms", "false_new_area", "kept_whole"
SEEDS = range(3)


def sound_model(site: Path, scratch: Path) -> Path:
    """Return a model that matches a site's survey."""
    if site.name != CANALS:
        return site / "truth.city.json"
    model = scratch / "earlier.json"
    footprints = "--footprints", site / "footprints.gpkg", "--crs", "EPSG:28992"
    roofnet("reconstruct", site / "earlier", *footprints, "-o", model, "--jobs", 1)
    return model


def score(model: Path, site: Path, folder: Path, seed: int) -> list[float]:
    """Put a model out of date, update it, and return the referee's figures."""
    tool("update_referee.py", "outdate", model, site, folder, seed)
    outputs = "-o", folder / "updated.city.json", "-o", folder / "changes.csv"
    roofnet("update", folder / "old.city.json", *sorted(site.glob("*.laz")), *outputs, "--jobs", 1)
    figures = json.loads(tool("update_referee.py", "score", folder))
    return [figures[name] for name in FIGURES]


def cpu_seconds(*arguments: object) -> float:
    """Return the CPU time of one command, with one job."""
    start = os.times()
    roofnet(*arguments, "--jobs", 1, "--overwrite")
    end = os.times()
    return end.children_user + end.children_system - start.children_user - start.children_system


def main(names: list[str], scratch: Path) -> None:
    """Print a row for each named site, with the means over the seeds."""
    print_header("site", *FIGURES, "CPU time if unchanged")
    for name in names:
        (site,) = SHARED.glob(f"data/*/{name}")
        model = sound_model(site, scratch)
        figures = np.nanmean([score(model, site, scratch / f"{name}-{seed}", seed) for seed in SEEDS], axis=0)
        share: float | str = ""
        if name in TOWNS:
            given = site / "points.laz", "-o", scratch / "timed.json"
            share = cpu_seconds("update", model, *given) / cpu_seconds("reconstruct", *given)
        print_row(f"`{name}`", *figures.tolist(), share)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(sys.argv[1:] if len(sys.argv) > 1 else [*TOWNS, CANALS], Path(temporary))

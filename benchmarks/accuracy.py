"""The referees' figures on each real set and simulated town, beside our targets: `accuracy.py [SET...]`."""

import json
import sys
import tempfile
from pathlib import Path

from common import BUILDINGS, DELFT, SETS, SHARED, print_header, print_row, roofnet, tool

TOWNS = SHARED / "data/towns"
# The targets for the figures that should be high, by set.
AT_LEAST = {
    "roofn3d": {"type_accuracy": 0.95, "whole": 0.95},
    "roofn3d, primitives": {"type_accuracy": 0.95, "iou": 0.95},
    "roofn3d-unlabelled": {"within_20cm": 0.88, "whole": 0.995},
    "trondheim": {"plane_quality": 0.975},
    "tallinn": {"corner_f1": 0.8, "within_20cm": 0.972},
    "ahn3": {"within_20cm": 0.9, "no_sliver": 0.995},
    "dales": {"within_20cm": 0.91, "no_sliver": 0.96},
    "large": {"whole": 0.92, "no_sliver": 0.92},
    "nl-delft": {"within_20cm": 0.91},
    "city": {"face_completeness": 0.97, "face_correctness": 0.975},
}
# The targets for the figures that should be low, by set.
AT_MOST = {
    "roofn3d, primitives": {"corner_rmse": 0.28, "psd": 0.072},
    "trondheim": {"rmse": 0.047},
    "tallinn": {"corner_offset": 0.27},
    "ahn3": {"rmse": 0.155, "largest_missed": 8},
    "dales": {"rmse": 0.18, "largest_missed": 8},
    "large": {"rmse": 0.21, "roof_faces": 30, "largest_missed": 8},
    "nl-delft": {"rmse": 0.18},
}
ALL_SETS = [*SETS, "roofn3d, primitives", "nl-delft", "city", "village", "dormers"]


def inputs_of(name: str) -> tuple[list[object], Path]:
    """Return the command's arguments for a set, and the folder that the referee reads."""
    folder, _, method = name.partition(", ")
    if (BUILDINGS / folder).is_dir():
        flags = ["--method", "primitive"] if method else []
        return [BUILDINGS / folder / "points", "--mode", "buildings", *flags], BUILDINGS / folder
    scene = DELFT if name == "nl-delft" else TOWNS / name
    footprints = "--footprints", scene / "footprints.gpkg", "--id-field", "id"
    truth = DELFT / "scoring" if scene == DELFT else scene
    return [*sorted(scene.glob("*.la?")), *footprints], truth


def score(model: Path, folder: Path) -> dict[str, float]:
    """Return the referee's figures for a city model, against the truth in a folder."""
    if folder.parent == TOWNS:
        return json.loads(tool("town_referee.py", model, folder))
    *each, figures = map(json.loads, tool("referee.py", model, folder, "--faults", "--each").splitlines())
    return figures | {"largest_missed": max(row.get("missed_area", 0) for row in each)}


def main(names: list[str]) -> None:
    """Reconstruct, validate and score each named set, and print its row."""
    print_header("set", "status", "valid", "figures", "targets missed")
    for name in names:
        arguments, folder = inputs_of(name)
        with tempfile.TemporaryDirectory() as scratch:
            model = Path(scratch, "city.json")
            statuses = roofnet("reconstruct", *arguments, "-o", model)["status"]
            valid = roofnet("validate", model)["valid"]
            figures = score(model, folder)
        missed = [f"{key} < {least}" for key, least in AT_LEAST.get(name, {}).items() if figures[key] < least]
        missed += [f"{key} > {most}" for key, most in AT_MOST.get(name, {}).items() if figures[key] > most]
        print_row(
            name,
            ", ".join(f"{count} {status}" for status, count in statuses.items()),
            f"{valid} of {figures.pop('buildings'):g}",
            ", ".join(f"{figure} {value:g}" for figure, value in figures.items()),
            ", ".join(missed),
        )


if __name__ == "__main__":
    main(sys.argv[1:] if len(sys.argv) > 1 else ALL_SETS)

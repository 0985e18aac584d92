"""Whole scenes without footprints, with their classes and with those ignored. Arguments pick some.

`drone-dense` has no truth, so it is drawn to drone-dense.png in the current folder.
"""

import json
import sys
import tempfile
from pathlib import Path

from common import SHARED, print_header, print_row, roofnet, tool

TOWNS = "city", "village", "dormers"
TILES = "nl-delft", "es-seville", "uk-drone", "au-house", "fr-st-barth", "fr-montpellier", "fr-rural"
UNLABELLED = "drone-dense"
FIGURES = "within_30cm", "supported", "building_f1", "height_agreement", "face_completeness"


def measure(name: str, scratch: Path, *, use_classes: bool) -> None:
    """Reconstruct and score one scene in a scratch folder, and print its row."""
    (folder,) = SHARED.glob(f"data/*/{name}")
    model = scratch / "city.json"
    settings = scratch / "settings.toml"
    settings.write_text(f"use_classes = {json.dumps(use_classes)}")
    summary = roofnet("reconstruct", folder, "-o", model, "--config", settings, "--overwrite", "--jobs", 1)
    if name == UNLABELLED:
        figures = {}
        tool("picture.py", f"{name}.png", *folder.glob("*.laz"), "--model", model)
    else:
        figures = json.loads(tool("town_referee.py", model, folder))
    count = sum(summary["status"].values())
    cells = [figures.get(key, "") for key in FIGURES]
    print_row(f"`{name}`", "used" if use_classes else "wiped", count, *cells)


def main(names: list[str]) -> None:
    """Print a row for each named scene with its classes, if it has any, and one without."""
    print_header("scene", "classes", "buildings", *FIGURES)
    with tempfile.TemporaryDirectory() as scratch:
        for name in names:
            if name != UNLABELLED:
                measure(name, Path(scratch), use_classes=True)
            measure(name, Path(scratch), use_classes=False)


if __name__ == "__main__":
    main(sys.argv[1:] if len(sys.argv) > 1 else [*TOWNS, *TILES, UNLABELLED])

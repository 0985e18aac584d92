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

print_header("scene", "classes", "buildings", *FIGURES)
with tempfile.TemporaryDirectory() as scratch:
    model, settings = Path(scratch, "city.json"), Path(scratch, "settings.toml")
    for name in sys.argv[1:] or (*TOWNS, *TILES, UNLABELLED):
        (folder,) = SHARED.glob(f"data/*/{name}")
        for use_classes in (False,) if name == UNLABELLED else (True, False):
            settings.write_text(f"use_classes = {json.dumps(use_classes)}")
            summary = roofnet(
                "reconstruct", folder, "-o", model, "--config", settings, "--overwrite", "--jobs", 1
            )
            if name == UNLABELLED:
                figures = {}
                tool("picture.py", f"{name}.png", *folder.glob("*.laz"), "--model", model)
            else:
                figures = json.loads(tool("town_referee.py", model, folder))
            count, cells = sum(summary["status"].values()), (figures.get(key, "") for key in FIGURES)
            print_row(f"`{name}`", "used" if use_classes else "wiped", count, *cells)

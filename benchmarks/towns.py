"""Whole scenes without footprints, with their classes and with those ignored. Arguments pick some."""

import json
import sys
import tempfile
from pathlib import Path

from common import SHARED, print_header, print_row, roofnet, tool

TOWNS = "city", "village", "dormers"
TILES = "nl-delft", "es-seville", "uk-drone", "au-house", "fr-st-barth", "fr-montpellier"
FIGURES = "buildings", "within_30cm", "supported", "building_f1", "height_agreement", "face_completeness"

print_header("scene", "classes", *FIGURES)
with tempfile.TemporaryDirectory() as scratch:
    model, settings = Path(scratch, "city.json"), Path(scratch, "settings.toml")
    for name in sys.argv[1:] or TOWNS + TILES:
        (folder,) = SHARED.glob(f"data/*/{name}")
        for use_classes in (True, False):
            settings.write_text(f"use_classes = {json.dumps(use_classes)}")
            roofnet("reconstruct", folder, "-o", model, "--config", settings, "--overwrite")
            figures = json.loads(tool("town_referee.py", model, folder))
            figures["buildings"] = int(figures["buildings"])
            print_row(
                f"`{name}`", "used" if use_classes else "wiped", *(figures.get(key, "") for key in FIGURES)
            )

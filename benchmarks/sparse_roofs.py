"""What templates buy on `trondheim`, whole and thinned to 2 points a square metre, scored on all points."""

import json
import tempfile
from pathlib import Path

import numpy as np

from common import BUILDINGS, print_header, print_row, referee
from roofnet import Settings, read_points, reconstruct, write

FOLDER = BUILDINGS / "trondheim"


def main() -> None:
    """Print the plane quality and the share of named roofs, with templates and without."""
    clouds = {path.stem: read_points(path) for path in sorted(FOLDER.glob("points/*"))}
    thinned = {}
    for name, points in clouds.items():
        share = 2 / reconstruct(points).attributes["point_density"]
        thinned[name] = points[np.random.default_rng(0).random(len(points)) < share]
    print_header("points", "templates", "plane_quality", "named")
    for label, chosen in (("all", clouds), ("2 a square metre", thinned)):
        for use in (True, False):
            settings = Settings(use_templates=use)
            buildings = [
                reconstruct(points, source_id=name, settings=settings) for name, points in chosen.items()
            ]
            named = np.mean(
                [building.attributes["method"] in ("primitive", "template") for building in buildings]
            )
            with tempfile.TemporaryDirectory() as scratch:
                model = Path(scratch, "city.json")
                write(buildings, model)
                print_row(label, json.dumps(use), referee(model, FOLDER)["plane_quality"], float(named))


if __name__ == "__main__":
    main()

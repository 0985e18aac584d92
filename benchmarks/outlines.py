"""Outlines and party walls found without footprints, on the parts of three surveys that were never learnt.

Those parts are the boxes `left_out` of the wall network's training file. Arguments pick some of the surveys.
"""

import json
import sys
import tempfile
import tomllib
from pathlib import Path

import pyogrio
import shapely

from common import SHARED, print_header, print_row, roofnet, tool

TRAINING_FILE = Path(__file__).resolve().parents[1] / "configs/train-walls.toml"
SURVEYS = "nz-suburb", "nl-canals", "nl-delft"
FIGURES = "building_f1", "found", "cut_up", "true_walls", "skew", "spiked", "other_survey"


def write_unseen_part(survey: Path, part: Path) -> tuple[list[float], int]:
    """Make a folder for the referee, with the footprints that lie wholly in a box that was left out.

    Return the box round those footprints, and their number.
    """
    boxes = tomllib.loads(TRAINING_FILE.read_text())["left_out"]
    left_out = shapely.union_all([shapely.box(*box) for box in boxes])
    layer, _, footprints, _ = pyogrio.raw.read(survey / "footprints.gpkg")
    unseen = footprints[shapely.contains(left_out, shapely.from_wkb(footprints))]
    pyogrio.raw.write(part / "footprints.gpkg", unseen, [], [], geometry_type="Unknown", crs=layer["crs"])
    if (survey / "earlier").is_dir():
        (part / "earlier").symlink_to(survey / "earlier")
    return shapely.total_bounds(shapely.from_wkb(unseen)).tolist(), len(unseen)


def measure(name: str, part: Path) -> None:
    """Reconstruct and score the unseen part of one survey in a scratch folder, and print its row."""
    (survey,) = SHARED.glob(f"data/*/{name}")
    box, count = write_unseen_part(survey, part)
    tiles = sorted([*survey.glob("*.laz"), *survey.glob("*.tif")])
    model = part / "city.json"
    roofnet("reconstruct", *tiles, "-o", model, "--mode", "scene", "--bbox", *box, "--jobs", 1)
    figures = json.loads(tool("form_referee.py", model, part))
    print_row(f"`{name}`", count, *(figures.get(key, "") for key in FIGURES))


def main(names: list[str]) -> None:
    """Print a row for each named survey."""
    print_header("survey", "footprints", *FIGURES)
    for name in names:
        with tempfile.TemporaryDirectory() as scratch:
            measure(name, Path(scratch))


if __name__ == "__main__":
    main(sys.argv[1:] or list(SURVEYS))

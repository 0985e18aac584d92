"""The form of the plans of real surveys without footprints: whole, and where the wall network did not learn.

Arguments pick some of the sites.
"""

import json
import sys
import tempfile
import tomllib
from pathlib import Path

import geopandas
import numpy as np
import shapely

from common import SHARED, print_header, print_row, roofnet, tool

MAPPED = "nz-suburb", "nl-canals", "nl-delft"
UNMAPPED = "us-texas", "br-cidade", "br-walter", "fr-st-barth", "ca-toronto"
FIGURES = "building_f1", "cut_up", "true_walls", "skew", "spiked", "jogs", "other_survey"
TRAINING = Path(__file__).resolve().parents[1] / "configs/train-walls.toml"


def print_figures(name: str, part: str, model: Path, folder: Path) -> None:
    """Score a model against the truth in a folder, and print its row."""
    figures = json.loads(tool("form_referee.py", model, folder))
    print_row(f"`{name}`", part, int(figures["buildings"]), *(figures.get(key, "") for key in FIGURES))


def keep_left_out(model: Path, folder: Path, part: Path) -> None:
    """Keep only the buildings of a model that training left out, and put their truth in the folder `part`."""
    boxes = tomllib.loads(TRAINING.read_text())["left_out"]
    area = shapely.union_all([shapely.box(*box) for box in boxes])
    footprints = geopandas.read_file(folder / "footprints.gpkg")
    footprints[footprints.centroid.within(area)].to_file(part / "footprints.gpkg")
    if (folder / "earlier").is_dir():
        (part / "earlier").symlink_to(folder / "earlier")

    city = json.loads(model.read_text())
    vertices = np.array(city["vertices"]) * city["transform"]["scale"] + city["transform"]["translate"]
    objects = city["CityObjects"]
    for name, building in list(objects.items()):
        if building["type"] == "Building" and building.get("geometry"):
            faces = building["geometry"][0]["boundaries"][0]
            corners = vertices[[vertex for face in faces for vertex in face[0]]]
            if not shapely.MultiPoint(corners).convex_hull.centroid.within(area):
                for gone in (name, *building.get("children", ())):
                    del objects[gone]
    model.write_text(json.dumps(city))


def measure(name: str, scratch: Path) -> None:
    """Reconstruct one site in a scratch folder, and print its rows."""
    (folder,) = SHARED.glob(f"data/*/{name}")
    model = scratch / "model.city.json"
    roofnet("reconstruct", *folder.glob("*.laz"), *folder.glob("*.tif"), "-o", model, "--jobs", 1)
    print_figures(name, "whole", model, folder)
    if name in MAPPED:
        keep_left_out(model, folder, scratch)
        print_figures(name, "left out", model, scratch)


def main(names: list[str]) -> None:
    """Print a row for each named site, and another for its part that the wall network did not learn."""
    print_header("site", "part", "buildings", *FIGURES)
    for name in names:
        with tempfile.TemporaryDirectory() as scratch:
            measure(name, Path(scratch))


if __name__ == "__main__":
    main(sys.argv[1:] if len(sys.argv) > 1 else [*MAPPED, *UNMAPPED])

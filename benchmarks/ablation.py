"""What the network, the RANSAC ridges, SLSQP and templates each add: `ablation.py [COUNT]`.

Each is taken away in turn. The simulated gables and hips are scored by `--method primitive`: the share that
get their shape and run within 3° of their true direction.
"""

import math
import sys
import tempfile
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np

from common import BUILDINGS, print_header, print_row, referee
from roofnet import ReconstructionError, Settings, read_points, reconstruct, write
from roofnet.model.shapes import SHAPES
from roofnet.simulation.houses import Tree, random_house
from roofnet.simulation.scanner import Survey, scan

# What is put in place of each part to take it away. Templates are turned off by a setting instead.
WITHOUT = {
    "nothing": {},
    "the network": {"recognition.network.Network.propose": lambda *_: dict.fromkeys(SHAPES, 1 / len(SHAPES))},
    "ridges": {"methods.primitive.estimate.ridges": lambda *_: ()},
    "SLSQP": {"methods.primitive.fitting.optimise": lambda primitive, start, problem: start},
    "templates": {},
}
# The simulated surveys, each of which is a column of the table.
SURVEYS = {
    "clear": Survey(density=8),
    "sparse": Survey(density=1.2, strips=1),
    "noisy": Survey(density=8, noise=0.25),
    "under trees": Survey(density=4),
}


def scan_house(name: str, index: int):
    """Scan a random gable or hip by the named survey, and return its points, shape and angle in radians."""
    random = np.random.default_rng([14, index])
    shape = ("gable", "hip")[index % 2]
    house = random_house(shape, random)
    angle = random.uniform(0, math.tau)
    if name == "under trees":
        corners = house.parts[0].corners
        trunks = corners[random.choice(4, 2, replace=False), :2] / 2
        crown_height = corners[:, 2].max() + 3
        centres = np.column_stack([trunks, [crown_height] * 2])
        house = replace(house, trees=tuple(Tree(centre, np.full(3, 4.0), 0.25) for centre in centres))
    return scan(house.moved(0, 0, angle), SURVEYS[name], random), shape, angle


def is_right(points, shape: str, angle: float) -> bool:
    """Tell whether the fitted primitive has the true shape, and runs within 3° of the true direction."""
    try:
        found = reconstruct(points, settings=Settings(method="primitive")).attributes
    except ReconstructionError:
        return False
    if found["roof_shape"] != shape:
        return False
    return abs(math.remainder(found["orientation"] + math.degrees(angle), 180)) < 3


def score_real_set(name: str, settings: Settings) -> dict[str, float]:
    """Reconstruct a set of real buildings, and return the referee's figures and the CPU ms a building."""
    clouds = {path.stem: read_points(path) for path in sorted((BUILDINGS / name / "points").iterdir())}
    start = time.process_time()
    buildings = [reconstruct(points, source_id=key, settings=settings) for key, points in clouds.items()]
    milliseconds = 1000 * (time.process_time() - start) / len(clouds)
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "city.json")
        write(buildings, model)
        return referee(model, BUILDINGS / name) | {"ms": f"{milliseconds:.0f}"}


def main(count: int = 200) -> None:
    """Print a row of figures for each part that is taken away, with `count` houses to a survey."""
    cases = [[scan_house(name, index) for index in range(count)] for name in SURVEYS]
    is_right(*cases[0][0])  # Imports and kernels load here.
    figures = "type_accuracy", "corner_rmse", "iou", "psd", "ms"
    print_header(
        "without", *(f"roofn3d {name}" for name in figures), "trondheim plane_quality", "ms", *SURVEYS
    )
    for part, patches in WITHOUT.items():
        with ExitStack() as stack:
            for target, replacement in patches.items():
                stack.enter_context(patch(f"roofnet.reconstruction.{target}", replacement))
            planes = score_real_set("trondheim", Settings(use_templates=part != "templates"))
            if part == "templates":  # They have no part in `primitive`.
                print_row(
                    part, *[""] * len(figures), planes["plane_quality"], planes["ms"], *[""] * len(cases)
                )
                continue
            shapes = score_real_set("roofn3d", Settings(method="primitive"))
            shares = (float(np.mean([is_right(*case) for case in houses])) for houses in cases)
            print_row(part, *map(shapes.get, figures), planes["plane_quality"], planes["ms"], *shares)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

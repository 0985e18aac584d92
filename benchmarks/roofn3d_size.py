"""An epoch of training on a made-up table of RoofN3D's size and layout: `roofn3d_size.py [ROWS]`.

A few hundred simulated houses are repeated, so it measures time and memory, not accuracy.
It needs 2 GB of disk.
"""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from roofnet.simulation.street import scanned_house

COLUMNS = "id,class,points,outline,unassignedsurfacegrowingpoints,unassignedsubsurfacegrowingpoints,brep"
CLASSES = {"gable": "Saddleback roof", "hip": "Two-sided hip roof", "pyramid": "Pyramid roof"}
# The shape of each simulated house, in about RoofN3D's proportions.
SHAPES = ["gable"] * 151 + ["hip"] * 45 + ["pyramid"] * 4
NEW_YORK = np.array([590_000, 4_500_000, 10])
# The mean number of points of a building in RoofN3D, to which each house is cut.
MEAN_POINTS = 369
CONFIG = 'output = "a.onnx"\nepochs = 1\n[[data]]\nkind = "roofn3d-csv"\npath = "roofn3d_buildings.csv"\n'


def row_text(index: int, shape: str) -> str:
    """Return the row of the table for one simulated house, without its id."""
    points = scanned_house(shape, (3, index), 8).points
    points = np.random.default_rng(index).permutation(points)[:MEAN_POINTS] + NEW_YORK
    corners = [f"{x:.2f} {y:.2f} {z:.2f}" for x, y, z in points]
    ring = ",".join(corners[:4] + corners[:1])
    texts = (
        f"MULTIPOINT Z ({','.join(corners)})",
        f"POLYGON Z (({ring}))",
        "",
        "",
        f"MULTIPOLYGON Z ((({ring})))",
    )
    return ",".join([CLASSES[shape], *(f'"{text}"' for text in texts)])


def main(rows: int) -> None:
    """Train for one epoch on a table of this many rows, and print the CPU time and the peak memory."""
    houses = [row_text(*house) for house in enumerate(SHAPES)]
    with tempfile.TemporaryDirectory() as folder:
        with Path(folder, "roofn3d_buildings.csv").open("w") as table:
            table.write(COLUMNS + "\n")
            table.writelines(f"{row},{houses[row % len(houses)]}\n" for row in range(rows))
        Path(folder, "train.toml").write_text(CONFIG)
        subprocess.run(
            [sys.executable, "-m", "roofnet", "train", "--config", f"{folder}/train.toml"], check=True
        )
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    minutes = (usage.ru_utime + usage.ru_stime) / 60
    print(f"{rows} rows: {minutes:.1f} CPU minutes, {usage.ru_maxrss / 2**20:.2f} GB")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 118_000)

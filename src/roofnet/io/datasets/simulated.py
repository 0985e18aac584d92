"""Simulated houses as a set (`points/`, the true roofs in `reference/`, and `labels.csv`), or as a tile."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from roofnet.errors import OutputError
from roofnet.geometry.arrays import Floats
from roofnet.io.citymodels.obj import write_obj
from roofnet.io.datasets.labels import LABELS_FILE
from roofnet.io.files import atomic, writing
from roofnet.simulation.flight import Returns
from roofnet.simulation.street import ScannedHouse
from roofnet.simulation.truth import true_roof

# The start of the name of every simulated house.
_PREFIX = "house-"


def write_set(houses: Iterable[ScannedHouse], folder: Path, *, overwrite: bool) -> None:
    """Write the houses as a set. Overwriting removes those of an earlier simulation, and nothing else."""
    with writing(folder / LABELS_FILE):
        earlier = [*folder.glob(f"points/{_PREFIX}*.xyz"), *folder.glob(f"reference/{_PREFIX}*.obj")]
        if (earlier or (folder / LABELS_FILE).exists()) and not overwrite:
            raise OutputError(f"{folder}: already holds a set; use --overwrite to replace it")
        for path in earlier:
            path.unlink()
    labels = ["id,roof_type\n"]
    for number, scanned in enumerate(houses, 1):
        name = f"{_PREFIX}{number:04}"
        with atomic(folder / "points" / f"{name}.xyz") as file:
            np.savetxt(file, scanned.points, "%.3f")
        write_obj(true_roof(scanned.house), folder / "reference" / f"{name}.obj")
        labels.append(f"{name},{scanned.house.shape}\n")
    with atomic(folder / LABELS_FILE) as file:
        file.write("".join(labels).encode())


def write_tile(returns: Returns, path: Path, crs: str | None = None, colours: Floats | None = None) -> None:
    """Write a simulated survey as LAZ with no classes, in the coordinate system `crs` if one is given.

    `colours` holds each point's red, green and blue, from 0 to 255.
    """
    import laspy
    import pyproj

    header = laspy.LasHeader(point_format=6 if colours is None else 7, version="1.4")
    header.scales = np.full(3, 0.001)
    if crs:
        header.add_crs(pyproj.CRS(crs))
        header.offsets = np.floor(returns.points.min(axis=0))
    tile = laspy.LasData(header)
    tile.x, tile.y, tile.z = returns.points.T
    # An echo is 0 for a pulse's only return, 1 for the last of two, and 2 for the first.
    tile.number_of_returns = 1 + (returns.echoes > 0)
    tile.return_number = 1 + (returns.echoes == 1)
    if colours is not None:
        tile.red, tile.green, tile.blue = (257 * colours.T).astype(np.uint16)
    with atomic(path) as file:
        tile.write(file, do_compress=True)

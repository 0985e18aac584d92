"""The functions that `roofnet` exports."""

import math
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from roofnet.arrays import Floats
from roofnet.building import Building
from roofnet.cloud import Ground, Scan
from roofnet.errors import InputError
from roofnet.io.crs import user_crs
from roofnet.io.output import write_model
from roofnet.io.points import read_scan
from roofnet.pipeline import reconstruct_scan
from roofnet.settings import Settings


def reconstruct(
    points: ArrayLike,
    footprint: BaseGeometry | None = None,
    *,
    source_id: str = "building",
    crs: str | None = None,
    ground_height: float | None = None,
    settings: Settings | None = None,
) -> Building:
    """Reconstruct one building, with its dormers and chimneys.

    A roof that fits badly still gives a valid solid, and `status` says so. Raises `ReconstructionError`
    if the points are too few, lie on a line, or spread wider than one building.

    `points` has a row for each point, beginning with x, y and z in metres; walls, ground and trees may be
    among them. The walls follow the `footprint`, if there is one, which is in the same coordinates.
    Without `ground_height`, the lowest returns give the height of the floor.
    """
    try:
        array = np.asarray(points, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"points must be an array of numbers: {error}") from error
    if array.ndim != 2 or array.shape[1] < 3:
        raise InputError(f"points must have the shape (n, 3), not {array.shape}")
    if ground_height is not None and not math.isfinite(ground_height):
        raise InputError(f"ground_height must be a finite number, not {ground_height}")
    if footprint is not None and not isinstance(footprint, BaseGeometry):
        raise InputError(f"footprint must be a shapely polygon, not {type(footprint).__name__}")
    scan = Scan(str(source_id), array[:, :3], user_crs(crs) if crs else None, footprint)
    ground = None if ground_height is None else Ground(float(ground_height), "given")
    return reconstruct_scan(scan, settings or Settings(), ground)


def read_points(path: str | PathLike[str]) -> Floats:
    """The (n, 3) coordinates in a LAS, LAZ, PLY, XYZ, PTS, TXT or CSV file."""
    return read_scan(Path(path)).points


def write(
    buildings: Building | Iterable[Building], path: str | PathLike[str], *, overwrite: bool = False
) -> None:
    """Write CityGML 2.0 (`.gml`), CityJSON 2.0 (`.json`) or CityJSONSeq (`.jsonl`), whole or not at all."""
    write_model(
        [buildings] if isinstance(buildings, Building) else buildings, Path(path), overwrite=overwrite
    )

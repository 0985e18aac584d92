"""The functions that `roofnet` exports."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from roofnet.arrays import Floats, Mask
from roofnet.building import Building
from roofnet.cloud import Ground, Scan
from roofnet.errors import InputError
from roofnet.geometry.outline import Rectangle
from roofnet.guided import fit_at
from roofnet.io.crs import user_crs
from roofnet.io.output import write_model
from roofnet.io.points import read_scan
from roofnet.methods.template.library import load_templates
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
    if ground_height is not None and not math.isfinite(ground_height):
        raise InputError(f"ground_height must be a finite number, not {ground_height}")
    if footprint is not None and not isinstance(footprint, BaseGeometry):
        raise InputError(f"footprint must be a shapely polygon, not {type(footprint).__name__}")
    scan = Scan(str(source_id), _coordinates(points), user_crs(crs) if crs else None, footprint)
    ground = None if ground_height is None else Ground(float(ground_height), "given")
    return reconstruct_scan(scan, settings or Settings(), ground)


@dataclass(frozen=True, eq=False)
class TemplateFit:
    """What `fit_template` found."""

    building: Building
    inliers: Mask
    """For each of the given points, whether it lies on the roof."""


def fit_template(
    points: ArrayLike,
    template: str,
    *,
    centre: ArrayLike,
    size: ArrayLike,
    orientation: float = 0.0,
    mirrored: bool = False,
    settings: Settings | None = None,
) -> TemplateFit:
    """Fit a named template from a rough placement, by the method of Coiffier et al. (2021).

    The cloud may hold ground, trees and other buildings. Raises `ReconstructionError` if no roof of this
    form is near the placement.

    `centre` is the x and y of the middle of the box round the roof, and `size` its metres along the
    template's own x and y. `orientation` is the bearing of that y, in degrees clockwise from grid north.
    `mirrored` flips its x.
    """
    settings, array = settings or Settings(), _coordinates(points)
    templates = load_templates(settings.templates)
    if template not in templates:
        raise InputError(f"{template!r} is not among the templates {', '.join(templates)}")
    try:
        (x, y), (width, length) = np.array([centre, size], float).tolist()
    except (TypeError, ValueError) as error:
        raise InputError("centre and size must each be two numbers") from error
    if not (
        math.isfinite(x + y + orientation)
        and 0 < min(width, length) <= max(width, length) <= settings.max_extent
    ):
        raise InputError(
            f"the placement must be finite, and its size above 0 and at most {settings.max_extent:g}"
        )
    place = Rectangle(x, y, -math.radians(orientation), width, length)
    return TemplateFit(*fit_at(array, templates[template], place, mirrored, settings))


def _coordinates(points: ArrayLike) -> Floats:
    try:
        array = np.asarray(points, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"points must be an array of numbers: {error}") from error
    if array.ndim != 2 or array.shape[1] < 3:
        raise InputError(f"points must have the shape (n, 3), not {array.shape}")
    return array[:, :3]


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

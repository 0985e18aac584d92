"""The functions that `roofnet` exports."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from roofnet.arrays import Floats, Mask
from roofnet.errors import InputError
from roofnet.geometry.outline import Rectangle
from roofnet.guided import fit_at
from roofnet.io.citymodels.catalogue import WriteOptions
from roofnet.io.citymodels.write import check_format, check_target, files_of, write_models
from roofnet.io.crs import Declared, Georeference
from roofnet.io.points import las
from roofnet.io.points.read import read_scan
from roofnet.methods.template.library import load_templates
from roofnet.model.building import Building
from roofnet.model.cloud import Ground, Scan, as_points
from roofnet.model.plotting import figure_of
from roofnet.model.units import METRES_IN, UnitName
from roofnet.pipeline import reconstruct_scan
from roofnet.settings import GmlProfile, Settings


def reconstruct(
    points: ArrayLike,
    footprint: BaseGeometry | None = None,
    *,
    source_id: str = "building",
    crs: str | None = None,
    units: UnitName | None = None,
    ground_height: float | None = None,
    settings: Settings | None = None,
) -> Building:
    """Reconstruct one building, with its dormers and chimneys.

    A roof that fits badly still gives a valid solid, and `status` says so. Raises `ReconstructionError`
    if the points are too few, lie on a line, or spread wider than one building.

    `points` has a row for each point, beginning with x, y and z, or is laspy data. It is in metres, unless
    `units`, `crs` or laspy's header say otherwise. Walls, ground and trees may be
    among them. The walls follow the `footprint`, if there is one, which is in the same coordinates.
    Without `ground_height`, the lowest returns give the height of the floor.
    """
    if ground_height is not None and not math.isfinite(ground_height):
        raise InputError(f"ground_height must be a finite number, not {ground_height}")
    if footprint is not None and not isinstance(footprint, BaseGeometry):
        raise InputError(f"footprint must be a shapely polygon, not {type(footprint).__name__}")
    if units not in (None, *METRES_IN):
        raise InputError(f"units must be one of {', '.join(METRES_IN)}, not {units!r}")
    wanted, array = Georeference(str(crs) if crs else None, units), as_points(points)
    try:
        frame = las.frame_of(points.header, wanted) if hasattr(points, "header") else wanted.frame(Declared())
    except ValueError as error:
        raise InputError(f"crs: {error}") from error
    array = array[las.is_usable(points)] if hasattr(points, "point_format") else array
    scan = Scan(str(source_id), array, frame.name, footprint, frame.units)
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
    settings, array = settings or Settings(), as_points(points)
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


def read_points(path: str | PathLike[str]) -> Floats:
    """The (n, 3) coordinates in a LAS, LAZ, PLY, XYZ, PTS, TXT or CSV file."""
    return read_scan(Path(path)).points


def write(
    buildings: Building | Iterable[Building],
    path: str | PathLike[str],
    *,
    settings: Settings | None = None,
    overwrite: bool = False,
    gml_profile: GmlProfile = "standard",
    geoid_height: float | None = None,
) -> None:
    """Write buildings in the format that the ending names, whole or not at all.

    The file records `settings` as those that the buildings were made with, and holds the levels of detail
    that they ask for. `gml_profile="gdal"` gives CityGML as GDAL and QGIS need it.
    `geoid_height` is the metres that 3D Tiles add to make heights ellipsoidal.
    """
    settings = settings or Settings()
    _check_choice("gml_profile", gml_profile, get_args(GmlProfile))
    check_format(Path(path), settings)
    for file in files_of(Path(path)):
        check_target(file, overwrite=overwrite)
    buildings = [buildings] if isinstance(buildings, Building) else buildings
    for note in write_models(
        buildings, [Path(path)], settings, WriteOptions(gml_profile, geoid_height=geoid_height)
    ):
        if note.startswith("Warning: "):
            warnings.warn(note.removeprefix("Warning: "), stacklevel=2)


def plot(buildings: Building | Iterable[Building], points: ArrayLike | None = None) -> Any:
    """One plotly figure of the buildings, over the points if they are given. A notebook shows it in 3D."""
    buildings = [buildings] if isinstance(buildings, Building) else list(buildings)
    title = buildings[0].source_id if len(buildings) == 1 else f"{len(buildings)} buildings"
    named = [(building.source_id, building._all_faces) for building in buildings]
    return figure_of(named, title, None if points is None else as_points(points))


def _check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")

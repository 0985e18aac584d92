"""Making one building from an array of points."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from roofnet.api.arguments import check_choice, check_height, or_defaults
from roofnet.errors import InputError
from roofnet.geometry.arrays import Mask
from roofnet.geometry.outline import Rectangle
from roofnet.io.crs import Declared, Georeference
from roofnet.io.points import las
from roofnet.model.building import Building
from roofnet.model.cloud import Ground, Scan, as_points
from roofnet.model.units import METRES_IN, UnitName
from roofnet.reconstruction.guided import fit_at
from roofnet.reconstruction.methods.template.library import load_templates
from roofnet.scene.footprint_check import reconstruct_and_check_footprint
from roofnet.settings import Settings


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

    Parameters
    ----------
    points : array_like or laspy data
        A row for each point, beginning with x, y and z. They are in metres, unless `units`, `crs` or laspy's
        header say otherwise. Walls, ground and trees may be among them.
    footprint : shapely.Polygon or shapely.MultiPolygon, optional
        The plan that the walls follow, in the points' coordinates. Without one, the points give the outline.
    source_id : str
        The building's id.
    crs : str, optional
        The points' coordinate system, such as "EPSG:28992". It overrides laspy's header.
    units : {"m", "ft", "us-ft"}, optional
        The unit of all three coordinates. It overrides laspy's header.
    ground_height : float, optional
        The height of the floor, in the points' unit. Without it, the lowest returns give that.
    settings : Settings, optional
        How the building is reconstructed, if not by the defaults.

    Returns
    -------
    Building
        A valid solid in the points' coordinates. If its roof fits badly, its `status` says so.

    Raises
    ------
    InputError
        If an argument cannot be used, or the system is not in true metres or feet.
    ReconstructionError
        If the points are too few, lie on a line, or spread wider than one building.

    Examples
    --------
    A roof of 12 by 8 m, whose ridge stands 3 m over its eaves:

    >>> import numpy as np
    >>> import roofnet
    >>> x, y = np.random.default_rng(0).uniform((0, 0), (12, 8), (1000, 2)).T
    >>> points = np.column_stack([x, y, 8 - 0.75 * abs(y - 4)])
    >>> building = roofnet.reconstruct(points, source_id="house", ground_height=0)
    >>> building.status, building.attributes["roof_shape"]
    ('ok', 'gable')
    >>> round(building.parameters["rise"], 1)
    3.0

    """
    check_height(ground_height)
    if footprint is not None and not isinstance(footprint, BaseGeometry):
        raise InputError(f"footprint must be a shapely polygon, not {type(footprint).__name__}")
    if units:
        check_choice("units", units, tuple(METRES_IN))
    wanted = Georeference(str(crs) if crs else None, units)
    array = as_points(points)
    try:
        frame = las.frame_of(points.header, wanted) if hasattr(points, "header") else wanted.frame(Declared())
    except ValueError as error:
        raise InputError(f"crs: {error}") from error
    if hasattr(points, "point_format"):
        array = array[las.is_usable(points)]
    scan = Scan(str(source_id), frame.convert(array), frame.name, footprint, frame.units)
    ground = None if ground_height is None else Ground(float(ground_height), "given")
    return reconstruct_and_check_footprint(scan, or_defaults(settings), ground)


@dataclass(frozen=True, eq=False)
class TemplateFit:
    """What `fit_template` found."""

    building: Building
    """The building under the fitted roof."""
    inliers: Mask
    """Whether each of the given points lies on the roof."""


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

    Parameters
    ----------
    points : array_like
        A row for each point, beginning with x, y and z in metres. Ground, trees and other buildings may be
        among them.
    template : str
        The name of a shipped template, or of one in the folder `settings.templates`.
    centre : array_like of two floats
        The x and y of the middle of the box round the roof.
    size : array_like of two floats
        The sides of that box along the template's own x and y, in metres.
    orientation : float
        The bearing of the template's y, in degrees clockwise from grid north.
    mirrored : bool
        Whether the template's x is flipped.
    settings : Settings, optional
        How the building is reconstructed, if not by the defaults.

    Returns
    -------
    TemplateFit
        The building, and which of the points lie on its roof.

    Raises
    ------
    InputError
        If there is no such template, or the placement cannot be used.
    ReconstructionError
        If no roof of this form is near the placement.

    Examples
    --------
    A wing that runs south from the middle of a gabled house:

    >>> import numpy as np
    >>> import roofnet
    >>> x, y = np.random.default_rng(0).uniform((-7, -10), (7, 4), (2000, 2)).T
    >>> house = np.where(abs(y) < 4, 8 - 0.75 * abs(y), 0)
    >>> wing = np.where((abs(x) < 3) & (y < 0), 7.25 - 0.75 * abs(x), 0)
    >>> points = np.column_stack([x, y, np.maximum(house, wing)])
    >>> fit = roofnet.fit_template(points, "t_gable", centre=(0, -3), size=(13, 14))
    >>> fit.building.attributes["template"]
    't_gable'
    >>> round(float(points[fit.inliers, 2].min()))
    5

    """
    settings = or_defaults(settings)
    array = as_points(points)
    templates = load_templates(settings.templates)
    if template not in templates:
        raise InputError(f"{template!r} is not among the templates {', '.join(templates)}")
    try:
        (x, y), (width, length) = np.array([centre, size], float).tolist()
    except (TypeError, ValueError) as error:
        raise InputError("centre and size must each be two numbers") from error
    is_size_allowed = 0 < width <= settings.max_extent and 0 < length <= settings.max_extent
    if not (math.isfinite(x + y + orientation) and is_size_allowed):
        raise InputError(
            f"the placement must be finite, and its size above 0 and at most {settings.max_extent:g}"
        )
    placement = Rectangle(x, y, -math.radians(orientation), width, length)
    building, inliers = fit_at(array, templates[template], placement, mirrored, settings)
    return TemplateFit(building, inliers)

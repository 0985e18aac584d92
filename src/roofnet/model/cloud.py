"""The points of one building: as they were read, and as the methods see them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from roofnet.errors import InputError
from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.frames import to_principal_axes
from roofnet.model.units import METRES, Units

GroundSource = Literal["dem", "given", "ground_returns", "wall_returns", "default"]
"""Where the height of the ground at a building came from."""

# What stands less than this many metres over the ground is no roof.
MIN_ROOF_CLEARANCE = 1.0
# Eaves reach this many metres beyond a footprint, and a footprint may be this far out of place.
FOOTPRINT_ERROR = 0.7
# Roofs scatter by less than this many metres about their local planes, and leaves by more.
MAX_ROOF_ROUGHNESS = 0.06
# Under so many points a square metre, the neighbours that give a point its normal span a whole small face.
_SPARSE_DENSITY = 5.0


def as_points(points: Any) -> Floats:
    """Return the (n, 3) coordinates in laspy data, or in an array whose rows begin with x, y and z.

    Anything else raises `InputError`.
    """
    if hasattr(points, "point_format"):
        return np.column_stack([points.x, points.y, points.z])
    try:
        array = np.asarray(points, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"points must be an array of numbers: {error}") from error
    if array.ndim != 2 or array.shape[1] < 3:
        raise InputError(f"points must have the shape (n, 3), not {array.shape}")
    return array[:, :3]


@dataclass(frozen=True)
class Census:
    """How many rows a file has, and how many of them are finite."""

    rows: int
    finite: int


@dataclass(frozen=True, eq=False)
class Surroundings:
    """The points that a scene has in and round a building, beside those taken for it. Always in metres."""

    ground: Floats
    """The (g, 3) points on the ground."""
    others: Floats
    """The (n, 3) points that are neither the ground's nor the building's."""

    def about(self, origin: Floats) -> "Surroundings":
        """Return the same points in coordinates relative to the (3,) `origin`."""
        return Surroundings(self.ground - origin, self.others - origin)


@dataclass(frozen=True, eq=False)
class Scan:
    """One building's points as read: an (n, 3) array in `units`, and in `crs` if that is known."""

    source_id: str
    """The name that the building has in the input."""
    points: Floats
    """The coordinates, which may include walls, ground and trees."""
    crs: str | None = None
    """The name of the coordinate reference system."""
    footprint: BaseGeometry | None = None
    """The building's plan, in the same coordinates as the points."""
    units: Units = METRES
    """The units of the points and the footprint."""
    is_traced: bool = False
    """Whether the footprint was itself found from points."""
    warning: str | None = None
    """What was wrong with a file that could still be used."""
    census: Census | None = None
    """The counts of the whole file, if `points` are only a fair sample of it."""
    surroundings: Surroundings | None = None
    """The other points in and round the building, if it comes from a scene."""
    outskirts: Floats | None = None
    """The points round its footprint that are nearer to no other, in metres, for level 2.3 in a scene."""


@dataclass(frozen=True)
class Ground:
    """The height of the terrain at a building, and where that figure came from."""

    height: float
    source: GroundSource


@dataclass(frozen=True, eq=False)
class BuildingCloud:
    """Clean points in metres about `origin`, with what is known of them before any roof is fitted."""

    points: Floats
    """The (n, 3) local coordinates. Any first few of them, up to thousands, are a fair sample."""
    origin: Floats
    """The (3,) place, in metres, that was subtracted from the scan's coordinates."""
    neighbours: Ints
    """The (n, k) indices of the nearest points to each point, itself first."""
    normals: Floats
    """The (n, 3) upward unit normal of the plane through each point's neighbours."""
    roughness: Floats
    """The root mean square distance of each point's neighbours from their plane, in metres."""
    is_raised: Mask
    """Whether each point is off the ground, at the footprint, and on no surface under the roof."""
    is_roof: Mask
    """Whether each point is on any smooth surface above the ground, porches and annexes included."""
    is_main_roof: Mask
    """Whether each point is on the largest roof surface, or on another at its height."""
    density: float
    """The number of roof points for each square metre of plan."""
    scanned_density: float
    """The number of roof points for each square metre of plan before the cloud was thinned."""
    noise: float
    """The standard deviation of the roof points about their surfaces, in metres."""
    ground: Ground
    """The height of the terrain, in local coordinates like the points."""
    footprint: shapely.Polygon | None = None
    """The plan that the roof is to cover, in local coordinates, if there is one."""
    proposals: Mapping[str, float] = field(default_factory=dict)
    """The network's probability for each roof shape, the likeliest first."""
    surroundings: Surroundings | None = None
    """The scene's other points in and round the building, in local coordinates."""
    keeps_eaves: bool = False
    """Whether the roof is to overhang its walls, so that its edges stay at the eaves."""
    walls: shapely.Polygon | None = None
    """The given footprint, if `footprint` has been widened to the eaves."""
    seen_ground: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """The (g, 2) places in plan where a scene showed the ground under open sky."""

    @cached_property
    def faces_up(self) -> Mask:
        """Return a mask of the roof points, and of others that look like them.

        Those are raised, smooth and slope by under 45°, as on an annex too small to count as a surface.
        """
        is_smooth = (self.normals[:, 2] > math.sqrt(0.5)) & (self.roughness < self.plane_tolerance)
        return np.asarray(self.is_roof | (self.is_raised & is_smooth))

    @cached_property
    def raised_points(self) -> Floats:
        """Return the coordinates of the points that `is_raised` marks."""
        return self.points.compress(self.is_raised, axis=0)

    @cached_property
    def roof_points(self) -> Floats:
        """Return the coordinates of the points that `is_roof` marks."""
        return self.points.compress(self.is_roof, axis=0)

    @cached_property
    def principal_points(self) -> Floats:
        """Return the points on their principal axes, where a grid falls alike however the building faces."""
        return to_principal_axes(self.points)

    @cached_property
    def spacing(self) -> float:
        """Return the usual distance between roof points in plan, in metres."""
        return float(self.density**-0.5)

    @cached_property
    def tolerance(self) -> float:
        """Return how far from a face its points may lie, in metres.

        It is three times the noise, within limits. Tiles and sagging rafters set the lower one.
        """
        return min(max(3 * self.noise, 0.15), 0.5)

    @property
    def plane_tolerance(self) -> float:
        """Return the tighter tolerance that holds while planes are told apart, in metres."""
        return self.tolerance * 0.7

    @property
    def inlier_distance(self) -> float:
        """Return the distance from a model beyond which a point is not explained by it, in metres."""
        return 1.5 * self.tolerance

    @property
    def is_sparse_with_footprint(self) -> bool:
        """Tell whether the points are too sparse to show small faces unaided, and a footprint can help."""
        return bool(self.footprint and self.density < _SPARSE_DENSITY)

    def without_roof_points(self, rows: Ints) -> Self:
        """Return a cloud in which the points with these indices no longer count as roof.

        They stay in the cloud. If no point of the main roof would be left, nothing changes.
        """
        is_kept = np.ones(len(self.points), bool)
        is_kept[rows] = False
        if not (self.is_main_roof & is_kept).any():
            return self
        return replace(self, is_roof=self.is_roof & is_kept, is_main_roof=self.is_main_roof & is_kept)

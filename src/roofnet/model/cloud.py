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

# In metres. What stands lower over the ground is no roof.
ABOVE_GROUND = 1.0
# In metres. Eaves reach this far beyond a footprint, and a footprint may be this far out of place.
FOOTPRINT_ERROR = 0.7
# In metres. Roofs scatter by less about their local planes, and leaves by more.
SMOOTH = 0.06


def as_points(points: Any) -> Floats:
    """The (n, 3) coordinates in an array, or in laspy data."""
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
    others: Floats

    def about(self, origin: Floats) -> "Surroundings":
        return Surroundings(self.ground - origin, self.others - origin)


@dataclass(frozen=True, eq=False)
class Scan:
    """One building's points as read: an (n, 3) array in `units`, and in `crs` if that is known."""

    source_id: str
    points: Floats
    crs: str | None = None
    footprint: BaseGeometry | None = None
    units: Units = METRES
    is_traced: bool = False
    """Whether the footprint was itself found from points."""
    warning: str | None = None
    census: Census | None = None
    """Of the whole file, if `points` are only a fair sample of it."""
    surroundings: Surroundings | None = None
    outskirts: Floats | None = None
    """For level 2.3 in a scene, in metres: the points round its footprint that are nearer to no other."""


@dataclass(frozen=True)
class Ground:
    """The height of the terrain at a building, and where that figure came from."""

    height: float
    source: GroundSource


@dataclass(frozen=True, eq=False)
class BuildingCloud:
    """Clean points in metres about `origin`, with what is known of them before any roof is fitted."""

    points: Floats
    """Any first few of them, up to thousands, are a fair sample."""
    origin: Floats
    neighbours: Ints
    """The nearest points to each, itself first."""
    normals: Floats
    roughness: Floats
    """Of the plane through each point's neighbours."""
    is_raised: Mask
    """Points that are not on the ground, nor away from the footprint, nor on a surface under the roof."""
    is_roof: Mask
    """Points on any smooth surface above the ground, porches and annexes included."""
    is_main_roof: Mask
    """Points on the largest of those surfaces, and on others at its height."""
    density: float
    """Roof points a square metre of plan."""
    scanned_density: float
    """The same before the cloud was thinned."""
    noise: float
    """Standard deviation of the roof points about their surfaces."""
    ground: Ground
    """In local coordinates, like the points."""
    footprint: shapely.Polygon | None = None
    proposals: Mapping[str, float] = field(default_factory=dict)
    """The network's probability for each roof shape, the likeliest first."""
    surroundings: Surroundings | None = None
    keeps_eaves: bool = False
    """Whether the roof is to overhang its walls, so that its edges stay at the eaves."""
    walls: shapely.Polygon | None = None
    """The given footprint, if `footprint` has been widened to the eaves."""
    seen_ground: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """Places in plan where a scene showed the ground under open sky."""

    @cached_property
    def faces_up(self) -> Mask:
        """The roof points, and others that look like them, as on an annex too small to count as a surface."""
        is_smooth = (self.normals[:, 2] > math.sqrt(0.5)) & (self.roughness < self.plane_tolerance)
        return np.asarray(self.is_roof | (self.is_raised & is_smooth))

    @cached_property
    def raised_points(self) -> Floats:
        return self.points.compress(self.is_raised, axis=0)

    @cached_property
    def roof_points(self) -> Floats:
        return self.points.compress(self.is_roof, axis=0)

    @cached_property
    def principal_points(self) -> Floats:
        """The points on their principal axes. A grid over these gives the same however the building faces."""
        return to_principal_axes(self.points)

    @cached_property
    def spacing(self) -> float:
        return float(self.density**-0.5)

    @cached_property
    def tolerance(self) -> float:
        """How far from a face its points may lie. Tiles and sagging rafters set the lower limit."""
        return min(max(3 * self.noise, 0.15), 0.5)

    @property
    def plane_tolerance(self) -> float:
        """The same while planes are told apart."""
        return self.tolerance * 0.7

    @property
    def inlier_distance(self) -> float:
        """A point farther than this from a model is not explained by it."""
        return 1.5 * self.tolerance

    def without_roof_points(self, rows: Ints) -> Self:
        is_kept = np.ones(len(self.points), bool)
        is_kept[rows] = False
        if not (self.is_main_roof & is_kept).any():
            return self
        return replace(self, is_roof=self.is_roof & is_kept, is_main_roof=self.is_main_roof & is_kept)

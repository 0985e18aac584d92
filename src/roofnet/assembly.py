"""A roof made into a checked solid with its dormers and chimneys, and the score by which models compete."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import cKDTree

from roofnet.arrays import Floats
from roofnet.cloud import BuildingCloud
from roofnet.errors import ReconstructionError
from roofnet.roof import Roof
from roofnet.settings import Settings
from roofnet.solid.extrude import Solid, extrude
from roofnet.solid.validity import ERRORS, indexed_errors
from roofnet.superstructures import Superstructure, find_superstructures

# What a face must explain: this many points, and square metres of them.
_FACE_POINTS = 6
_FACE_AREA = 0.6
# The price of roof over which there is no point, against roof that misses its points.
_BARE_PRICE = 0.4


@dataclass(frozen=True, eq=False)
class Model:
    roof: Roof
    solid: Solid
    superstructures: list[Superstructure]
    cloud: BuildingCloud
    distances: Floats
    """Of each of the cloud's points."""

    @cached_property
    def losses(self) -> Floats:
        return point_losses(self.distances, self.cloud)

    @cached_property
    def bare_cost(self) -> float:
        """In points, like `cost`."""
        cloud, step = self.cloud, 1.5 * self.cloud.spacing
        outline = self.solid.outline()
        west, south, east, north = outline.bounds
        x, y = np.meshgrid(np.arange(west + step / 2, east, step), np.arange(south + step / 2, north, step))
        probes = np.column_stack([x.ravel(), y.ravel()])[shapely.contains_xy(outline, x.ravel(), y.ravel())]
        tree = cKDTree(cloud.points[cloud.is_raised, :2], balanced_tree=False, compact_nodes=False)
        gaps = tree.query(probes, distance_upper_bound=step)[0]
        return _BARE_PRICE * np.count_nonzero(np.isinf(gaps)) * step**2 * cloud.density

    @property
    def cost(self) -> float:
        """The points left unexplained, and a price in points for each face and for roof over nothing."""
        faces = len(self.roof.faces) + sum(
            own.solid.kinds.count("RoofSurface") for own in self.superstructures
        )
        return float(self.losses.sum()) + face_price(self.cloud) * faces + self.bare_cost


def face_price(cloud: BuildingCloud) -> float:
    return max(_FACE_POINTS, _FACE_AREA * cloud.density)


def point_losses(distances: Floats, cloud: BuildingCloud) -> Floats:
    """From 0 on a surface to 1 far from it."""
    return np.asarray(distances**2 / (distances**2 + cloud.tolerance**2) * cloud.is_raised)


def assemble(roofs: Iterable[Roof], cloud: BuildingCloud, settings: Settings) -> Model:
    """The model of the first roof whose solid is valid. Raises ReconstructionError if there is none."""
    fault = ReconstructionError("no roof was found")
    for roof in roofs:
        try:
            solid = _valid_solid(roof, cloud)
        except ReconstructionError as error:
            fault = error
            continue
        distances = solid.distances(cloud.points)
        found = find_superstructures(roof, solid, distances, cloud) if settings.superstructures else []
        loose = np.flatnonzero(distances > cloud.noise)
        for own in found:
            distances[loose] = np.minimum(distances[loose], own.solid.distances(cloud.points[loose]))
        return Model(roof, solid, found, cloud, distances)
    raise fault


def _valid_solid(roof: Roof, cloud: BuildingCloud) -> Solid:
    solid = extrude(roof, cloud.ground.height)
    if errors := indexed_errors(solid.vertices, solid.polygons):
        raise ReconstructionError(f"the {roof.method} solid is not valid: {ERRORS[errors[0]]} ({errors[0]})")
    return solid

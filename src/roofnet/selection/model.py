"""A roof made into a checked solid with its dormers and chimneys, and the score by which models compete."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roofnet.arrays import Floats
from roofnet.errors import ReconstructionError
from roofnet.model.cloud import BuildingCloud
from roofnet.model.roof import Roof
from roofnet.settings import Settings
from roofnet.solid.extrude import Solid, extrude
from roofnet.solid.validity import ERRORS
from roofnet.superstructures.detection import Superstructure, find_superstructures

# What a face must explain: this many points, and square metres of them.
_FACE_POINTS = 6
_FACE_AREA = 0.6
_CORNER_POINTS = 3
# Planes fix their folds at any density, but a step is only as exact as the points' spacing. So in a sparse
# cloud, a model with steps must explain this share more, unless a footprint or template holds it.
_STEP_DENSITIES, _STEP_SHARES = (7.0, 11.0), (0.12, 0.0)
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
    def _bare_area(self) -> float:
        return self.roof.bare_area(self.cloud.raised_points, 1.5 * self.cloud.spacing)

    @property
    def bare_share(self) -> float:
        """Of the roof's plan, the share with no point near."""
        return self._bare_area / float(self.roof.cells.areas.sum())

    @property
    def bare_cost(self) -> float:
        """In points, like `cost`."""
        return _BARE_PRICE * self._bare_area * self.cloud.density

    @cached_property
    def price(self) -> float:
        """Of its faces, corners and steps, in points."""
        cloud = self.cloud
        faces = len(self.roof.faces) + sum(own.body.roof_faces for own in self.superstructures)
        price = face_price(cloud) * faces + _CORNER_POINTS * len({corner for corner, _ in self.roof.owners})
        for_steps = 0 if self.roof.method == "template" else step_price(cloud)
        has_steps = for_steps and _step_length(self.roof, cloud.tolerance) > 2 * cloud.spacing
        return price + (for_steps if has_steps else 0)

    @cached_property
    def cost(self) -> float:
        """The points left unexplained, and the prices of detail and of roof over nothing."""
        return float(self.losses.sum()) + self.price + self.bare_cost


def _step_length(roof: Roof, least_height: float) -> float:
    owners, points, length = roof.owners, roof.vertices.tolist(), 0.0
    for (a, b), upper in owners.items():
        lower, start, end = owners.get((b, a), upper), points[a], points[b]
        middle = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2
        if roof.faces[upper].plane.height(*middle) - roof.faces[lower].plane.height(*middle) > least_height:
            length += math.dist(start, end)
    return length


def face_price(cloud: BuildingCloud) -> float:
    return max(_FACE_POINTS, _FACE_AREA * cloud.density)


def least_price(faces: int, cloud: BuildingCloud) -> float:
    """Of a roof with so many faces, and the fewest corners that such a one has."""
    return faces * face_price(cloud) + _CORNER_POINTS * (faces + 3)


def step_price(cloud: BuildingCloud) -> float:
    if cloud.footprint or cloud.density > _STEP_DENSITIES[1]:
        return 0
    return np.count_nonzero(cloud.is_roof) * float(np.interp(cloud.density, _STEP_DENSITIES, _STEP_SHARES))


def point_losses(distances: Floats, cloud: BuildingCloud) -> Floats:
    """From 0 on a surface to 1 far from it."""
    cubes = np.abs(distances * distances * distances)
    return np.asarray(cubes / (cubes + cloud.tolerance**3) * cloud.is_raised)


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
        found = find_superstructures(roof, distances, cloud) if settings.superstructures else []
        for own in found:
            distances[own.rows] = np.minimum(distances[own.rows], own.body.distances(cloud.points[own.rows]))
        return Model(roof, solid, found, cloud, distances)
    raise fault


def _valid_solid(roof: Roof, cloud: BuildingCloud) -> Solid:
    solid = extrude(roof, cloud.ground.height)
    if errors := solid.errors():
        raise ReconstructionError(f"the {roof.method} solid is not valid: {ERRORS[errors[0]]} ({errors[0]})")
    return solid

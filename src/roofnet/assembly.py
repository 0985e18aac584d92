"""A roof made into a checked solid with its dormers and chimneys, and the score by which models compete."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roofnet.arrays import Floats
from roofnet.cloud import BuildingCloud
from roofnet.errors import ReconstructionError
from roofnet.geometry.outline import bare_area
from roofnet.roof import Roof
from roofnet.settings import Settings
from roofnet.solid.extrude import Solid, extrude
from roofnet.solid.validity import ERRORS, indexed_errors
from roofnet.superstructures import Superstructure, find_superstructures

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
        return bare_area(
            self.solid.outline(), self.cloud.points[self.cloud.is_raised], 1.5 * self.cloud.spacing
        )

    @property
    def bare_share(self) -> float:
        """Of the roof's plan, the share with no point near."""
        return self._bare_area / self.solid.outline().area

    @property
    def bare_cost(self) -> float:
        """In points, like `cost`."""
        return _BARE_PRICE * self._bare_area * self.cloud.density

    @cached_property
    def price(self) -> float:
        """Of its faces, corners and steps, in points."""
        cloud = self.cloud
        faces = len(self.roof.faces) + sum(own.body.roof_faces for own in self.superstructures)
        price = face_price(cloud) * faces + _CORNER_POINTS * len({corner for corner, _ in self.roof.owners()})
        is_sparse = (
            cloud.density < _STEP_DENSITIES[1] and not cloud.footprint and self.roof.method != "template"
        )
        if is_sparse and _step_length(self.roof, cloud.tolerance) > 2 * cloud.spacing:
            price += np.count_nonzero(cloud.is_roof) * float(
                np.interp(cloud.density, _STEP_DENSITIES, _STEP_SHARES)
            )
        return float(price)

    @property
    def cost(self) -> float:
        """The points left unexplained, and the prices of detail and of roof over nothing."""
        return float(self.losses.sum()) + self.price + self.bare_cost


def _step_length(roof: Roof, least_height: float) -> float:
    owners, length = roof.owners(), 0.0
    for (a, b), upper in owners.items():
        lower, (start, end) = owners.get((b, a), upper), roof.vertices[[a, b]]
        middle = ((start + end) / 2).tolist()
        if roof.faces[upper].plane.height(*middle) - roof.faces[lower].plane.height(*middle) > least_height:
            length += math.dist(start, end)
    return length


def face_price(cloud: BuildingCloud) -> float:
    return max(_FACE_POINTS, _FACE_AREA * cloud.density)


def point_losses(distances: Floats, cloud: BuildingCloud) -> Floats:
    """From 0 on a surface to 1 far from it."""
    return np.asarray(cloud.is_raised / (1 + (cloud.tolerance / np.maximum(np.abs(distances), 1e-9)) ** 3))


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
        for own in found:
            distances[own.rows] = np.minimum(distances[own.rows], own.body.distances(cloud.points[own.rows]))
        return Model(roof, solid, found, cloud, distances)
    raise fault


def _valid_solid(roof: Roof, cloud: BuildingCloud) -> Solid:
    solid = extrude(roof, cloud.ground.height)
    if errors := indexed_errors(solid.vertices, solid.polygons):
        raise ReconstructionError(f"the {roof.method} solid is not valid: {ERRORS[errors[0]]} ({errors[0]})")
    return solid

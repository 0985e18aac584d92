"""A roof with its dormers and chimneys, as it competes by the one cost. Only a winner is made a solid."""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Self

import numpy as np

from roofnet.geometry.arrays import Floats, Mask
from roofnet.geometry.prisms import prism_distances
from roofnet.model.cloud import BuildingCloud
from roofnet.model.roof import Roof
from roofnet.reconstruction.cost import UNSEEN, Cost
from roofnet.reconstruction.solid.extrude import Solid, valid_solid
from roofnet.reconstruction.superstructures.detection import Superstructure, find_superstructures

# In scales of the loss. Beyond this it is as good as 1, so distances are measured no farther.
_CUTOFF = 5


@dataclass(eq=False)
class Model:
    roof: Roof
    superstructures: list[Superstructure]
    cloud: BuildingCloud
    distances: Floats
    """Of each of the cloud's points, up to a cut-off."""
    losses: Floats
    """The square metres that each point leaves unexplained."""
    is_evidence: Mask
    """Points that tell one roof from another: those that face up, and those deep inside this one."""
    bare: float
    """The cost of roof that no point bears out."""
    penalty: float
    """For its faces, steps, corners and superstructures, and the odds against its shape."""

    @classmethod
    def of(
        cls,
        roof: Roof,
        cloud: BuildingCloud,
        cost: Cost,
        probability: float = 0,
        *,
        superstructures: bool = False,
    ) -> Self:
        faces, cutoff = roof.cells.locate(cloud.points), _CUTOFF * cost.scale
        distances = prism_distances(
            cloud.points, faces, cloud.faces_up, roof.cells, roof.planes, cloud.ground.height, cutoff
        )
        found = find_superstructures(roof, faces, distances, cloud, cost) if superstructures else []
        for part in found:
            distances[part.rows] = part.distances
        penalty = cost.of_form(roof) + cost.prior(probability) + sum(part.penalty for part in found)
        losses = cost.losses(distances) * cloud.is_raised
        is_far = distances > 2 * cloud.inlier_distance
        is_below = cloud.points[:, 2] < roof.heights(cloud.points, faces) - cutoff
        # A point on the roof bears it out, and so does a crown over it. Another roof surface belies it.
        bare = _bare_cost(roof, cloud.is_raised & ~is_below & ~(is_far & cloud.is_roof), cloud)
        return cls(roof, found, cloud, distances, losses, cloud.faces_up | (is_below & is_far), bare, penalty)

    @cached_property
    def cost(self) -> float:
        return float(self.losses.sum()) + self.bare + self.penalty

    @cached_property
    def roof_cost(self) -> float:
        """Without the losses of points on walls and trees, which differ little from one model to another."""
        return float(self.losses @ self.is_evidence) + self.bare + self.penalty

    @cached_property
    def solid(self) -> Solid:
        """Raises ReconstructionError if it is not valid."""
        return valid_solid(self.roof, self.cloud.ground.height)

    def exact_distances(self, points: Floats) -> Floats:
        bodies = (part.body.distances(points) for part in self.superstructures)
        return reduce(np.minimum, bodies, self.solid.distances(points))

    def __str__(self) -> str:
        return (
            f"{self.roof.shape} costs {self.cost:.1f} m²: misfit {self.losses.sum():.1f}, "
            f"bare roof {self.bare:.1f}, penalties {self.penalty:.1f} for {len(self.roof.faces)} faces "
            f"and {len(self.superstructures)} superstructures"
        )


def _bare_cost(roof: Roof, is_support: Mask, cloud: BuildingCloud) -> float:
    bare = roof.bare_area(cloud.points.compress(is_support, axis=0), cloud.spacing)
    return bare and bare - (1 - UNSEEN) * roof.bare_area(cloud.points, cloud.spacing)

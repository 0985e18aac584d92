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


@dataclass(eq=False)
class Model:
    """A roof and its superstructures, with the terms of their cost against one cloud."""

    roof: Roof
    superstructures: list[Superstructure]
    cloud: BuildingCloud
    distances: Floats
    """The distance of each of the cloud's points from the model, in metres, up to a cut-off."""
    losses: Floats
    """The square metres that each point leaves unexplained."""
    is_evidence: Mask
    """Whether each point tells one roof from another: it faces up, or lies deep inside this one."""
    bare: float
    """The cost, in m², of roof that no point bears out."""
    penalty: float
    """The cost, in m², of its faces, steps, corners and superstructures, and the odds against its shape."""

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
        """Measure a roof against a cloud, after a search for its superstructures if they are wanted.

        `probability` is that of the roof's shape, or 0 for a form that has no name.
        """
        cutoff = cost.cutoff
        faces = roof.cells.locate(cloud.points)
        distances = prism_distances(
            cloud.points, faces, cloud.faces_up, roof.cells, roof.planes, cloud.ground.height, cutoff
        )
        found = find_superstructures(roof, faces, distances, cloud, cost) if superstructures else []
        for part in found:
            distances[part.rows] = part.distances
        losses = cost.losses(distances) * cloud.is_raised
        penalty = cost.of_form(roof) + cost.prior(probability) + sum(part.penalty for part in found)

        is_far = distances > 2 * cloud.inlier_distance
        is_below = cloud.points[:, 2] < roof.heights(cloud.points, faces) - cutoff
        is_evidence = cloud.faces_up | (is_below & is_far)
        # A point on the roof bears it out, and so does a crown over it. Another roof surface belies it.
        is_support = cloud.is_raised & ~is_below & ~(is_far & cloud.is_roof)
        bare = _bare_cost(roof, is_support, cloud)
        return cls(roof, found, cloud, distances, losses, is_evidence, bare, penalty)

    @cached_property
    def cost(self) -> float:
        """Return the whole cost, in m², by which models are ranked."""
        return float(self.losses.sum()) + self.bare + self.penalty

    @cached_property
    def roof_cost(self) -> float:
        """Return the cost, in m², that bounds are held against.

        It leaves out the losses of points on walls and trees, which differ little from one model to another.
        """
        return float(self.losses @ self.is_evidence) + self.bare + self.penalty

    @cached_property
    def solid(self) -> Solid:
        """Extrude the roof down to the ground, or raise ReconstructionError if that solid is not valid."""
        return valid_solid(self.roof, self.cloud.ground.height)

    def check(self) -> None:
        """Raise ReconstructionError if the model's solid is not valid."""
        _ = self.solid

    def exact_distances(self, points: Floats) -> Floats:
        """Return each point's distance, in metres, from the nearest face of the solid or a superstructure."""
        from_bodies = (part.body.distances(points) for part in self.superstructures)
        return reduce(np.minimum, from_bodies, self.solid.distances(points))

    def __str__(self) -> str:
        return (
            f"{self.roof.shape} costs {self.cost:.1f} m²: misfit {self.losses.sum():.1f}, "
            f"bare roof {self.bare:.1f}, penalties {self.penalty:.1f} for {len(self.roof.faces)} faces "
            f"and {len(self.superstructures)} superstructures"
        )


def _bare_cost(roof: Roof, is_support: Mask, cloud: BuildingCloud) -> float:
    """Return the cost, in m², of the roof that has no supporting point near it.

    It counts in full where something lower was seen through it, and less where there is no return at all.
    """
    unsupported = roof.bare_area(cloud.points.compress(is_support, axis=0), cloud.spacing)
    if not unsupported:
        return 0.0
    no_returns = roof.bare_area(cloud.points, cloud.spacing)
    seen_through = unsupported - no_returns
    return seen_through + UNSEEN * no_returns

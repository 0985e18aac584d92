"""The cost by which planes, cells, corners, dormers and whole roofs are judged, in square metres of roof.

    cost = area per point * sum of loss(distance)  +  area of roof with no point under it
         + face * faces  +  step * length of steps  +  corner * corners  -  prior * log(probability)

No term is a share of the building, so a part is worth the same on a hut as on a hall.

The stages state their own penalties in these units. `docs/methods.md` lists those, and the choices that are
made by a rule or by a score of their own.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from roofnet.geometry.arrays import Floats
from roofnet.geometry.compiled import inlined
from roofnet.model.cloud import BuildingCloud
from roofnet.model.roof import Roof
from roofnet.model.shapes import CURVED

# A face must explain this many square metres to be worth drawing.
_FACE_AREA = 0.35
# In a sparse cloud with a footprint, far more planes are proposed, and it must explain this many.
_SPARSE_FACE_AREA = 0.65
# It must explain this many returns more, to rule out chance.
_FACE_POINTS = 3
# Distances are measured up to this many scales of the loss.
_CUTOFF_SCALES = 5
# The penalty of a corner, as a share of a face's.
_CORNER_PENALTY = 0.25
# The penalty of a metre of step, as a share of a face's.
_STEP_PENALTY = 0.1
# The penalty of odds of e to 1 against a shape, as a share of a face's.
_PRIOR_WEIGHT = 0.35
# The probability of a form that the network gives less to or has no name for, as a free-form roof's.
LEAST_PROBABILITY = 1e-3
# The weight of roof with no return at all under it. It may be dark or glass, so it is less wrong than roof
# through which something lower was seen.
UNSEEN = 0.4


@inlined
def loss(squared: float, scale: float) -> float:
    """Return the Geman-McClure loss of a squared distance: 0 on a surface, 0.5 at `scale`, and 1 far off."""
    return squared / (squared + scale * scale)


@dataclass(frozen=True)
class Cost:
    """The weights of the terms, for one cloud."""

    area_per_point: float
    """The area in plan, in m², that each point stands for."""
    scale: float
    """The distance, in metres, at which a point's loss is a half."""
    face: float
    """The penalty of a face, in m²."""

    @classmethod
    def of(cls, cloud: BuildingCloud, detail: float) -> Self:
        """Derive the weights from a cloud's density and noise. Every penalty is divided by `detail`."""
        area = _SPARSE_FACE_AREA if cloud.is_sparse_with_footprint else _FACE_AREA
        face = (area + _FACE_POINTS / cloud.scanned_density) / detail
        return cls(1 / cloud.density, cloud.inlier_distance, face)

    @property
    def cutoff(self) -> float:
        """Return the distance, in metres, from which a point's loss is as good as 1."""
        return _CUTOFF_SCALES * self.scale

    @property
    def corner(self) -> float:
        """Return the penalty of a corner, in m²."""
        return _CORNER_PENALTY * self.face

    @property
    def step(self) -> float:
        """Return the penalty of a metre of step, in m²."""
        return _STEP_PENALTY * self.face

    @property
    def further_face(self) -> float:
        """Return the least that one more face adds, in m², with the two corners that its border needs."""
        return self.face + 2 * self.corner

    def losses(self, distances: Floats) -> Floats:
        """Return the square metres that each point leaves unexplained, from its distance in metres."""
        squared = distances * distances
        return self.area_per_point * squared / (squared + self.scale**2)

    def prior(self, probability: float) -> float:
        """Return the penalty, in m², of a shape that has this probability."""
        return -_PRIOR_WEIGHT * self.face * math.log(max(probability, LEAST_PROBABILITY))

    def of_counts(self, faces: int, corners: int) -> float:
        """Return the penalty, in m², of so many faces and corners."""
        return faces * self.face + corners * self.corner

    def of_curved(self, shape: str, outline_corners: int = 4) -> float:
        """Return the penalty, in m², of a curved surface, which is one face whatever its facets.

        But a vault pays for the four faces of a gambrel, which it would otherwise pass for more cheaply.
        """
        if shape == "hangar":
            return self.of_counts(4, outline_corners + 6)
        return self.of_counts(1, outline_corners)

    def of_form(self, roof: Roof) -> float:
        """Return the penalty, in m², of a roof's faces, steps and corners."""
        if roof.method == "primitive" and roof.shape in CURVED:
            outline_corners = int(np.count_nonzero(roof.cells.degrees == 2))
            return self.of_curved(roof.shape, max(4, outline_corners))
        corners = int(np.count_nonzero(roof.cells.degrees))
        # The faces on both sides of a step list its edge.
        step_length = float(roof.cells.lengths @ roof.is_step) / 2
        return self.of_counts(len(roof.faces), corners) + self.step * step_length

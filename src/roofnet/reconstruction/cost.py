"""The one cost by which planes, cells, corners, dormers and whole roofs are judged, in square metres of roof.

    cost = area per point * sum of loss(distance)  +  area of roof with no point under it
         + face * faces  +  step * length of steps  +  corner * corners  -  prior * log(probability)

No term is a share of the building, so a part is worth the same on a hut as on a hall.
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

# A face must explain so many square metres to be worth drawing, and so many returns more to rule out chance.
_FACE_AREA = 0.35
_FACE_POINTS = 3
# In faces: the penalty of a corner, of a metre of step, and of odds of e to 1 against a shape.
_CORNER_PENALTY = 0.25
_STEP_PENALTY = 0.1
_PRIOR_WEIGHT = 0.35
# The probability of a form that the network gives less to or has no name for, as a free-form roof's.
LEAST_PROBABILITY = 1e-3
# The weight of roof with no return at all under it. It may be dark or glass, so it is less wrong than roof
# through which something lower was seen.
UNSEEN = 0.4


@inlined
def loss(squared: float, scale: float) -> float:
    """Geman and McClure's, of a squared distance: 0 on a surface, a half at `scale`, and 1 far from it."""
    return squared / (squared + scale * scale)


@dataclass(frozen=True)
class Cost:
    """The weights of the terms, for one cloud."""

    area_per_point: float
    scale: float
    """Of the loss, in metres."""
    face: float

    @classmethod
    def of(cls, cloud: BuildingCloud, detail: float) -> Self:
        face = (_FACE_AREA + _FACE_POINTS / cloud.scanned_density) / detail
        return cls(1 / cloud.density, cloud.inlier_distance, face)

    @property
    def corner(self) -> float:
        return _CORNER_PENALTY * self.face

    @property
    def step(self) -> float:
        """For a metre."""
        return _STEP_PENALTY * self.face

    @property
    def further_face(self) -> float:
        """The least that one more face adds, with the two corners that its border needs."""
        return self.face + 2 * self.corner

    def losses(self, distances: Floats) -> Floats:
        """The square metres that each point leaves unexplained."""
        squared = distances * distances
        return self.area_per_point * squared / (squared + self.scale**2)

    def prior(self, probability: float) -> float:
        return -_PRIOR_WEIGHT * self.face * math.log(max(probability, LEAST_PROBABILITY))

    def of_counts(self, faces: int, corners: int) -> float:
        return faces * self.face + corners * self.corner

    def of_form(self, roof: Roof) -> float:
        """The penalties for a roof's faces, steps and corners."""
        if roof.method == "primitive" and roof.shape in CURVED:
            # A curved surface is one face, and only the corners of its outline count.
            return self.of_counts(1, max(4, int(np.count_nonzero(roof.cells.degrees == 2))))
        steps = float(roof.cells.lengths @ roof.is_step) / 2
        return self.of_counts(len(roof.faces), int(np.count_nonzero(roof.cells.degrees))) + self.step * steps

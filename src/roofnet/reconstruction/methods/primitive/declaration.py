"""What a primitive declares, and the matrices that follow from it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.tessellation import fan
from roofnet.model.roof import Ring
from roofnet.reconstruction.methods.primitive.estimate import Estimate

# Every primitive has these first. They place its frame: x across the roof, y along it, z up from the eaves.
COMMON_PARAMETERS = ("x", "y", "angle", "width", "length", "z")

# In metres. No edge may shrink to nothing: a hip with a shorter ridge is a pyramid.
SHORTEST_EDGE = 0.5

Corner = tuple[float, float, float]


@dataclass(frozen=True, eq=False)
class Primitive:
    """A convex roof. `corners` and `inequalities` must be linear in the parameters, given as attributes.

    That is what gives every primitive exact derivatives with no code of its own.
    """

    name: str
    shape: str
    """One of `SHAPES`. It is tried when the network proposes that."""
    parameters: tuple[str, ...]
    """Its own, beyond the common ones. All are in metres."""
    corners: Callable[[SimpleNamespace], Sequence[Corner]]
    """In its local frame: x across, y along, z up from the eaves, about the middle of the plan."""
    faces: tuple[Ring, ...]
    """Convex, and counter-clockwise from above."""
    inequalities: Callable[[SimpleNamespace], Sequence[float]]
    """Expressions that must not be negative."""
    guess: Callable[[Estimate], Mapping[str, float]] | None = None
    """Where to start. The plan defaults to the estimate's outline. This or `loosens` must be given."""
    loosens: str | None = None
    """Before any guess, start from the fit of this stricter primitive, the further parameters at zero."""
    adapt: Callable[[Mapping[str, float]], Mapping[str, float]] = dict
    """From that fit's parameters to any that must change for the start."""
    has_ridge: bool = False
    """If so, it starts from each ridge that was found, and if all fit poorly, from a quarter turn."""
    sides: int = 4
    """Of its plan. With any other number than four, its first corners are those of a round plan."""

    @property
    def is_rectangular(self) -> bool:
        return self.sides == Primitive.sides

    @cached_property
    def names(self) -> tuple[str, ...]:
        return COMMON_PARAMETERS + self.parameters

    @cached_property
    def triangles(self) -> Ints:
        return np.array([triangle for face in self.faces for triangle in fan(face)])

    @cached_property
    def basis(self) -> Floats:
        """(corners, 3, parameters): multiplied by the parameters, it gives the local corners."""
        return self._linearise(self.corners)[0]

    @cached_property
    def limit_terms(self) -> tuple[Floats, Floats]:
        """The inequalities as `matrix @ parameters + constants`."""
        return self._linearise(
            lambda p: [p.width - SHORTEST_EDGE, p.length - SHORTEST_EDGE, *self.inequalities(p)]
        )

    @cached_property
    def height_terms(self) -> Floats:
        """Multiplied by the parameters, it gives each height at which corners stand."""
        return np.unique(self.basis[:, 2] + np.eye(len(self.names))[self.names.index("z")], axis=0)

    def _linearise(self, function: Callable[[SimpleNamespace], Sequence[Any]]) -> tuple[Floats, Floats]:
        zeros = dict.fromkeys(self.names, 0.0)
        constants = np.array(function(SimpleNamespace(**zeros)), float)
        steps = [
            np.array(function(SimpleNamespace(**zeros | {name: 1.0}))) - constants for name in self.names
        ]
        return np.stack(steps, axis=-1), constants

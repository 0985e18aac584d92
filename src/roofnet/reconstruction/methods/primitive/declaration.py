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

# The shortest edge of a primitive, in metres. A hip with a shorter ridge is a pyramid.
SHORTEST_EDGE = 0.5

# A corner of a primitive in its own frame: across, along and up, in metres.
LocalCorner = tuple[float, float, float]


@dataclass(frozen=True, eq=False)
class Primitive:
    """A convex roof. `corners` and `inequalities` must be linear in the parameters, given as attributes.

    That is what gives every primitive exact derivatives with no code of its own.
    """

    name: str
    shape: str
    """The roof shape that it is a form of, one of `NETWORK_SHAPES`. It is tried when that is proposed."""
    parameters: tuple[str, ...]
    """The names of its own parameters, which follow the common ones. All are in metres."""
    corners: Callable[[SimpleNamespace], Sequence[LocalCorner]]
    """A function that gives its corners about the plan's middle: x across, y along, z up from the eaves."""
    faces: tuple[Ring, ...]
    """The corners of each face, which is convex and runs counter-clockwise seen from above."""
    inequalities: Callable[[SimpleNamespace], Sequence[float]]
    """A function that gives the expressions in its parameters that must not be negative."""
    guess: Callable[[Estimate], Mapping[str, float]] | None = None
    """A function that gives starting values. The plan defaults to the estimate's outline.

    This or `loosens` must be given.
    """
    loosens: str | None = None
    """The name of a stricter primitive whose fit is the first start, with the further parameters at zero."""
    adapt: Callable[[Mapping[str, float]], Mapping[str, float]] = dict
    """A function from the stricter fit's parameters to those that must change for the start."""
    make_planar: Callable[[Mapping[str, float]], Mapping[str, float]] = dict
    """A function from fitted parameters to those that must change, if a face can warp while it is fitted."""
    has_ridge: bool = False
    """Whether it starts from each ridge that was found and, if all fit poorly, from a quarter turn."""
    sides: int = 4
    """The number of sides of its plan. With any other than four, its first corners are a round plan's."""

    @property
    def is_rectangular(self) -> bool:
        """Tell whether its plan is a rectangle."""
        return self.sides == Primitive.sides

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Return the names of all its parameters, in the order in which a fit holds their values."""
        return COMMON_PARAMETERS + self.parameters

    @cached_property
    def triangles(self) -> Ints:
        """Return the three corners of each triangle of its faces."""
        return np.array([triangle for face in self.faces for triangle in fan(face)])

    @cached_property
    def basis(self) -> Floats:
        """Return the (corners, 3, parameters) array whose product with the values is the local corners."""
        basis, _ = self._linearise(self.corners)
        return basis

    @cached_property
    def limit_terms(self) -> tuple[Floats, Floats]:
        """Return its inequalities as `matrix @ values + constants >= 0`.

        The first two keep its width and its length from shrinking to nothing.
        """
        return self._linearise(
            lambda p: [p.width - SHORTEST_EDGE, p.length - SHORTEST_EDGE, *self.inequalities(p)]
        )

    @cached_property
    def height_terms(self) -> Floats:
        """Return the matrix whose product with the values is each height at which corners stand."""
        above_eaves = self.basis[:, 2]
        eave_height = np.eye(len(self.names))[self.names.index("z")]
        return np.unique(above_eaves + eave_height, axis=0)

    def _linearise(self, function: Callable[[SimpleNamespace], Sequence[Any]]) -> tuple[Floats, Floats]:
        """Return the factors and the constants of a linear function of the parameters.

        They are found by calling it with all parameters at zero, and then with each at one.
        """
        zeros = dict.fromkeys(self.names, 0.0)
        constants = np.array(function(SimpleNamespace(**zeros)), float)
        factors = []
        for name in self.names:
            unit = SimpleNamespace(**zeros | {name: 1.0})
            factors.append(np.array(function(unit)) - constants)
        return np.stack(factors, axis=-1), constants

"""Roofs as parametric primitives, after Zhang, Li and Shan (2021).

The network proposes shapes and the fit decides between them. A roof that no one primitive explains
still gets the best one, under the shape "compound".
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from roofnet.errors import ReconstructionError
from roofnet.geometry.distance import envelope_distances
from roofnet.model.cloud import BuildingCloud
from roofnet.model.roof import Roof
from roofnet.model.shapes import COMPOUND, CURVED, NETWORK_SHAPES
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.methods.primitive.curved import CURVED_PRIMITIVES
from roofnet.reconstruction.methods.primitive.declaration import Primitive
from roofnet.reconstruction.methods.primitive.estimate import Estimate, initial_estimates
from roofnet.reconstruction.methods.primitive.fitting import Fit, Fitter
from roofnet.reconstruction.methods.primitive.library import PRIMITIVES
from roofnet.settings import Settings

# The probability below which a curved shape is not tried.
_LEAST_FOR_CURVED = 0.05
# A primitive names the roof if it explains this share of it. Many facets can cover half of nearly anything.
_MOSTLY, _MOSTLY_IF_CURVED = 0.55, 0.75

_ALL = PRIMITIVES + CURVED_PRIMITIVES
_UNFITTED = [shape for shape in NETWORK_SHAPES if all(primitive.shape != shape for primitive in _ALL)]


@dataclass(frozen=True, eq=False)
class Screening:
    """Quick fits of the likely shapes, the best first. Most uses need no more than the best one's name."""

    cloud: BuildingCloud
    cost: Cost
    fitter: Fitter
    fits: list[Fit]
    tried: list[str]

    @property
    def shape(self) -> str:
        return _shape(self.fits[0]) if self.fits else COMPOUND

    @property
    def probability(self) -> float:
        """The network's, for the best fit's shape. One that it was never taught has an even share."""
        return (
            self.cloud.proposals.get(self.fits[0].primitive.shape, 1 / len(NETWORK_SHAPES))
            if self.fits
            else 0
        )

    @property
    def penalty(self) -> float:
        """For the best fit's faces and corners."""
        return _penalty(self.fits[0].primitive, self.cost) if self.fits else 0

    def least_misfit(self) -> float:
        """Of the roof points that lie beside the best fit or under it, where no dormer could explain them."""
        points = self.cloud.roof_points
        if not self.fits:
            return math.inf
        best = self.fits[0]
        beside = best.plan.beyond(points) - 2 * self.cloud.spacing
        below = -envelope_distances(points, best.corners, best.primitive.triangles) - self.cloud.noise
        return float(self.cost.losses(np.maximum(np.maximum(beside, below), 0)).sum())

    def roof(self) -> Roof:
        best = next(filter(None, map(self.fitter.finish, self.fits)), None)
        if best is None:
            raise ReconstructionError("no primitive fits within its limits")
        return _roof(best, self.tried)


def _penalty(primitive: Primitive, cost: Cost) -> float:
    is_curved = primitive.shape in CURVED
    return cost.of_counts(1, 4) if is_curved else cost.of_counts(len(primitive.faces), len(primitive.basis))


def screen_primitives(cloud: BuildingCloud, cost: Cost, settings: Settings) -> Screening:
    def score(fit: Fit) -> float:
        """Among primitives, each parameter is counted as a corner is."""
        prior = cost.prior(cloud.proposals.get(fit.primitive.shape, 0))
        return fit.misfit * area + _penalty(fit.primitive, cost) + cost.corner * len(fit.values) + prior

    area = len(cloud.roof_points) * cost.area_per_point
    fitter, estimates = Fitter(cloud, settings), initial_estimates(cloud)
    # A roof that is curved in part would otherwise take a curved primitive for its many facets.
    odds = {primitive.shape: cloud.proposals.get(primitive.shape, 0) for primitive in _ALL}
    waiting = [shape for shape in odds if shape not in CURVED or odds[shape] >= _LEAST_FOR_CURVED]
    waiting.sort(key=odds.__getitem__, reverse=True)
    fits: list[Fit] = []
    tried: list[str] = []
    while waiting:
        tried.append(waiting.pop(0))
        fits += _fit_shape(tried[-1], fitter, estimates, settings)
        if sum(cloud.proposals.get(shape, 0) for shape in (*tried, *_UNFITTED)) >= settings.sure_probability:
            # Less will do with each try, but not while a shape waits that the network was never taught.
            is_strict = len(tried) < 2 or any(shape not in cloud.proposals for shape in waiting)
            enough = settings.good_fit_share if is_strict else _MOSTLY if len(tried) < 4 else 0
            if fits and min(fits, key=score).main_explained >= enough:
                break
    return Screening(cloud, cost, fitter, sorted(fits, key=score), tried)


def _shape(fit: Fit) -> str:
    shape = fit.primitive.shape
    is_named = fit.explained >= _MOSTLY and (shape not in CURVED or fit.main_explained >= _MOSTLY_IF_CURVED)
    return shape if is_named else COMPOUND


def _fit_shape(shape: str, fitter: Fitter, estimates: list[Estimate], settings: Settings) -> Iterator[Fit]:
    """Each primitive of a shape, from the start that ends with the least misfit."""
    fitted: dict[str, Fit] = {}
    for primitive in (primitive for primitive in _ALL if primitive.shape == shape):
        stricter = fitted.get(primitive.loosens or "")
        tries = [fitter.from_fit(primitive, stricter)] if stricter else []
        if primitive.guess and _explained(tries) < settings.good_fit_share:
            starts = estimates if primitive.has_ridge else estimates[:1]
            tries += [fitter.from_estimate(primitive, start) for start in starts]
            turned = starts[0].quarter_turned()
            is_new = not any(start.runs_at(turned.outline.angle) for start in starts)
            if primitive.has_ridge and is_new and _explained(tries) < _MOSTLY:
                tries.append(fitter.from_estimate(primitive, turned))
        if best := min(filter(None, tries), key=lambda fit: fit.misfit, default=None):
            fitted[primitive.name] = best
            yield best


def _explained(fits: list[Fit | None]) -> float:
    return max((fit.main_explained for fit in fits if fit), default=-1)


def _roof(fit: Fit, tried: list[str]) -> Roof:
    fitted, names = (
        fit.parameters | dict(fit.overhangs),
        ("width", "length", *fit.primitive.parameters, *fit.overhangs),
    )
    parameters: dict[str, str | float] = {"primitive": fit.primitive.name, "shapes_fitted": " ".join(tried)}
    parameters |= {name: fitted[name] for name in names}
    parameters["orientation"] = -math.degrees(fitted["angle"]) % 360
    if fit.errors is not None:
        errors = dict(zip(fitted, fit.errors.tolist(), strict=True))
        parameters |= {f"{name}_error": errors[name] for name in names}
        parameters |= {"orientation_error": math.degrees(errors["angle"]), "eave_height_error": errors["z"]}
    return replace(fit.roof(), shape=_shape(fit), parameters=parameters)

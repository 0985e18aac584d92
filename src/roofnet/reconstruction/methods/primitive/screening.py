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
from roofnet.reconstruction.methods.primitive.half_hips import half_hip_start
from roofnet.reconstruction.methods.primitive.library import GABLE, HIP, PRIMITIVES
from roofnet.settings import Settings

# The network's probability below which a curved shape is not tried.
_LEAST_FOR_CURVED = 0.05
# A primitive names the roof if it explains this share of the roof points.
_NAMING_SHARE = 0.55
# A curved one must also explain this share of the main roof: many facets can cover half of nearly anything.
_CURVED_NAMING_SHARE = 0.75

_ALL_PRIMITIVES = PRIMITIVES + CURVED_PRIMITIVES
# The shapes that the network may propose and that have no turn of their own. Half-hips come after the rest.
_SHAPES_WITHOUT_TURN = [
    shape for shape in NETWORK_SHAPES if all(primitive.shape != shape for primitive in _ALL_PRIMITIVES)
]


@dataclass(frozen=True, eq=False)
class Screening:
    """Quick fits of the likely shapes to one cloud. Most uses need no more than the best one's name."""

    cloud: BuildingCloud
    cost: Cost
    fitter: Fitter
    fits: list[Fit]
    """The quick fits, the best first."""
    tried: list[str]
    """The shapes that were fitted, in that order."""

    @property
    def shape(self) -> str:
        """Return the best fit's shape, or "compound" if it explains too little of the roof."""
        return _shape_name(self.fits[0]) if self.fits else COMPOUND

    @property
    def probability(self) -> float:
        """Return the network's probability for the best fit's shape. An untaught one has an even share."""
        if not self.fits:
            return 0
        return _probability(self.fits[0].primitive.shape, self.cloud, untaught=1 / len(NETWORK_SHAPES))

    @property
    def penalty(self) -> float:
        """Return the penalty for the best fit's faces and corners, in square metres."""
        return _penalty(self.fits[0].primitive, self.cost) if self.fits else 0

    def least_misfit(self) -> float:
        """Estimate the lowest misfit that the best fit could reach once it is finished, in square metres.

        It counts the roof points that lie beside the fit or under it, where no dormer could explain them.
        One that lies far under it also leaves the roof over it bare.
        """
        if not self.fits:
            return math.inf
        points = self.cloud.roof_points
        best = self.fits[0]
        beyond = best.plan.beyond(points)
        beside = beyond - 2 * self.cloud.spacing
        below = -envelope_distances(points, best.corners, best.primitive.triangles) - self.cloud.noise
        distances = np.maximum(np.maximum(beside, below), 0)
        # A footprint carries the roof out over all the points.
        is_covered = True if self.cloud.footprint else beyond < 0
        bare_count = int(np.count_nonzero(is_covered & (below > self.cost.cutoff)))
        return float(self.cost.losses(distances).sum()) + bare_count * self.cost.area_per_point

    def roof(self) -> Roof:
        """Finish the best fit that can keep its limits, and return it as a roof.

        Raise ReconstructionError if none can.
        """
        for fit in self.fits:
            finished = self.fitter.finish(fit)
            if finished:
                return _roof(finished, self.tried)
        raise ReconstructionError("no primitive fits within its limits")


def screen_primitives(cloud: BuildingCloud, cost: Cost, settings: Settings) -> Screening:
    """Fit the primitives of the shapes that the network proposes, and rank the fits.

    The method is that of Zhang, Li and Shan (2021). Shapes are tried from the likeliest down, until they
    hold `settings.sure_probability` between them and the best fit explains enough of the main roof. If the
    points lie on the planes of no primitive, the result has no fits.
    """
    area = len(cloud.roof_points) * cost.area_per_point

    def score(fit: Fit) -> float:
        """Return a quick fit's cost in square metres. Among primitives, a parameter costs as a corner."""
        prior = cost.prior(_probability(fit.primitive.shape, cloud, untaught=0))
        return fit.misfit * area + _penalty(fit.primitive, cost) + cost.corner * len(fit.values) + prior

    fitter = Fitter(cloud, settings)
    estimates = initial_estimates(cloud)
    waiting = _shapes_to_try(cloud)
    fits: list[Fit] = []
    tried: list[str] = []
    while waiting:
        shape = waiting.pop(0)
        tried.append(shape)
        fits += _fit_shape(shape, fitter, estimates, settings)
        probability = sum(cloud.proposals.get(each, 0) for each in (*tried, *_SHAPES_WITHOUT_TURN))
        if fits and probability >= settings.sure_probability:
            best = min(fits, key=score)
            if best.main_explained >= _required_share(tried, waiting, cloud, settings):
                break
    fits += _fit_half_hip(fits, fitter, cloud, cost)
    return Screening(cloud, cost, fitter, sorted(fits, key=score), tried)


def _probability(shape: str, cloud: BuildingCloud, untaught: float) -> float:
    """Return the network's probability for a shape, or `untaught` if it has none.

    The network takes most half-hips for gables or hips, so a half-hip also gets an even share of theirs.
    """
    if shape != "half_hip":
        return cloud.proposals.get(shape, untaught)
    as_others = cloud.proposals.get("gable", 0) + cloud.proposals.get("hip", 0)
    return cloud.proposals.get(shape, 0) + as_others / len(NETWORK_SHAPES)


def _shapes_to_try(cloud: BuildingCloud) -> list[str]:
    """Return the shapes that have primitives, the likeliest first.

    An unlikely curved shape is left out, or a roof that is curved in part would take it for its many facets.
    """
    probabilities = {each.shape: cloud.proposals.get(each.shape, 0) for each in _ALL_PRIMITIVES}
    probabilities["gable"] += cloud.proposals.get("half_hip", 0)
    shapes = [
        shape
        for shape, probability in probabilities.items()
        if shape not in CURVED or probability >= _LEAST_FOR_CURVED
    ]
    return sorted(shapes, key=probabilities.__getitem__, reverse=True)


def _required_share(tried: list[str], waiting: list[str], cloud: BuildingCloud, settings: Settings) -> float:
    """Return the share of the main roof that a fit must explain for the waiting shapes to go untried."""
    has_untaught_shape = any(shape not in cloud.proposals for shape in waiting)
    if len(tried) < 2 or has_untaught_shape:
        # One try proves little, and the network cannot rule out a shape that it was never taught.
        return settings.good_fit_share
    if len(tried) < 4:
        # The roof is likely compound, and it is enough to find a name for it.
        return _NAMING_SHARE
    # No shape that is still waiting is likely to do better.
    return 0


def _fit_shape(shape: str, fitter: Fitter, estimates: list[Estimate], settings: Settings) -> Iterator[Fit]:
    """Yield a quick fit of each primitive of a shape, from the start that ends with the least misfit."""
    fitted: dict[str, Fit] = {}
    for primitive in _ALL_PRIMITIVES:
        if primitive.shape != shape:
            continue
        tries: list[Fit | None] = []
        if primitive.loosens in fitted:
            tries.append(fitter.from_fit(primitive, fitted[primitive.loosens]))
        if primitive.guess and _most_explained(tries) < settings.good_fit_share:
            starts = estimates if primitive.has_ridge else estimates[:1]
            tries += [fitter.from_estimate(primitive, start) for start in starts]
            turned = starts[0].quarter_turned()
            is_new = not any(start.runs_at(turned.outline.angle) for start in starts)
            if primitive.has_ridge and is_new and _most_explained(tries) < _NAMING_SHARE:
                tries.append(fitter.from_estimate(primitive, turned))
        fits = [fit for fit in tries if fit]
        if fits:
            fitted[primitive.name] = min(fits, key=lambda fit: fit.misfit)
            yield fitted[primitive.name]


def _fit_half_hip(fits: list[Fit], fitter: Fitter, cloud: BuildingCloud, cost: Cost) -> list[Fit]:
    """Return a quick fit of a half-hip, if the points at the ends of the best gable or hip suggest one."""
    ridged = [fit for fit in fits if fit.primitive in (GABLE, HIP)]
    if not ridged:
        return []
    best = min(ridged, key=lambda fit: fit.misfit)
    least_count = cost.further_face / cost.area_per_point
    start = half_hip_start(best.parameters, cloud.roof_points, cloud.tolerance, least_count)
    if start is None:
        return []
    fit = fitter.from_parameters(*start)
    return [fit] if fit else []


def _most_explained(tries: list[Fit | None]) -> float:
    """Return the largest share of the main roof that one of the tries explains, or -1 if all failed."""
    return max((fit.main_explained for fit in tries if fit), default=-1)


def _penalty(primitive: Primitive, cost: Cost) -> float:
    """Return the penalty for a primitive's faces and corners, in m²."""
    if primitive.shape in CURVED:
        return cost.of_curved(primitive.shape)
    return cost.of_counts(len(primitive.faces), len(primitive.basis))


def _shape_name(fit: Fit) -> str:
    """Return the shape of a fit's primitive if it explains most of the roof, and otherwise "compound"."""
    shape = fit.primitive.shape
    if fit.explained < _NAMING_SHARE:
        return COMPOUND
    if shape in CURVED and fit.main_explained < _CURVED_NAMING_SHARE:
        return COMPOUND
    return shape


def _roof(fit: Fit, tried: list[str]) -> Roof:
    """Return a finished fit as a roof, whose parameters are the attributes that the output gives."""
    values = fit.parameters | dict(fit.overhangs)
    names = ("width", "length", *fit.primitive.parameters, *fit.overhangs)
    parameters: dict[str, str | float] = {"primitive": fit.primitive.name, "shapes_fitted": " ".join(tried)}
    parameters |= {name: values[name] for name in names}
    parameters["orientation"] = -math.degrees(values["angle"]) % 360
    if fit.errors is not None:
        errors = dict(zip(values, fit.errors.tolist(), strict=True))
        parameters |= {f"{name}_error": errors[name] for name in names}
        parameters |= {"orientation_error": math.degrees(errors["angle"]), "eave_height_error": errors["z"]}
    return replace(fit.roof(), shape=_shape_name(fit), parameters=parameters)

"""Private. Roofs as parametric primitives, after Zhang, Li and Shan (2021).

The network proposes shapes and the fit decides between them. A roof that no one primitive explains
still gets the best one, under the shape "compound".
"""

import math
from collections.abc import Iterator

from roofnet.cloud import BuildingCloud
from roofnet.errors import ReconstructionError
from roofnet.methods.primitive.fitting import Fit, Fitter
from roofnet.methods.primitive.footprint import over_footprint
from roofnet.methods.primitive.library import PRIMITIVES
from roofnet.methods.primitive.notches import without_empty_corners
from roofnet.methods.primitive.sketch import Sketch, sketch_roof
from roofnet.roof import Roof, faces_through
from roofnet.settings import Settings
from roofnet.shapes import COMPOUND

# What a fit must gain, as a share of the roof points, to earn a parameter, and to outweigh odds of e to 1.
_PARAMETER_PRICE = 0.004
_ODDS_PRICE = 0.015
_LEAST_PROBABILITY = 1e-3
# A primitive names the roof if it explains this share of it.
_MOSTLY = 0.55


def primitive_roof(cloud: BuildingCloud, settings: Settings) -> Roof:
    def score(fit: Fit) -> float:
        probability = max(cloud.proposals.get(fit.primitive.shape, 0), _LEAST_PROBABILITY)
        return fit.misfit + _PARAMETER_PRICE * len(fit.values) - _ODDS_PRICE * math.log(probability)

    fitter, sketch = Fitter(cloud, settings), sketch_roof(cloud)
    known = dict.fromkeys(primitive.shape for primitive in PRIMITIVES)
    fits: list[Fit] = []
    tried: list[str] = []
    for shape in sorted(known, key=lambda shape: -cloud.proposals.get(shape, 0)):
        fits += _fit_shape(shape, fitter, sketch, settings)
        tried.append(shape)
        is_sure = sum(cloud.proposals.get(shape, 0) for shape in tried) >= settings.sure_probability
        if is_sure and fits and min(fits, key=score).main_explained >= settings.good_fit_share:
            break
    best = next(filter(None, map(fitter.finish, sorted(fits, key=score))), None)
    if best is None:
        raise ReconstructionError("no primitive fits within its limits")
    if cloud.footprint:
        return over_footprint(_roof(best, tried), cloud.footprint)
    return without_empty_corners(_roof(best, tried), best.plan, cloud)


def _fit_shape(shape: str, fitter: Fitter, sketch: Sketch, settings: Settings) -> Iterator[Fit]:
    """Fit each primitive of a shape. If one fits poorly, its ridge may run the other way."""
    fitted: dict[str, Fit] = {}
    for primitive in (primitive for primitive in PRIMITIVES if primitive.shape == shape):
        stricter = fitted.get(primitive.loosens or "")
        tries = [fitter.from_fit(primitive, stricter)] if stricter else []
        if primitive.guess and _explained(tries) < settings.good_fit_share:
            tries.append(fitter.from_sketch(primitive, sketch))
            if primitive.name in ("gable", "hip") and _explained(tries) < _MOSTLY:
                tries.append(fitter.from_sketch(primitive, sketch.quarter_turned()))
        if best := min(filter(None, tries), key=lambda fit: fit.misfit, default=None):
            fitted[primitive.name] = best
            yield best


def _explained(fits: list[Fit | None]) -> float:
    return max((fit.main_explained for fit in fits if fit), default=-1)


def _roof(fit: Fit, tried: list[str]) -> Roof:
    primitive, corners, fitted = fit.primitive, fit.corners, fit.parameters
    parameters: dict[str, str | float] = {"primitive": primitive.name, "shapes_fitted": " ".join(tried)}
    parameters |= {name: fitted[name] for name in ("width", "length", *primitive.parameters)}
    parameters["orientation"] = -math.degrees(fitted["angle"]) % 360
    shape = primitive.shape if fit.explained >= _MOSTLY else COMPOUND
    return Roof(corners[:, :2], faces_through(corners, primitive.faces), shape, "primitive", parameters)

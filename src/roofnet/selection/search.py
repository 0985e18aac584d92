"""Running the chosen method. `auto` builds a model only while its least possible cost could still win."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from roofnet.arrays import Floats, Ints, Mask
from roofnet.errors import ReconstructionError
from roofnet.geometry.distance import mean_loss
from roofnet.methods.freeform.registry import FREEFORM_METHODS
from roofnet.methods.primitive.screening import Screening, screen_primitives
from roofnet.model.cloud import BuildingCloud
from roofnet.model.shapes import COMPOUND, CURVED
from roofnet.planes.moments import fit_planes, moments_of
from roofnet.segmentation import detect_planes, segment
from roofnet.selection.candidates import freeform_model, primitive_model, template_model
from roofnet.selection.model import Model, face_price, least_price, point_losses, step_price
from roofnet.settings import Settings

# A named shape with parameters is worth this many faces, and this share of the points.
_NAME_FACES = 2.0
_NAME_SHARE = 0.015
# In such head starts: what each method must gain over a primitive.
_HANDICAPS = {"primitive": 0.0, "template": 0.3}
# In points: the least by which a richer model is dearer, with one more face and two more corners.
_LEAST_EXTRA = 12
# Templates are tried on roofs of so many planes, little of them level; and on fewer where planes go missing.
_MOST_TEMPLATE_FACES = 12
_LEVEL, _LEVEL_SHARE = 0.995, 0.1
_SURE_DENSITY = 4.0
# The share of the points that a template may miss as first placed: in all, and beyond what planes miss.
_TEMPLATE_MISFIT, _TEMPLATE_EXCESS = 0.19, 0.08


def find_model(cloud: BuildingCloud, settings: Settings) -> Model:
    """Raises ReconstructionError if the points are too sparse, or no method gives a valid solid."""
    if (density := cloud.scanned_density) < settings.min_density:
        raise ReconstructionError(f"{density:.2f} points a square metre are too few for a roof's shape")
    screening = screen_primitives(cloud, settings)
    if settings.method == "primitive":
        return primitive_model(screening, settings)
    if settings.method == "auto":
        return _best_model(screening, settings)
    labels = detect_planes(cloud, settings)
    if settings.method == "template":
        return _named(template_model(cloud, labels, settings), screening.shape)
    method = FREEFORM_METHODS[settings.method]
    return _named(freeform_model([method], segment(cloud, labels, settings), settings), screening.shape)


def _best_model(screening: Screening, settings: Settings) -> Model:
    cloud, models = screening.cloud, list[Model]()
    head_start = _NAME_FACES * face_price(cloud) + _NAME_SHARE * np.count_nonzero(cloud.is_roof)

    def score(model: Model) -> float:
        return model.cost + _HANDICAPS.get(model.roof.method, 1) * head_start

    def attempt(build: Callable[..., Model], *arguments: object) -> None:
        with suppress(ReconstructionError):
            models.append(build(*arguments))

    # A primitive that misses few points may be all that is needed. One that misses many waits until last.
    lost = 0 if screening.shape in CURVED else screening.out_of_reach()
    may_be_enough = lost < head_start + _LEAST_EXTRA + _annex_price(cloud)
    if may_be_enough:
        attempt(primitive_model, screening, settings)
    if models and _is_enough(models[0], head_start, settings):
        return _faceted_if_closer(models[0], settings) if models[0].roof.shape == "hangar" else models[0]

    labels = detect_planes(cloud, settings)
    on_planes = _plane_losses(cloud, labels)
    layout_price = head_start + least_price(labels.max() + 1, cloud) + _annex_price(cloud)
    is_favourite = lost + least_price(2, cloud) < layout_price + _LEAST_EXTRA
    if is_favourite and not may_be_enough:
        attempt(primitive_model, screening, settings)
    if settings.use_templates and _suits_templates(cloud, labels, models, head_start):
        to_beat = [
            (_to_gain(own, cloud.is_roof) - 2 * _LEAST_EXTRA) / len(cloud.roof_points) for own in models
        ]
        misfit = min(_TEMPLATE_MISFIT, float(on_planes[cloud.is_roof].mean()) + _TEMPLATE_EXCESS, *to_beat)
        attempt(template_model, cloud, labels, settings, misfit)

    def layout_could_beat(model: Model) -> bool:
        return bool(np.where(labels >= 0, on_planes, model.losses).sum() + layout_price < score(model))

    def primitive_could_beat(model: Model) -> bool:
        return bool(model.losses[~cloud.is_roof].sum() + lost + least_price(1, cloud) < score(model))

    if all(map(layout_could_beat, models)):
        attempt(lambda: freeform_model(FREEFORM_METHODS.values(), segment(cloud, labels, settings), settings))
    if not (may_be_enough or is_favourite) and all(map(primitive_could_beat, models)):
        attempt(primitive_model, screening, settings)
    if not models:
        raise ReconstructionError("no method gives a valid solid")

    # A half-hip or a mansard keeps its name even where free planes fit it a little better.
    best, *others = sorted(models, key=score)
    if others and others[0].roof.method == "template" and others[0].cost < best.cost + 3 * head_start:
        best = _named(best, others[0].roof.shape)
    return _named(best, screening.shape)


def _is_enough(model: Model, head_start: float, settings: Settings) -> bool:
    if model.roof.shape in CURVED:  # Planes would only cut it into shards.
        return bool(model.losses[model.cloud.is_main_roof].mean() < 1 - settings.good_fit_share)
    cloud, least = model.cloud, head_start + _LEAST_EXTRA
    return _to_gain(model, cloud.is_main_roof) < least and (
        _to_gain(model, cloud.is_roof) < least + _annex_price(cloud)
    )


def _faceted_if_closer(vault: Model, settings: Settings) -> Model:
    """A gambrel is nearly a vault. Since a vault has more faces, the one that lies closer is the true one."""
    cloud = vault.cloud
    if not settings.use_templates:
        return vault
    try:
        faceted = template_model(cloud, detect_planes(cloud, settings), settings, _TEMPLATE_MISFIT)
    except ReconstructionError:
        return vault
    closer = min(
        vault, faceted, key=lambda own: mean_loss(own.distances[cloud.is_roof] ** 2, cloud.tolerance)
    )
    return _named(closer, "hangar")


def _to_gain(model: Model, is_wanted: Mask) -> float:
    return float(model.losses @ is_wanted) + model.bare_cost


def _annex_price(cloud: BuildingCloud) -> float:
    """A model that takes in the roofs beside the main one is sure to have a step."""
    has_annex = np.count_nonzero(cloud.is_roof) > np.count_nonzero(cloud.is_main_roof)
    return step_price(cloud) if has_annex else 0


def _suits_templates(cloud: BuildingCloud, labels: Ints, rivals: list[Model], head_start: float) -> bool:
    """Templates have a few sloping faces and no steps. A primitive must have left them enough to gain."""
    if any(_to_gain(own, cloud.is_main_roof) < 2 * (head_start + _LEAST_EXTRA) for own in rivals):
        return False
    if np.count_nonzero(cloud.is_main_roof) < (1 - _TEMPLATE_MISFIT) * np.count_nonzero(cloud.is_roof):
        return False
    moments = moments_of(cloud.points, labels, labels.max() + 1)
    is_level = fit_planes(moments)[:, 2] > _LEVEL
    sizes = moments[:, 3, 3]
    faces = np.count_nonzero(sizes[~is_level] > 2 * face_price(cloud))
    is_plain = faces < 3 and cloud.density > _SURE_DENSITY
    return bool(
        faces <= _MOST_TEMPLATE_FACES and not is_plain and sizes[is_level].sum() <= _LEVEL_SHARE * sizes.sum()
    )


def _plane_losses(cloud: BuildingCloud, labels: Ints) -> Floats:
    """The least that each point can cost a model made of these planes. One on no plane costs all."""
    own = fit_planes(moments_of(cloud.points, labels, labels.max() + 2)).take(labels, axis=0)
    gaps = np.einsum("ij,ij->i", own[:, :3], cloud.points) + own[:, 3]
    return np.where(labels >= 0, point_losses(gaps, cloud), 1)


def _named(model: Model, shape: str) -> Model:
    """A roof takes the name of the primitive that mostly covers it, whichever method built it."""
    if model.roof.shape != COMPOUND or model.roof.method == "primitive":
        return model
    return replace(model, roof=replace(model.roof, shape=shape))

"""Running the chosen method. `auto` builds a model only while its least possible cost could still win."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from roofnet.arrays import Floats, Ints, Mask
from roofnet.assembly import Model, assemble, face_price, least_price, point_losses, step_price
from roofnet.cloud import BuildingCloud
from roofnet.errors import ReconstructionError
from roofnet.geometry.distance import mean_loss
from roofnet.methods import LAYOUT_METHODS
from roofnet.methods.layout import Layout, detect_planes, lay_out
from roofnet.methods.layout.perches import perched_planes
from roofnet.methods.planes.moments import fitted, moments_of
from roofnet.methods.primitive import Screening, screen_primitives
from roofnet.methods.template import template_roofs
from roofnet.methods.tidying import repaired, tidied
from roofnet.roof import Roof
from roofnet.settings import Settings
from roofnet.shapes import COMPOUND, CURVED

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
# A plane counts as part of a dormer or chimney if this share of its points lies on one.
_INSTALLED = 0.8


def find_model(cloud: BuildingCloud, settings: Settings) -> Model:
    """Raises ReconstructionError if no method gives a valid solid."""
    screening = screen_primitives(cloud, settings)
    if settings.method == "primitive":
        return _primitive_model(screening, settings)
    if settings.method == "auto":
        return _best_model(screening, settings)
    labels = detect_planes(cloud, settings)
    if settings.method == "template":
        return _named(_template_model(cloud, labels, settings), screening.shape)
    return _named(
        _layout_model(LAYOUT_METHODS[settings.method], lay_out(cloud, labels, settings), settings),
        screening.shape,
    )


def _best_model(screening: Screening, settings: Settings) -> Model:
    cloud, models = screening.cloud, list[Model]()
    head_start = _NAME_FACES * face_price(cloud) + _NAME_SHARE * np.count_nonzero(cloud.is_roof)

    def score(model: Model) -> float:
        return model.cost + _HANDICAPS.get(model.roof.method, 1) * head_start

    def attempt(build: Callable[[], Model]) -> None:
        with suppress(ReconstructionError):
            models.append(build())

    # A primitive that misses much is finished last, and only if it could still win.
    lost = 0 if screening.shape in CURVED else screening.out_of_reach()
    primitive = cache(lambda: attempt(lambda: _primitive_model(screening, settings)))
    if lost < head_start + _LEAST_EXTRA + _annex_price(cloud):
        primitive()
    if models and _is_enough(models[0], head_start, settings):
        return _faceted_if_closer(models[0], settings) if models[0].roof.shape == "hangar" else models[0]
    labels = detect_planes(cloud, settings)
    on_planes, planes = _plane_losses(cloud, labels), labels.max() + 1
    free_price = head_start + least_price(planes, cloud) + _annex_price(cloud)
    if lost + least_price(2, cloud) < free_price + _LEAST_EXTRA:
        primitive()
    if settings.use_templates and _suits_templates(cloud, labels, models, head_start):
        misfit = min(_TEMPLATE_MISFIT, float(on_planes[cloud.is_roof].mean()) + _TEMPLATE_EXCESS)
        attempt(lambda: _template_model(cloud, labels, settings, misfit))
    if all(score(own) > np.where(labels >= 0, on_planes, own.losses).sum() + free_price for own in models):
        attempt(lambda: _first_valid(lay_out(cloud, labels, settings), settings))
    if all(score(own) - own.losses[~cloud.is_roof].sum() > lost + least_price(1, cloud) for own in models):
        primitive()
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
        faceted = _template_model(cloud, detect_planes(cloud, settings), settings, _TEMPLATE_MISFIT)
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
    is_level = fitted(moments)[:, 2] > _LEVEL
    sizes = moments[:, 3, 3]
    faces = np.count_nonzero(sizes[~is_level] > 2 * face_price(cloud))
    is_plain = faces < 3 and cloud.density > _SURE_DENSITY
    return bool(
        faces <= _MOST_TEMPLATE_FACES and not is_plain and sizes[is_level].sum() <= _LEVEL_SHARE * sizes.sum()
    )


def _template_model(cloud: BuildingCloud, labels: Ints, settings: Settings, most_misfit: float = 1) -> Model:
    roofs = template_roofs(cloud, labels, settings, most_misfit)
    return assemble((own for roof in roofs for own in tidied(roof, cloud)), cloud, settings)


def _plane_losses(cloud: BuildingCloud, labels: Ints) -> Floats:
    """The least that each point can cost a model made of these planes. One on no plane costs all."""
    own = fitted(moments_of(cloud.points, labels, labels.max() + 2)).take(labels, axis=0)
    gaps = np.einsum("ij,ij->i", own[:, :3], cloud.points) + own[:, 3]
    return np.where(labels >= 0, point_losses(gaps, cloud), 1)


def _primitive_model(screening: Screening, settings: Settings) -> Model:
    """Once dormers are known, the roof is fitted again without their points."""
    cloud = screening.cloud
    model = assemble(repaired(screening.roof()), cloud, settings)
    if dormers := [own.rows for own in model.superstructures if own.body.is_dormer]:
        with suppress(ReconstructionError):
            bare = cloud.without_roof_points(np.concatenate(dormers))
            refitted = assemble([screen_primitives(bare, settings).roof()], cloud, settings)
            return refitted if refitted.cost < model.cost + face_price(cloud) else model
    return model


def _first_valid(layout: Layout, settings: Settings) -> Model:
    *first, last = LAYOUT_METHODS.values()
    for method in first:
        with suppress(ReconstructionError):
            return _layout_model(method, layout, settings)
    return _layout_model(last, layout, settings)


def _layout_model(method: Callable[[Layout], Roof], layout: Layout, settings: Settings) -> Model:
    """Planes that may be dormers come off first. Those that no dormer then explains go back as faces."""
    cloud = layout.cloud

    def build(hosts: dict[int, list[int]]) -> Model:
        return assemble(tidied(method(layout.flattened(hosts)), cloud), cloud, settings)

    hosts = perched_planes(layout) if settings.superstructures else {}
    model = build(hosts)
    if not hosts:
        return model
    rows = layout.labels + 1
    explained = np.bincount(rows, model.distances < cloud.inlier_distance) / np.maximum(np.bincount(rows), 1)
    installed = {plane: own for plane, own in hosts.items() if explained[plane + 1] >= _INSTALLED}
    losses = np.bincount(rows, model.losses)
    if any(losses[plane + 1] > least_price(1, cloud) for plane in hosts.keys() - installed.keys()):
        with suppress(ReconstructionError):
            return min(model, build(installed), key=lambda own: own.cost)
    return model


def _named(model: Model, shape: str) -> Model:
    """A roof takes the name of the primitive that mostly covers it, whichever method built it."""
    if model.roof.shape != COMPOUND or model.roof.method == "primitive":
        return model
    return replace(model, roof=replace(model.roof, shape=shape))

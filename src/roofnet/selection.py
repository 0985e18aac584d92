"""Running the chosen method. `auto` goes on from a primitive only while points are unexplained."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from roofnet.arrays import Ints
from roofnet.assembly import Model, assemble, face_price, point_losses
from roofnet.cloud import BuildingCloud
from roofnet.errors import ReconstructionError
from roofnet.methods import LAYOUT_METHODS
from roofnet.methods.layout import Layout, detect_planes, lay_out
from roofnet.methods.layout.perches import perched_planes
from roofnet.methods.planes.moments import fitted, moments_of
from roofnet.methods.primitive import Screening, screen_primitives
from roofnet.methods.tidying import tidied
from roofnet.roof import Roof
from roofnet.settings import Settings
from roofnet.shapes import CURVED

# A named shape with parameters is worth this many faces, and this share of the points.
_NAME_FACES = 2.0
_NAME_SHARE = 0.015
# A plane counts as part of a dormer or chimney if this share of its points lies on one.
_INSTALLED = 0.8


def find_model(cloud: BuildingCloud, settings: Settings) -> Model:
    """Raises ReconstructionError if no method gives a valid solid."""
    screening = screen_primitives(cloud, settings)
    if settings.method == "primitive":
        return _primitive_model(screening, settings)
    if settings.method == "auto":
        return _best_model(screening, settings)
    layout = lay_out(cloud, detect_planes(cloud, settings), settings)
    return _named(_layout_model(LAYOUT_METHODS[settings.method], layout, settings), screening)


def _best_model(screening: Screening, settings: Settings) -> Model:
    cloud = screening.cloud
    head_start = _NAME_FACES * face_price(cloud) + _NAME_SHARE * np.count_nonzero(cloud.is_roof)
    labels = cache(lambda: detect_planes(cloud, settings))

    @cache
    def free() -> Model | None:
        with suppress(ReconstructionError):
            return _named(_first_valid(lay_out(cloud, labels(), settings), settings), screening)
        return None

    # A primitive that cannot win is not worth finishing.
    lost = screening.out_of_reach()
    model = free() if lost > 2 * head_start and screening.shape not in CURVED else None
    if model and model.losses[cloud.is_roof].sum() + model.price + head_start < lost:
        return model
    try:
        regular = _primitive_model(screening, settings)
    except ReconstructionError:
        if model := free():
            return model
        raise
    # Planes would only cut a curved roof into shards.
    if screening.shape in CURVED and regular.losses[cloud.is_main_roof].mean() < 1 - settings.good_fit_share:
        return regular
    if (
        regular.losses.sum() + regular.bare_cost > head_start
        and _most_to_gain(regular, labels()) > head_start
    ):
        model = free()
        return model if model and model.cost + head_start < regular.cost else regular
    return regular


def _most_to_gain(model: Model, labels: Ints) -> float:
    """What the model's cost would fall by if every point on a plane were explained by it."""
    cloud, rows = model.cloud, labels >= 0
    if not rows.any():
        return 0
    own = fitted(moments_of(cloud.points, labels, labels.max() + 1))[labels]
    losses = point_losses((own[:, :3] * cloud.points).sum(axis=1) + own[:, 3], cloud)
    return float((model.losses - losses)[rows].sum()) + model.bare_cost


def _primitive_model(screening: Screening, settings: Settings) -> Model:
    """Once dormers are known, the roof is fitted again without their points."""
    cloud = screening.cloud
    model = assemble([screening.roof()], cloud, settings)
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
    is_explained = model.distances < cloud.inlier_distance
    installed = {
        p: host for p, host in hosts.items() if is_explained[layout.labels == p].mean() >= _INSTALLED
    }
    if len(installed) < len(hosts):
        with suppress(ReconstructionError):
            return min(model, build(installed), key=lambda own: own.cost)
    return model


def _named(model: Model, screening: Screening) -> Model:
    """A roof takes the name of the primitive that mostly covers it, whichever method built it."""
    return replace(model, roof=replace(model.roof, shape=screening.shape))

"""The model that each kind of method gives. Each raises ReconstructionError if it gives no valid solid."""

from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np

from roofnet.arrays import Ints
from roofnet.errors import ReconstructionError
from roofnet.methods.primitive.screening import Screening, screen_primitives
from roofnet.methods.template.matching import template_roofs
from roofnet.model.cloud import BuildingCloud
from roofnet.model.roof import Roof
from roofnet.regularise.repair import regularised, repaired
from roofnet.segmentation import Segmentation
from roofnet.selection.model import Model, assemble, face_price, least_price
from roofnet.settings import Settings
from roofnet.superstructures.candidates import dormer_candidates

# A plane counts as part of a dormer or chimney if this share of its points lies on one.
_INSTALLED = 0.8


def primitive_model(screening: Screening, settings: Settings) -> Model:
    """Once dormers are known, the roof is fitted again without their points."""
    cloud = screening.cloud
    model = assemble(repaired(screening.roof()), cloud, settings)
    if dormers := [own.rows for own in model.superstructures if own.body.is_dormer]:
        with suppress(ReconstructionError):
            bare = cloud.without_roof_points(np.concatenate(dormers))
            refitted = assemble([screen_primitives(bare, settings).roof()], cloud, settings)
            return refitted if refitted.cost < model.cost + face_price(cloud) else model
    return model


def template_model(cloud: BuildingCloud, labels: Ints, settings: Settings, most_misfit: float = 1) -> Model:
    roofs = template_roofs(cloud, labels, settings, most_misfit)
    return assemble((own for roof in roofs for own in regularised(roof, cloud)), cloud, settings)


def freeform_model(
    methods: Iterable[Callable[[Segmentation], Roof]], segmentation: Segmentation, settings: Settings
) -> Model:
    """By the first of the methods that gives one."""
    *first, last = methods
    for method in first:
        with suppress(ReconstructionError):
            return _with_dormer_candidates(method, segmentation, settings)
    return _with_dormer_candidates(last, segmentation, settings)


def _with_dormer_candidates(
    method: Callable[[Segmentation], Roof], segmentation: Segmentation, settings: Settings
) -> Model:
    """Planes that may be dormers come off first. Those that no dormer then explains go back as faces."""
    cloud = segmentation.cloud

    def build(hosts: dict[int, list[int]]) -> Model:
        return assemble(regularised(method(segmentation.flatten_dormers(hosts)), cloud), cloud, settings)

    hosts = dormer_candidates(segmentation) if settings.superstructures else {}
    model = build(hosts)
    if not hosts:
        return model
    rows = segmentation.labels + 1
    explained = np.bincount(rows, model.distances < cloud.inlier_distance) / np.maximum(np.bincount(rows), 1)
    installed = {plane: own for plane, own in hosts.items() if explained[plane + 1] >= _INSTALLED}
    losses = np.bincount(rows, model.losses)
    if any(losses[plane + 1] > least_price(1, cloud) for plane in hosts.keys() - installed.keys()):
        with suppress(ReconstructionError):
            return min(model, build(installed), key=lambda own: own.cost)
    return model

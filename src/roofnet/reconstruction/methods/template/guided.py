"""A named template, from a rough placement in a cloud that may hold anything else too."""

from dataclasses import replace

import numpy as np

from roofnet.errors import ReconstructionError
from roofnet.geometry.outline import Rectangle
from roofnet.model.cloud import BuildingCloud
from roofnet.model.roof import Roof
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.methods.template.declaration import Template
from roofnet.reconstruction.methods.template.fitting import Placed, fit
from roofnet.reconstruction.methods.template.matching import (
    SAMPLE,
    best_first,
    finish_roof,
    roof_sample,
    target_of,
)
from roofnet.reconstruction.methods.template.placing import placer_of
from roofnet.settings import Settings


def guided_roof(
    template: Template,
    place: Rectangle,
    is_mirrored: bool,
    cloud: BuildingCloud,
    cost: Cost,
    settings: Settings,
) -> Roof:
    """It starts both from the example stretched over `place` and from the faces that the points suggest."""
    frame, placer = Placed(template, template.example, place.angle, is_mirrored), placer_of(template)
    points, normals = map(frame.to_local, roof_sample(cloud, np.full(len(cloud.points), -1)))
    corners = frame.to_local(np.pad(place.corners(), ((0, 0), (0, 1))))
    low, high = corners.min(axis=0), corners.max(axis=0)
    low[2], high[2] = np.quantile(cloud.points[cloud.is_main_roof, 2], [0.01, 0.99])
    target, fits = target_of(cloud, 2 * SAMPLE), []
    first = 3 * cost.scale  # A placement by hand is rougher than ours, so it begins with twice our cut-off.
    stretched = placer.stretch(low, high)
    for vertices in (stretched, placer.match(stretched, points, normals, (0.0, 1.0, 1.0))):
        placed = replace(frame, vertices=vertices)
        for cutoff in (2 * first, first):
            placed = fit(placed, target, cutoff)
        fits.append(placed)
    for placed in best_first(fits, cloud, cost):
        if roof := finish_roof(placed, cloud, cost, settings):
            return roof
    raise ReconstructionError(f"the template {template.name} does not fit there")

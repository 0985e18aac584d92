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
    PLACING_POINTS,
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
    """Fit a template that the user has placed roughly, over the rectangle `place` in the cloud's frame.

    It starts both from the example stretched over `place` and from the faces that the points suggest, and
    the better fit wins. Raise ReconstructionError if neither makes a roof.
    """
    frame = Placed(template, template.example, place.angle, is_mirrored)
    no_planes = np.full(len(cloud.points), -1)
    points, normals = map(frame.to_local, roof_sample(cloud, no_planes))
    corners = frame.to_local(np.pad(place.corners(), ((0, 0), (0, 1))))
    low, high = corners.min(axis=0), corners.max(axis=0)
    low[2], high[2] = np.quantile(cloud.points[cloud.is_main_roof, 2], [0.01, 0.99])
    placer = placer_of(template)
    stretched = placer.stretch(low, high)
    matched = placer.match(stretched, points, normals, trusts=(0.0, 1.0, 1.0))

    target = target_of(cloud, 2 * PLACING_POINTS)
    usual_cutoff = 3 * cost.scale
    fits = []
    for vertices in (stretched, matched):
        placed = replace(frame, vertices=vertices)
        # A placement by hand is rougher than an automatic one, so it begins with twice the cut-off.
        for cutoff in (2 * usual_cutoff, usual_cutoff):
            placed = fit(placed, target, cutoff)
        fits.append(placed)
    for placed in best_first(fits, cloud, cost):
        roof = finish_roof(placed, cloud, cost, settings)
        if roof:
            return roof
    raise ReconstructionError(f"the template {template.name} does not fit there")

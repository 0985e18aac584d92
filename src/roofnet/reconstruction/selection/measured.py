"""Taking the made-up points of a mirrored slope out of a model again, so that none counts as measured."""

from dataclasses import replace

import numpy as np

from roofnet.geometry.arrays import Floats, Mask
from roofnet.geometry.neighbours import nearest_neighbours
from roofnet.model.building import OUTPUT_PRECISION
from roofnet.model.cloud import BuildingCloud
from roofnet.reconstruction.selection.model import Model


def without_invented_points(model: Model, invented: Floats) -> Model:
    """Return the model with the same roof, and with only the points that were scanned.

    `invented` are the others, in its cloud's frame. An installation that is mostly made of them goes too. So
    do the standard errors of the roof's parameters, since the fit took them for measurements.
    """
    cloud = model.cloud
    nearest = nearest_neighbours(invented, cloud.points, 1)[:, 0]
    is_measured = np.linalg.norm(invented[nearest] - cloud.points, axis=1) > OUTPUT_PRECISION / 2
    if not (is_measured & cloud.is_roof).any():
        return model
    new_rows = np.cumsum(is_measured) - 1
    superstructures = []
    for part in model.superstructures:
        is_kept = is_measured[part.rows]
        if is_kept.mean() > 0.5:
            kept = part._replace(rows=new_rows[part.rows[is_kept]], distances=part.distances[is_kept])
            superstructures.append(kept)
    parameters = {name: value for name, value in model.roof.parameters.items() if not name.endswith("_error")}
    return replace(
        model,
        roof=replace(model.roof, parameters=parameters),
        superstructures=superstructures,
        cloud=_cloud_of(cloud, is_measured),
        distances=model.distances[is_measured],
        losses=model.losses[is_measured],
        is_evidence=model.is_evidence[is_measured],
    )


def _cloud_of(cloud: BuildingCloud, is_kept: Mask) -> BuildingCloud:
    """Return the cloud of only the marked points."""
    points = cloud.points[is_kept]
    return replace(
        cloud,
        points=points,
        neighbours=nearest_neighbours(points, points, min(cloud.neighbours.shape[1], len(points))),
        normals=cloud.normals[is_kept],
        roughness=cloud.roughness[is_kept],
        is_raised=cloud.is_raised[is_kept],
        is_roof=cloud.is_roof[is_kept],
        is_main_roof=cloud.is_main_roof[is_kept],
    )

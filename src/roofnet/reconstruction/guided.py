"""One building from a template that the user has chosen and roughly placed."""

import numpy as np

from roofnet.geometry.arrays import Floats, Mask
from roofnet.geometry.outline import Rectangle
from roofnet.geometry.polygons import polygon_distances
from roofnet.model.building import Building
from roofnet.model.cloud import Scan
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.description import describe
from roofnet.reconstruction.methods.template.declaration import Template
from roofnet.reconstruction.methods.template.guided import guided_roof
from roofnet.reconstruction.preprocess.cleaning import clean_points
from roofnet.reconstruction.preprocess.prepare import prepare
from roofnet.reconstruction.regularise.steps import regularise
from roofnet.reconstruction.selection.candidates import first_valid
from roofnet.settings import Settings

# The roof may reach this many metres beyond the placement.
_BEYOND_PLACEMENT = 3.0


def fit_at(
    points: Floats, template: Template, place: Rectangle, is_mirrored: bool, settings: Settings
) -> tuple[Building, Mask]:
    """The building, and which of the points lie on its roof."""
    is_near: Mask = np.asarray(np.isfinite(points).all(axis=1))
    is_near[is_near] = place.beyond(points[is_near]) < _BEYOND_PLACEMENT
    scan = Scan(template.name, points[is_near])
    cloud = prepare(clean := clean_points(scan.points), None, settings)
    local = place._replace(x=place.x - cloud.origin[0], y=place.y - cloud.origin[1])
    cost = Cost.of(cloud, settings.detail)
    roof = guided_roof(template, local, is_mirrored, cloud, cost, settings)
    model = first_valid(
        [regularise(roof, cloud, cost)], cloud, cost, superstructures=settings.superstructures
    )
    building = describe(model, scan, len(clean), settings)
    roofs = [face.rings for face in building.faces if face.kind == "RoofSurface"]
    is_near[is_near] = polygon_distances(scan.points, roofs) < cloud.inlier_distance
    return building, is_near

"""One building from a template that the user has chosen and roughly placed."""

import numpy as np

from roofnet.geometry.arrays import Floats, Mask
from roofnet.geometry.outline import Rectangle
from roofnet.geometry.polygons import polygon_distances
from roofnet.model.building import Building
from roofnet.model.cloud import Scan
from roofnet.reconstruction.clean_scan import CleanScan
from roofnet.reconstruction.cost import Cost
from roofnet.reconstruction.description import describe
from roofnet.reconstruction.methods.template.declaration import Template
from roofnet.reconstruction.methods.template.guided import guided_roof
from roofnet.reconstruction.regularise.steps import regularise
from roofnet.reconstruction.selection.choice import first_valid
from roofnet.settings import Settings

# The roof may reach this many metres beyond the placement.
_BEYOND_PLACEMENT = 3.0


def fit_at(
    points: Floats, template: Template, place: Rectangle, is_mirrored: bool, settings: Settings
) -> tuple[Building, Mask]:
    """Fit a template to the points near a rough placement, all in metres.

    Return the building, and for each of the points whether it lies on the roof.
    """
    is_near: Mask = np.asarray(np.isfinite(points).all(axis=1))
    is_near[is_near] = place.beyond(points[is_near]) < _BEYOND_PLACEMENT
    scan = Scan(template.name, points[is_near])
    clean = CleanScan.of(scan, None, settings)
    cloud = clean.cloud_within(None)
    cost = Cost.of(cloud, settings.detail)

    local_place = place._replace(x=place.x - cloud.origin[0], y=place.y - cloud.origin[1])
    roof = guided_roof(template, local_place, is_mirrored, cloud, cost, settings)
    roof = regularise(roof, cloud, cost)
    model = first_valid([roof], cloud, cost, superstructures=settings.superstructures)
    building = describe(model, scan, len(clean.points), settings)

    roof_faces = [face.rings for face in building.faces if face.kind == "RoofSurface"]
    is_on_roof = is_near.copy()
    is_on_roof[is_near] = polygon_distances(scan.points, roof_faces) < cloud.inlier_distance
    return building, is_on_roof

"""The points that the page lays over a building."""

import numpy as np
import shapely

from roofnet.geometry.arrays import Floats
from roofnet.geometry.polygons import polygon_distances
from roofnet.model.building import Building
from roofnet.report.shapes import labelled_faces, outline_of, place_of

# In metres: over the floor, outside a given footprint, and from the model.
_GROUND_LAYER = 0.5
_EAVES = 0.3
_FARTHEST = 50.0


def points_over(
    building: Building, points: Floats, outlines: shapely.STRtree | None, most: int
) -> list[list[float]]:
    """The x, y, z and distance to the model of a sample of its points, in metres about its place.

    The ground's points are left out, and so is each that lies nearer to another of the `outlines`.
    """
    faces = labelled_faces(building)
    place, outline = place_of(faces), outline_of(faces)
    points = points[np.isfinite(points).all(axis=1)] * building._units.factors
    points = points[points[:, 2] > place.z + _GROUND_LAYER]
    # More than will be kept, since some are the neighbours'.
    points = points[np.random.default_rng(0).permutation(len(points))[: 2 * most]]
    plan = np.asarray(shapely.points(points[:, :2]))
    outside = shapely.distance(outline, plan)
    is_its = outside <= (_EAVES if building.attributes.get("outline_source") == "footprint" else _FARTHEST)
    if outlines is not None:
        doubtful = is_its & (outside > 0)
        _, nearest = outlines.query_nearest(plan[doubtful], return_distance=True, all_matches=False)
        is_its[doubtful] = outside[doubtful] < nearest + 1e-6
    points = points[is_its][:most]
    distances = polygon_distances(points, [face.rings for _, face in faces])
    rows = np.column_stack([points - place[:3], distances])[distances < _FARTHEST]
    return [column.tolist() for column in rows.round(2).T]

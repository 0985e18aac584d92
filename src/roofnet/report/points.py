"""The points that the page lays over a building."""

import numpy as np
import shapely

from roofnet.geometry.arrays import Floats
from roofnet.geometry.polygons import polygon_distances
from roofnet.model.building import Building
from roofnet.report.shapes import labelled_faces, outline_of, place_of

# Points up to this height over the floor count as the ground's, in metres.
_HIDDEN_GROUND_HEIGHT = 0.5
# How far outside a given footprint a point is still shown with its building, in metres.
_SHOWN_PAST_FOOTPRINT = 0.3
# The greatest distance from the model at which a point is shown, in metres.
_FARTHEST_SHOWN = 50.0


def points_over(
    building: Building, points: Floats, outlines: shapely.STRtree | None, most: int
) -> list[list[float]]:
    """Return the lists x, y, z and distance to the model of up to `most` of a building's points.

    `points` are in the building's units, and the result is in metres about the middle of its floor.
    The ground's points are left out, and so is each that lies nearer to another of the `outlines`.
    """
    faces = labelled_faces(building)
    place = place_of(faces)
    outline = outline_of(faces)
    points = points[np.isfinite(points).all(axis=1)] * building._units.factors
    points = points[points[:, 2] > place.z + _HIDDEN_GROUND_HEIGHT]
    # More are drawn than will be kept, since some are the neighbours'.
    points = points[np.random.default_rng(0).permutation(len(points))[: 2 * most]]
    plan = np.asarray(shapely.points(points[:, :2]))
    outside = shapely.distance(outline, plan)
    has_footprint = building.attributes.get("outline_source") == "footprint"
    reach = _SHOWN_PAST_FOOTPRINT if has_footprint else _FARTHEST_SHOWN
    is_own = outside <= reach
    if outlines is not None:
        doubtful = is_own & (outside > 0)
        _, nearest = outlines.query_nearest(plan[doubtful], return_distance=True, all_matches=False)
        is_own[doubtful] = outside[doubtful] < nearest + 1e-6
    points = points[is_own][:most]
    distances = polygon_distances(points, [face.rings for _, face in faces])
    rows = np.column_stack([points - place[:3], distances])[distances < _FARTHEST_SHOWN]
    return [column.tolist() for column in rows.round(2).T]

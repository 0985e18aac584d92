"""The standard errors of each roof face's slope and azimuth."""

import math
from dataclasses import replace

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.tops import tops_at
from roofnet.model.building import GRID, GRID_DECIMALS
from roofnet.model.face import Attribute
from roofnet.reconstruction.quality.evidence import Evidence
from roofnet.reconstruction.solid.extrude import Solid


def angle_errors(evidence: Evidence) -> list[dict[str, Attribute]]:
    """In degrees: those of a least-squares plane through the face's points, and the face's tilt from it.

    A face with too few points has none.
    """
    normals = evidence.solid.mesh.normals[: len(evidence.solid.attributes)]
    return _by_face(normals, evidence.points, evidence.faces, evidence.rises, evidence.cloud.tolerance)


def with_angle_errors(installation: Solid, points: Floats, tolerance: float) -> Solid:
    """The same for an installation's roof faces, from its own points."""
    mesh = installation.mesh
    heights, triangles = tops_at(points, installation.points, mesh.triangles)
    faces = np.where(triangles >= 0, mesh.owners[triangles], -1)
    rises = np.where(faces >= 0, points[:, 2] - heights, 0) * mesh.normals[faces, 2]
    errors = zip(installation.kinds, _by_face(mesh.normals, points, faces, rises, tolerance), strict=True)
    return replace(installation, attributes=[each if kind == "RoofSurface" else {} for kind, each in errors])


def _by_face(
    normals: Floats, points: Floats, faces: Ints, rises: Floats, tolerance: float
) -> list[dict[str, Attribute]]:
    """`faces` has the face of each point, or -1, and `rises` its distance above that."""
    rows, count = np.flatnonzero((np.abs(rises) < tolerance) & (faces >= 0)), len(normals)
    (x, y, _), faces, rises = points.take(rows, axis=0).T, faces[rows], rises[rows]
    sums = [
        np.bincount(faces, term, count)[:count]
        for term in (None, x, y, x * x, x * y, y * y, rises, rises * x, rises * y, rises**2)
    ]
    table = zip(normals.tolist(), np.transpose(sums).tolist(), strict=True)
    return [_errors(normal, *face) for normal, face in table]


def _errors(normal: list[float], count: float, *sums: float) -> dict[str, Attribute]:
    if count <= 3:
        return {}
    x, y, xx, xy, yy, rises, by_x, by_y, squares = sums
    xx, xy, yy = xx - x * x / count, xy - x * y / count, yy - y * y / count
    if (determinant := xx * yy - xy * xy) < GRID:
        return {}
    sine, cosine, azimuth = math.hypot(*normal[:2]), normal[2], math.atan2(normal[1], normal[0])
    variance = squares / (count - 3) / determinant
    by_x, by_y = by_x - rises * x / count, by_y - rises * y / count
    tilt_x, tilt_y = (yy * by_x - xy * by_y) / determinant, (xx * by_y - xy * by_x) / determinant

    def of_gradient(angle: float) -> float:
        cos, sin = math.cos(angle), math.sin(angle)
        scatter = variance * max(yy * cos * cos - 2 * xy * cos * sin + xx * sin * sin, 0)
        return math.degrees(math.sqrt(scatter + (tilt_x * cos + tilt_y * sin) ** 2) / cosine)

    errors = {"slope_error": of_gradient(azimuth) * cosine**2}
    if sine:
        errors["azimuth_error"] = min(of_gradient(azimuth + math.pi / 2) * cosine / sine, 180)
    return {name: round(float(error), GRID_DECIMALS) for name, error in errors.items()}

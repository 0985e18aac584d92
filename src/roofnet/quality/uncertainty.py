"""The standard errors of each roof face's slope and azimuth."""

import math
from dataclasses import replace

import numpy as np

from roofnet.arrays import Floats
from roofnet.geometry.tops import tops_at
from roofnet.model.building import GRID, GRID_DECIMALS
from roofnet.model.face import Attribute
from roofnet.quality.evidence import Evidence
from roofnet.solid.extrude import Solid


def angle_errors(evidence: Evidence) -> list[dict[str, Attribute]]:
    """In degrees: those of a least-squares plane through the face's points, and the face's tilt from it.

    A face with too few points has none.
    """
    rows = np.flatnonzero((np.abs(evidence.rises) < evidence.cloud.tolerance) & (evidence.faces >= 0))
    faces, count = evidence.faces[rows], len(evidence.solid.attributes)
    (x, y, _), rises = evidence.points.take(rows, axis=0).T, evidence.rises[rows]
    sums = [
        np.bincount(faces, term, count)[:count]
        for term in (None, x, y, x * x, x * y, y * y, rises, rises * x, rises * y, rises**2)
    ]
    normals = evidence.solid.mesh.normals[:count].tolist()
    return [_errors(normal, *face) for normal, face in zip(normals, np.transpose(sums).tolist(), strict=True)]


def with_angle_errors(installation: Solid, points: Floats, tolerance: float) -> Solid:
    """The same for an installation's roof faces, from its own points."""
    mesh, attributes = installation.mesh, list[dict[str, Attribute]]()
    heights, triangles = tops_at(points, installation.points, mesh.triangles)
    rises, owners = points[:, 2] - heights, mesh.owners[triangles]
    for polygon, kind in enumerate(installation.kinds):
        attributes.append({})
        if kind == "RoofSurface":
            normal = mesh.normals[polygon].tolist()
            terms = np.array([np.ones(len(points)), points[:, 0], points[:, 1], rises * normal[2]])
            terms = terms.compress((owners == polygon) & (np.abs(terms[3]) < tolerance), axis=1)
            (count, x, y, total), (_, xx, xy, by_x), (_, _, yy, by_y), (*_, squares) = (
                terms @ terms.T
            ).tolist()
            attributes[-1] = _errors(normal, count, x, y, xx, xy, yy, total, by_x, by_y, squares)
    return replace(installation, attributes=attributes)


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

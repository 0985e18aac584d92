"""The standard errors of each roof face's slope and azimuth."""

import math
from dataclasses import replace

import numpy as np

from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.tops import tops_at
from roofnet.model.building import OUTPUT_DECIMALS, OUTPUT_PRECISION
from roofnet.model.face import Attribute
from roofnet.reconstruction.quality.evidence import PlacedPoints
from roofnet.reconstruction.solid.extrude import Solid


def angle_errors(evidence: PlacedPoints) -> list[dict[str, Attribute]]:
    """Return `slope_error` and `azimuth_error` for each roof polygon, in degrees.

    They join the standard errors of a least-squares plane through the face's points with the face's tilt
    from that plane. A face with too few points has none.
    """
    normals = evidence.solid.mesh.normals[: len(evidence.solid.attributes)]
    return _errors_by_face(normals, evidence.points, evidence.faces, evidence.rises, evidence.cloud.tolerance)


def with_angle_errors(installation: Solid, points: Floats, tolerance: float) -> Solid:
    """Return an installation whose roof faces have the errors of their angles, from its own points."""
    mesh = installation.mesh
    heights, triangles = tops_at(points, installation.points, mesh.triangles)
    faces = np.where(triangles >= 0, mesh.owners[triangles], -1)
    rises = np.where(faces >= 0, points[:, 2] - heights, 0) * mesh.normals[faces, 2]
    errors = _errors_by_face(mesh.normals, points, faces, rises, tolerance)
    attributes = [
        each if kind == "RoofSurface" else {} for kind, each in zip(installation.kinds, errors, strict=True)
    ]
    return replace(installation, attributes=attributes)


def _errors_by_face(
    normals: Floats, points: Floats, faces: Ints, rises: Floats, tolerance: float
) -> list[dict[str, Attribute]]:
    """Return the errors of the angles of the faces with these normals, from the points within `tolerance`.

    `faces` has the face of each point, or -1, and `rises` its distance above that face.
    """
    rows = np.flatnonzero((np.abs(rises) < tolerance) & (faces >= 0))
    x, y, _ = points.take(rows, axis=0).T
    faces = faces[rows]
    rises = rises[rows]
    count = len(normals)
    terms = (None, x, y, x * x, x * y, y * y, rises, rises * x, rises * y, rises**2)
    sums = [np.bincount(faces, term, count)[:count] for term in terms]
    table = zip(normals.tolist(), np.transpose(sums).tolist(), strict=True)
    return [_face_angle_errors(normal, face_sums) for normal, face_sums in table]


def _face_angle_errors(normal: list[float], sums: list[float]) -> dict[str, Attribute]:
    """Return the errors of one face's angles in degrees, or none if its points are too few or in a line.

    `sums` are those of 1, x, y, xx, xy, yy, r, rx, ry and rr over its points, where r is a point's rise.
    """
    count, x, y, xx, xy, yy, r, rx, ry, rr = sums
    if count <= 3:
        return {}
    # From here on, the moments are about the points' centre.
    xx -= x * x / count
    xy -= x * y / count
    yy -= y * y / count
    rx -= r * x / count
    ry -= r * y / count
    determinant = xx * yy - xy * xy
    if determinant < OUTPUT_PRECISION:
        return {}
    variance = rr / (count - 3) / determinant
    tilt_x = (yy * rx - xy * ry) / determinant
    tilt_y = (xx * ry - xy * rx) / determinant
    sine = math.hypot(*normal[:2])
    cosine = normal[2]
    azimuth = math.atan2(normal[1], normal[0])

    def gradient_error(angle: float) -> float:
        """Return the error of the face's gradient in the direction `angle`, scaled to degrees."""
        cos, sin = math.cos(angle), math.sin(angle)
        scatter = variance * max(yy * cos * cos - 2 * xy * cos * sin + xx * sin * sin, 0)
        tilt = tilt_x * cos + tilt_y * sin
        return math.degrees(math.sqrt(scatter + tilt**2) / cosine)

    errors = {"slope_error": gradient_error(azimuth) * cosine**2}
    if sine:
        errors["azimuth_error"] = min(gradient_error(azimuth + math.pi / 2) * cosine / sine, 180)
    return {name: round(float(error), OUTPUT_DECIMALS) for name, error in errors.items()}

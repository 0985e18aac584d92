"""The figures of one building, after section VI-D of Zhang, Li and Shan (2021)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from roofnet.evaluation.matching import corner_figures, plane_figures
from roofnet.geometry.arrays import Floats, Ints
from roofnet.geometry.polygons import polygon_distances
from roofnet.model.face import Face

FIGURES = (
    "produced",
    "type_accuracy",
    "psd",
    "corner_rmse",
    "iou",
    "rmse",
    "within_20cm",
    "roof_faces",
    *(f"corner_{name}" for name in ("precision", "recall", "f1", "offset")),
    *(f"plane_{name}" for name in ("completeness", "correctness", "quality")),
)

# Points this near to the reference roof count as roof points.
_ROOF_CUTOFF = 0.5
_LEAST_TURN = np.radians(5)
_SAME_CORNER = 0.05
# Wireframes and plane labels leave out the tops of chimneys, and whatever else has no more square metres.
_SMALL_TOP = 1.5


@dataclass(frozen=True)
class Scored:
    """A figure is missing where the truth that it needs is."""

    source_id: str
    reference_shape: str | None
    model_shape: str | None
    figures: dict[str, float]

    @property
    def group(self) -> str:
        return self.reference_shape or self.model_shape or "unknown"


def geometric_figures(
    faces: Sequence[Face], installed: Sequence[Face], truth: Sequence[Face], points: Floats | None
) -> dict[str, float]:
    """Corners and overlap are the main roof's; distances count dormers and chimneys too."""
    main, all_roofs, true_roofs = _roofs(faces), _roofs([*faces, *installed]), _roofs(truth)
    if not main:
        return {"produced": 0.0}
    figures = {"produced": 1.0, "roof_faces": float(len(all_roofs))}
    if true_roofs:
        distances = KDTree(corners(true_roofs)).query(corners(main))[0]
        ours, theirs = _plan(main), _plan(true_roofs)
        shared = ours.intersection(theirs).area
        figures |= {
            "corner_rmse": _rms(np.asarray(distances)),
            "iou": shared / (ours.area + theirs.area - shared),
        }
    if points is not None and len(points := points[np.isfinite(points).all(axis=1)]):
        distances = _distances(points, [*faces, *installed])
        figures |= {"rmse": _rms(distances), "within_20cm": float((distances < 0.2).mean())}
        if true_roofs and len(on_roof := points[_distances(points, true_roofs) < _ROOF_CUTOFF]):
            figures["psd"] = float(_distances(on_roof, all_roofs).mean())
    return figures


def matched_figures(
    faces: Sequence[Face],
    installed: Sequence[Face],
    wireframe: Floats | None,
    points: Floats | None,
    labels: Ints | None,
) -> dict[str, float]:
    roofs = _roofs(faces) + [face for face in _roofs(installed) if face.area > _SMALL_TOP]
    figures: dict[str, float] = {}
    if roofs and wireframe is not None:
        figures |= corner_figures(corners(roofs), _distinct(wireframe))
    if roofs and points is not None and labels is not None:
        figures |= plane_figures(roofs, points, labels)
    return figures


def corners(faces: Sequence[Face]) -> Floats:
    """The places where some ring changes direction."""
    found = []
    for ring in (ring for face in faces for ring in face.rings):
        back, ahead = ring - np.roll(ring, 1, axis=0), np.roll(ring, -1, axis=0) - ring
        turns = np.arctan2(np.linalg.norm(np.cross(back, ahead), axis=1), (back * ahead).sum(axis=1))
        found.append(ring[(turns > _LEAST_TURN) | ~ahead.any(axis=1)])
    return _distinct(np.concatenate(found))


def _distinct(points: Floats) -> Floats:
    return np.delete(points, KDTree(points).query_pairs(_SAME_CORNER, output_type="ndarray")[:, 1], axis=0)


def _with_area(faces: Sequence[Face]) -> list[Face]:
    return [face for face in faces if face.rings and min(map(len, face.rings)) >= 3 and face.area > 1e-9]


def _roofs(faces: Sequence[Face]) -> list[Face]:
    return [face for face in _with_area(faces) if face.kind == "RoofSurface"]


def _distances(points: Floats, faces: Sequence[Face]) -> Floats:
    return polygon_distances(points, [face.rings for face in _with_area(faces)])


def _plan(faces: Sequence[Face]) -> BaseGeometry:
    polygons = [shapely.Polygon(face.rings[0], face.rings[1:]) for face in faces]
    return shapely.union_all(shapely.make_valid(shapely.force_2d(polygons)))


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))

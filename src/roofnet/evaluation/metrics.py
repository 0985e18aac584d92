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

# The names of all figures, in the order in which they are reported.
FIGURES = (
    "produced",
    "type_accuracy",
    "psd",
    "corner_rmse",
    "iou",
    "rmse",
    "within_20cm",
    "roof_faces",
    "corner_precision",
    "corner_recall",
    "corner_f1",
    "corner_offset",
    "plane_completeness",
    "plane_correctness",
    "plane_quality",
)

# Points within this many metres of the reference roof count as roof points.
_ROOF_POINT_DISTANCE = 0.5
# A ring has a corner where it turns by more than this, in radians.
_MIN_CORNER_TURN = np.radians(5)
# Corners within this many metres of each other are one.
_SAME_CORNER_DISTANCE = 0.05
# Wireframes and plane labels leave out the tops of chimneys, and whatever else has no more square metres.
_SMALL_TOP_AREA = 1.5


@dataclass(frozen=True)
class Scored:
    """The scores of one building."""

    source_id: str
    """The name that the building has in the input."""
    reference_shape: str | None
    """The true shape of its roof, if that is known."""
    model_shape: str | None
    """The shape of the model's roof, if that is known."""
    figures: dict[str, float]
    """The figures by name. One is missing if the truth that it needs is missing."""

    @property
    def group(self) -> str:
        """Return the shape under which it is summarised: the true one, or failing that the model's."""
        if self.reference_shape:
            return self.reference_shape
        if self.model_shape:
            return self.model_shape
        return "unknown"


def geometric_figures(
    faces: Sequence[Face], installed: Sequence[Face], truth: Sequence[Face], points: Floats | None
) -> dict[str, float]:
    """Score a model against a reference model and against its (n, 3) points, as far as those are given.

    `faces` are those of the model's main solids, `installed` those of its dormers and chimneys, and `truth`
    the reference's. Corners and overlap are the main roof's, while distances count installations too.

    - `produced` is 1 if the model has a roof, and `roof_faces` counts its roof faces.
    - `corner_rmse` is the root mean square distance of its roof's corners from the nearest true ones.
    - `iou` is the intersection over union of the two roofs in plan.
    - `rmse` and `within_20cm` describe the distances of all points from the whole model.
    - `psd`, the point-to-surface distance, is the mean distance of the true roof's points from its roofs.
    """
    all_faces = [*faces, *installed]
    main_roofs = _roof_faces(faces)
    all_roofs = _roof_faces(all_faces)
    true_roofs = _roof_faces(truth)
    if not main_roofs:
        return {"produced": 0.0}
    figures = {"produced": 1.0, "roof_faces": float(len(all_roofs))}

    if true_roofs:
        corner_offsets, _ = KDTree(corners(true_roofs)).query(corners(main_roofs))
        figures["corner_rmse"] = _root_mean_square(np.asarray(corner_offsets))
        plan, true_plan = _union_in_plan(main_roofs), _union_in_plan(true_roofs)
        overlap = plan.intersection(true_plan).area
        figures["iou"] = overlap / (plan.area + true_plan.area - overlap)

    if points is None:
        return figures
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points):
        return figures
    distances = _distances(points, all_faces)
    figures["rmse"] = _root_mean_square(distances)
    figures["within_20cm"] = float((distances < 0.2).mean())
    if true_roofs:
        roof_points = points[_distances(points, true_roofs) < _ROOF_POINT_DISTANCE]
        if len(roof_points):
            figures["psd"] = float(_distances(roof_points, all_roofs).mean())
    return figures


def matched_figures(
    faces: Sequence[Face],
    installed: Sequence[Face],
    wireframe: Floats | None,
    points: Floats | None,
    labels: Ints | None,
) -> dict[str, float]:
    """Score a model's roof against a wireframe and against labelled planes, as far as those are given.

    `faces` are those of the model's main solids, and `installed` those of its dormers and chimneys, whose
    small tops are left out. `wireframe` is the (k, 3) true corners. `labels` names the true plane of each of
    the (n, 3) points. The figures are those of `corner_figures` and `plane_figures`.
    """
    large_tops = [face for face in _roof_faces(installed) if face.area > _SMALL_TOP_AREA]
    roofs = _roof_faces(faces) + large_tops
    figures: dict[str, float] = {}
    if roofs and wireframe is not None:
        figures |= corner_figures(corners(roofs), _distinct(wireframe))
    if roofs and points is not None and labels is not None:
        figures |= plane_figures(roofs, points, labels)
    return figures


def corners(faces: Sequence[Face]) -> Floats:
    """Return the (k, 3) distinct places where some ring of the faces changes direction."""
    found = []
    for face in faces:
        for ring in face.rings:
            incoming = ring - np.roll(ring, 1, axis=0)
            outgoing = np.roll(ring, -1, axis=0) - ring
            sines = np.linalg.norm(np.cross(incoming, outgoing), axis=1)
            cosines = (incoming * outgoing).sum(axis=1)
            turns = np.arctan2(sines, cosines)
            is_repeated = ~outgoing.any(axis=1)  # A vertex that stands twice shows no turn, so it is kept.
            found.append(ring[(turns > _MIN_CORNER_TURN) | is_repeated])
    return _distinct(np.concatenate(found))


def _distinct(points: Floats) -> Floats:
    """Return the (n, 3) points without those that nearly coincide with an earlier one."""
    close_pairs = KDTree(points).query_pairs(_SAME_CORNER_DISTANCE, output_type="ndarray")
    return np.delete(points, close_pairs[:, 1], axis=0)


def _with_area(faces: Sequence[Face]) -> list[Face]:
    """Return the faces that are not degenerate: they have an area, and three or more corners to each ring."""
    return [face for face in faces if face.rings and min(map(len, face.rings)) >= 3 and face.area > 1e-9]


def _roof_faces(faces: Sequence[Face]) -> list[Face]:
    """Return the roof surfaces among the faces, leaving out degenerate ones."""
    return [face for face in _with_area(faces) if face.kind == "RoofSurface"]


def _distances(points: Floats, faces: Sequence[Face]) -> Floats:
    """Return the distance of each of the (n, 3) points from the nearest face that is not degenerate."""
    return polygon_distances(points, [face.rings for face in _with_area(faces)])


def _union_in_plan(faces: Sequence[Face]) -> BaseGeometry:
    """Return the region that the faces cover when they are seen from above."""
    polygons = [shapely.Polygon(face.rings[0], face.rings[1:]) for face in faces]
    return shapely.union_all(shapely.make_valid(shapely.force_2d(polygons)))


def _root_mean_square(values: Floats) -> float:
    """Return the root of the mean of the squared values."""
    return float(np.sqrt(np.mean(values**2)))

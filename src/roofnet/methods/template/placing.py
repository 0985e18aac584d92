"""First placements of a template, which the paper leaves to a person.

A template is stretched over the points. Each point then goes to the nearest face that looks its way, and the
box round each face's points says where that face's outermost vertices belong.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from roofnet.arrays import Floats, Ints
from roofnet.geometry.compiled import compiled
from roofnet.geometry.frames import turned
from roofnet.methods.template.declaration import Template
from roofnet.roof import Plane

LEVEL = 4
_LEVEL_SLOPE = 0.08
# How firmly a vertex keeps its place in the stretched example, against the boxes.
_ANCHOR = 0.15
_LEAST_POINTS = 3


def facing_classes(normals: Floats) -> Ints:
    """0 to 3 for the nearest of +x, +y, -x and -y, or `LEVEL`."""
    quarters = np.rint(np.arctan2(normals[:, 1], normals[:, 0]) / (math.pi / 2)).astype(np.int64) % 4
    return np.where(np.hypot(normals[:, 0], normals[:, 1]) < _LEVEL_SLOPE * normals[:, 2], LEVEL, quarters)


@dataclass(frozen=True, eq=False)
class Placer:
    """What placing needs of a template, worked out once."""

    template: Template
    classes: Ints
    extremes: Ints
    """For each face, the coordinates that are its lowest and its highest in x, y and z."""
    solver: Floats
    """From the wanted places of those coordinates, then of all, to the nearest that keep the equalities."""

    def stretched(self, low: Floats, high: Floats) -> Floats:
        """The example, filling a box."""
        return self._nearest(self._wanted(low, high))

    def placed(self, points: Floats, classes: Ints, low: Floats, high: Floats) -> Floats:
        example = self._wanted(low, high)
        vertices = example
        for _ in range(2):
            boxes = _boxes(points, classes, vertices.ravel()[self.extremes], self.classes)
            vertices = self._nearest(example, boxes)
        return vertices

    def _wanted(self, low: Floats, high: Floats) -> Floats:
        example = self.template.example
        least, size = example.min(axis=0), np.maximum(np.ptp(example, axis=0), 1e-9)
        return np.asarray(low + (example - least) / size * (high - low))

    def _nearest(self, wanted: Floats, boxes: Floats | None = None) -> Floats:
        example = self.template.example.ravel()
        boxes = wanted.ravel()[self.extremes] if boxes is None else boxes
        moves = np.append(boxes - example[self.extremes], _ANCHOR * (wanted.ravel() - example))
        return (example + self.solver @ moves).reshape(-1, 3)


@cache
def placer_of(template: Template) -> Placer:
    rings = [np.array(face) for face in template.faces]
    planes = np.array([Plane.through(template.example[ring]) for ring in rings])
    extremes = np.array(
        [
            [3 * ring[pick(template.example[ring], axis=0)] + (0, 1, 2) for pick in (np.argmin, np.argmax)]
            for ring in rings
        ]
    )
    rows = np.vstack([template.basis[extremes.ravel()], _ANCHOR * template.basis])
    normals = np.column_stack([-planes[:, :2], np.ones(len(planes))])
    return Placer(template, facing_classes(normals), extremes, template.basis @ np.linalg.pinv(rows))


@cache
def orientations(template: Template) -> list[tuple[int, bool]]:
    """The quarter turns and mirror images that do not give the same example twice."""
    centred = template.example - (template.example.min(axis=0) + template.example.max(axis=0)) / 2
    seen: dict[frozenset[tuple[float, ...]], tuple[int, bool]] = {}
    for is_mirrored, quarter in _all_orientations():
        corners = turned(centred * (-1 if is_mirrored else 1, 1, 1), quarter * math.pi / 2).round(3)
        seen.setdefault(frozenset(map(tuple, corners.tolist())), (quarter, is_mirrored))
    return list(seen.values())


def _all_orientations() -> Iterator[tuple[bool, int]]:
    return ((is_mirrored, quarter) for is_mirrored in (False, True) for quarter in range(4))


@compiled
def _boxes(points: Floats, classes: Ints, boxes: Floats, face_classes: Ints) -> Floats:
    """For each face, the box round its points but the outermost, or else the box that it had."""
    owners, counts = np.full(len(points), -1), np.zeros(len(boxes), np.int64)
    for point in range(len(points)):
        best = np.inf
        for face in range(len(boxes)):
            gap = 0.0
            for axis in range(2):
                low, high, at = boxes[face, 0, axis], boxes[face, 1, axis], points[point, axis]
                gap += max(low - at, at - high, 0.0) ** 2 + 0.01 * (at - (low + high) / 2) ** 2
            if face_classes[face] == classes[point] and gap < best:
                best, owners[point] = gap, face
        counts[owners[point]] += owners[point] >= 0
    found, values = boxes.copy(), np.empty(len(points))
    for face in range(len(boxes)):
        for axis in range(3 if counts[face] >= _LEAST_POINTS else 0):
            count = 0
            for point in range(len(points)):
                if owners[point] == face:
                    values[count], count = points[point, axis], count + 1
            ordered, skip = np.sort(values[:count]), (count + 10) // 20
            margin = (ordered[count - 1 - skip] - ordered[skip]) * (skip + 1) / count
            found[face, 0, axis], found[face, 1, axis] = (
                ordered[skip] - margin,
                ordered[count - 1 - skip] + margin,
            )
    return found

"""Simulated tents, domes and hangars at 4 to 30 points a square metre: `curved_roofs.py [COUNT]`."""

import sys

import numpy as np
import shapely

from roofnet import reconstruct
from roofnet.model.shapes import CURVED
from roofnet.simulation.street import scanned_house


def dimensions(faces: list) -> np.ndarray:
    """The shorter and longer side of the smallest rectangle round a roof, and its rise."""
    corners = np.concatenate([face.rings[0] for face in faces if face.kind == "RoofSurface"])
    box = shapely.get_coordinates(shapely.oriented_envelope(shapely.multipoints(corners[:, :2])))
    return np.append(np.sort(np.linalg.norm(np.diff(box[:3], axis=0), axis=1)), np.ptp(corners[:, 2]))


def measure(shape: str, count: int) -> tuple[float, float, np.ndarray]:
    """The shares that are named and that get their primitive, and those ones' median errors."""
    named, errors = 0, []
    for index in range(count):
        scanned = scanned_house(shape, (99, index), 4 * 7.5 ** (index / count))
        building = reconstruct(scanned.points)
        named += building.attributes["roof_shape"] == shape
        if str(building.attributes.get("primitive")).startswith(shape):
            errors.append(np.abs(dimensions(building.faces) / dimensions(scanned.house.main_roof()) - 1))
    return named / count, len(errors) / count, np.median(errors, axis=0)


if __name__ == "__main__":
    for name in CURVED:
        share, fitted, (width, length, rise) = measure(name, int(sys.argv[1]) if sys.argv[1:] else 100)
        errors = f"width {width:.1%}, length {length:.1%}, rise {rise:.1%}"
        print(f"{name}: named {share:.2f}, fitted {fitted:.2f}, {errors}")

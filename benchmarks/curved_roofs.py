"""Simulated tents, domes and hangars at 4 to 30 points a square metre: `curved_roofs.py [COUNT]`."""

import sys

import numpy as np
import shapely

from roofnet import reconstruct
from roofnet.model.shapes import CURVED
from roofnet.simulation.street import scanned_house


def dimensions(faces: list) -> np.ndarray:
    """Return the width and length of the smallest rectangle round a roof, and its rise, in metres."""
    corners = np.concatenate([face.rings[0] for face in faces if face.kind == "RoofSurface"])
    box = shapely.get_coordinates(shapely.oriented_envelope(shapely.multipoints(corners[:, :2])))
    sides = np.linalg.norm(np.diff(box[:3], axis=0), axis=1)
    rise = np.ptp(corners[:, 2])
    return np.append(np.sort(sides), rise)


def measure(shape: str, count: int) -> tuple[float, float, np.ndarray]:
    """Return the shares of houses that get their name and their primitive, and the errors of the latter.

    The errors are the medians of the relative errors of width, length and rise.
    """
    named = 0
    errors = []
    for index in range(count):
        density = 4 * 7.5 ** (index / count)
        scanned = scanned_house(shape, (99, index), density)
        building = reconstruct(scanned.points)
        named += building.attributes["roof_shape"] == shape
        if str(building.attributes.get("primitive")).startswith(shape):
            errors.append(np.abs(dimensions(building.faces) / dimensions(scanned.house.main_roof()) - 1))
    return named / count, len(errors) / count, np.median(errors, axis=0)


if __name__ == "__main__":
    house_count = int(sys.argv[1]) if sys.argv[1:] else 100
    for name in CURVED:
        share, fitted, (width, length, rise) = measure(name, house_count)
        errors = f"width {width:.1%}, length {length:.1%}, rise {rise:.1%}"
        print(f"{name}: named {share:.2f}, fitted {fitted:.2f}, {errors}")

"""How time and memory grow with one building's area, and whether its detail stays: `size.py [DENSITY]`."""

import sys
import time
import tracemalloc
from collections.abc import Callable

import numpy as np

from roofnet import reconstruct
from roofnet.batch.warming import warm_up
from roofnet.geometry.frames import rotate

Heights = Callable[[np.ndarray, np.ndarray], np.ndarray]


def hall(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the heights, in metres, of a flat roof with a unit of 3 by 2.5 m on every square of 12 m.

    Each unit has its own height, and is a little out of line.
    """
    column = x // 12
    row = y // 12
    shift = (7 * column + 3 * row) % 5
    is_unit = (np.abs(x % 12 - 4 - shift) < 1.5) & (np.abs(y % 12 - 8 + 0.7 * shift) < 1.25)
    return 10 + is_unit * (1 + (0.37 * column + 0.61 * row) % 1.5)


def glasshouse(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the heights, in metres, of a roof with bays of 4 m."""
    return 5 + 0.42 * (2 - np.abs(x % 4 - 2))


def measure(heights: Heights, width: int, depth: int, density: float) -> tuple[float, float, int]:
    """Reconstruct a roof of this width and depth, in metres, and measure the work and the result.

    Return the CPU seconds, the peak of megabytes allocated, and the number of roof faces of the building and
    its installations.
    """
    random = np.random.default_rng(0)
    x, y = random.uniform(0, (width, depth), (int(width * depth * density), 2)).T
    points = rotate(np.column_stack([x, y, heights(x, y) + random.normal(0, 0.03, len(x))]), 0.5)
    seconds = []
    for _ in range(2):
        start = time.process_time()
        building = reconstruct(points, ground_height=0)
        seconds.append(time.process_time() - start)
    tracemalloc.start()
    reconstruct(points, ground_height=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    faces = [face for solid in (building, *building.installations) for face in solid.faces]
    return min(seconds), peak / 1e6, sum(face.kind == "RoofSurface" for face in faces)


def main() -> None:
    """Print the figures of each roof at two sizes, one ten times the other."""
    density = float(sys.argv[1]) if sys.argv[1:] else 10
    warm_up()
    for heights, true_faces in ((hall, (21, 201)), (glasshouse, (30, 120))):
        small_seconds, small_megabytes, small_faces = measure(heights, 60, 48, density)
        large_seconds, large_megabytes, large_faces = measure(heights, 240, 120, density)
        print(
            f"{heights.__name__}, 2,880 and 28,800 m²: "
            f"{small_seconds:.2f} and {large_seconds:.2f} s ({large_seconds / small_seconds:.1f} times), "
            f"{small_megabytes:.0f} and {large_megabytes:.0f} MB "
            f"({large_megabytes / small_megabytes:.1f} times), "
            f"{small_faces} and {large_faces} faces of {true_faces}"
        )


if __name__ == "__main__":
    main()

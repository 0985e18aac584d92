"""What alignment buys: the error of a roof plane's direction, by aligned and by plain RANSAC."""

import math

import numpy as np

from roofnet.reconstruction.planes.alignment import facings
from roofnet.reconstruction.planes.ransac import ransac_plane

# A footprint knows the building's direction to about this many degrees.
AXIS_ERROR = 0.2


def direction_errors(area: float, density: float, noise: float, trials: int = 300) -> list[float]:
    """Return the RMS error of a plane's direction, in degrees, by aligned and by plain RANSAC.

    Each plane has `area` square metres, a slope of 20° to 45°, and a tenth of outliers.
    """
    random = np.random.default_rng(0)
    found = []
    for _ in range(trials):
        facing = random.uniform(-3, 3)
        pitch = math.tan(math.radians(random.uniform(20, 45)))
        plan = random.uniform(0, area**0.5, (round(area * density), 2))
        points = np.column_stack([plan, -pitch * plan @ (math.cos(facing), math.sin(facing))])
        points += random.normal(0, noise, points.shape)
        points[::10, 2] += random.uniform(0, 2, len(points[::10]))
        axes = np.array([facing + math.radians(random.normal(0, AXIS_ERROR))])
        planes = (
            ransac_plane(points, directions, 2.5 * noise, random)
            for directions in (facings(axes, diagonals=True), np.empty(0))
        )
        found.append([math.remainder(math.atan2(y, x) - facing, math.tau) for x, y, _, _ in planes])
    return np.degrees(np.sqrt(np.mean(np.square(found), axis=0))).tolist()


if __name__ == "__main__":
    for area, density, noise in ((8, 4, 0.05), (30, 4, 0.05), (30, 15, 0.03)):
        aligned, plain = direction_errors(area, density, noise)
        print(f"{area} m², {density} points/m², noise {noise} m: aligned {aligned:.2f}°, plain {plain:.2f}°")

"""Fitting as the paper describes it, with numpy distances and finite differences, beside roofnet's.

Both get the true shape of each labelled RoofN3D building, and neither reads or writes a file.
"""

import math
import time

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import ConvexHull

from common import BUILDINGS, print_header, print_row
from roofnet import Face, Settings, read_points
from roofnet.evaluation.metrics import geometric_figures
from roofnet.geometry.frames import rotate
from roofnet.geometry.lines import ransac_line
from roofnet.io.datasets.references import read_references
from roofnet.reconstruction.methods.primitive.estimate import initial_estimates
from roofnet.reconstruction.methods.primitive.fitting import Fitter
from roofnet.reconstruction.methods.primitive.library import PRIMITIVES
from roofnet.reconstruction.methods.primitive.objective import LENGTH, WIDTH
from roofnet.reconstruction.preprocess.cleaning import clean_points
from roofnet.reconstruction.preprocess.prepare import prepare


def squared_distances(points, a, b, c):
    """Return the squared distance of each point from the triangle with the corners a, b and c."""
    normal = np.cross(b - a, c - a)
    inside = np.ones(len(points), bool)
    to_edges = []
    for start, end in ((a, b), (b, c), (c, a)):
        edge = end - start
        offsets = points - start
        inside &= offsets @ np.cross(normal, edge) >= 0
        along = np.clip(offsets @ edge / (edge @ edge + 1e-12), 0, 1)
        to_edges.append(((offsets - along[:, None] * edge) ** 2).sum(axis=1))
    to_plane = ((points - a) @ normal) ** 2 / (normal @ normal + 1e-12)
    return np.where(inside, to_plane, np.min(to_edges, axis=0))


def plain_fit(points, primitive):
    """Fit a primitive by SLSQP with finite differences, and return its corners."""
    origin = points.mean(axis=0)
    points = points - origin

    def corners(values):
        return rotate(primitive.basis @ values, values[2]) + values[[0, 1, 5]]

    def cost(values):
        triangles = corners(values)[primitive.triangles]
        return np.min([squared_distances(points, *triangle) for triangle in triangles], axis=0).mean()

    highest = points[np.argsort(points[:, 2])[-20:]]
    angle = ransac_line(highest, 0.5)[2] + math.pi / 2
    width, length, height = np.ptp(rotate(points, -angle), axis=0)
    area = ConvexHull(points[:, :2]).volume
    eaves = np.percentile(points[:, 2], 20)
    guess = {
        "angle": angle,
        "width": width,
        "length": length,
        "z": eaves,
        "rise": 2,
        "ridge_length": length / 2,
    }
    matrix, constants = primitive.limit_terms
    rise = primitive.names.index("rise")

    def constraints(values):
        return [area - values[WIDTH] * values[LENGTH], height - values[rise], *(matrix @ values + constants)]

    start = [guess.get(name, 0.0) for name in primitive.names]
    result = minimize(cost, start, method="SLSQP", constraints={"type": "ineq", "fun": constraints})
    return corners(result.x) + origin


def roofnet_fit(points, primitive):
    """Fit a primitive as roofnet does, from the first estimate, and return its corners."""
    cloud = prepare(clean_points(points), None, Settings())
    fitter = Fitter(cloud, Settings())
    return fitter.finish(fitter.from_estimate(primitive, initial_estimates(cloud)[0])).corners + cloud.origin


def measure(fit, cases):
    """Return the CPU milliseconds that a way of fitting takes on a building, and its corner RMSE in metres.

    Each case is the points, the primitive, and the true faces if they are known.
    """
    fit(*cases[0][:2])  # Imports and kernels load here.
    start = time.process_time()
    results = [fit(points, primitive) for points, primitive, _ in cases]
    seconds = time.process_time() - start
    errors = [
        geometric_figures(
            [Face("RoofSurface", (corners[list(f)],)) for f in primitive.faces], [], truth, None
        )
        for corners, (_, primitive, truth) in zip(results, cases, strict=True)
        if truth
    ]
    return 1000 * seconds / len(cases), float(np.mean([figures["corner_rmse"] for figures in errors]))


def main():
    """Print the time and the error of both ways of fitting."""
    folder = BUILDINGS / "roofn3d"
    by_name = {primitive.name: primitive for primitive in PRIMITIVES}
    cases = [
        (read_points(folder / f"points/{truth.source_id}.xyz"), by_name[truth.shape], truth.faces)
        for truth in read_references(folder, None, None)
    ]
    ours = measure(roofnet_fit, cases)
    plain = measure(plain_fit, cases)
    print_header("fit", "ms a building", "times roofnet's", "corner RMSE (m)")
    for name, (milliseconds, error) in (("roofnet", ours), ("the paper's plain way", plain)):
        print_row(name, f"{milliseconds:.1f}", f"{milliseconds / ours[0]:.0f}", error)


if __name__ == "__main__":
    main()

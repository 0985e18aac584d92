"""Dormers and chimneys on simulated houses: `superstructures.py [COUNT [SEED]]`."""

import math
import sys
from collections import Counter
from dataclasses import replace

import numpy as np
import shapely

from roofnet import reconstruct
from roofnet.geometry.polygons import polygon_distances
from roofnet.reconstruction.solid.validity import shell_errors
from roofnet.simulation.houses import House, log_uniform, random_house
from roofnet.simulation.parts import Part
from roofnet.simulation.scanner import random_survey, scan

SHAPES = ("gable", "hip", "gable", "pyramid", "gable", "hip", "flat", "shed")


def scan_house(index: int, seed: int) -> tuple[House, np.ndarray]:
    """Return a random house and its points, at 8 to 30 a square metre. A third of the houses have trees."""
    random = np.random.default_rng([seed, index])
    house = random_house(SHAPES[index % len(SHAPES)], random).moved(0, 0, random.uniform(0, math.tau))
    survey = random_survey(random, log_uniform(random, 8, 30))
    return house, scan(house, replace(survey, gaps=0), random)


def returns_from(part: Part, house: House, points: np.ndarray) -> np.ndarray:
    """Return the points on a part of a house that stand clear of its main roof."""
    near = points[shapely.contains_xy(part.plan().buffer(0.1), points[:, 0], points[:, 1])]
    roof = [face.rings for face in house.main_roof()]
    near = near[(near[:, 2] < part.corners[:, 2].max() + 0.2) & (near[:, 2] > part.corners[:, 2].min())]
    return near[polygon_distances(near, roof) > 0.15] if len(near) else near


def visible_plan(part: Part, house: House) -> shapely.Geometry:
    """Return the convex hull, in plan, of where a part stands above the roofs."""
    west, south, east, north = part.plan().bounds
    grid = np.stack(np.meshgrid(np.arange(west, east, 0.1), np.arange(south, north, 0.1)), -1).reshape(-1, 2)
    grid = grid[shapely.contains_xy(part.plan(), *grid.T)]
    is_above = np.ones(len(grid), bool)
    for roof in (part for part in house.parts if part.role in ("roof", "wing")):
        is_above &= ~shapely.contains_xy(roof.plan(), *grid.T) | (part.tops(grid) > roof.tops(grid))
    return shapely.multipoints(grid[is_above]).convex_hull


def tally(house: House, points: np.ndarray, counts: Counter) -> None:
    """Reconstruct a house, and add how its installations match the true parts to `counts`."""
    installations = reconstruct(points).installations
    for installation in installations:
        if shell_errors([face.rings for face in installation.faces]):
            counts["invalid"] += 1
    for family, roles in (("dormer", ("dormer", "wing")), ("chimney", ("chimney",))):
        ours = [(own, plan_of(own)) for own in installations if own.kind.endswith(family)]
        true = [(part, visible_plan(part, house)) for part in house.parts if part.role.endswith(roles)]
        # A small cross gable may fairly be called a dormer, so one that is counts neither for nor against.
        wings = shapely.union_all([part.plan() for part, _ in true if part.role == "wing"])
        for _, plan in ours:
            is_right = any(_matches(plan, other) for part, other in true if part.role != "wing")
            counts[family, "right"] += is_right
            counts[family, "found"] += is_right or not wings.contains(plan.centroid)
        for part, plan in true:
            part_points = returns_from(part, house, points)
            is_detectable = plan.area >= 2 if family == "dormer" else len(part_points) >= 5
            if part.role == "wing" or not is_detectable:
                continue
            match = next((installation for installation, other in ours if _matches(other, plan)), None)
            counts[family, "true"] += 1
            counts[family, "recalled"] += match is not None
            if match and len(part_points):
                counts[family, "typed"] += true_kind(match.kind) == part.role
                faces = [face.rings for face in match.faces]
                counts[family, "distance"] += float(polygon_distances(part_points, faces).mean())


def plan_of(installation) -> shapely.Geometry:
    """Return the convex hull of an installation in plan."""
    corners = np.concatenate([face.rings[0] for face in installation.faces])
    return shapely.multipoints(corners).convex_hull


def true_kind(kind: str) -> str:
    """Return the simulator's name for a kind of installation.

    Its shed dormers fall by 2° to 8°, and it has no name for the flat ones among them.
    """
    return "shed_dormer" if kind == "flat_dormer" else kind


def _matches(found: shapely.Geometry, true: shapely.Geometry) -> bool:
    """Tell whether two plans, each grown by 0.2 m, share more than 30% of their union."""
    found = found.buffer(0.2)
    true = true.buffer(0.2)
    return (found & true).area > 0.3 * (found | true).area


def measure(count: int = 500, seed: int = 1) -> dict[str, float]:
    """Return recall, precision, the share of right types and the mean distance, over `count` houses."""
    counts: Counter = Counter()
    for index in range(count):
        tally(*scan_house(index, seed), counts)
    figures = {"invalid": counts["invalid"]}
    for family in ("dormer", "chimney"):
        true = counts[family, "true"]
        recalled = counts[family, "recalled"]
        figures |= {
            f"{family}s": true,
            f"{family}_recall": recalled / true,
            f"{family}_precision": counts[family, "right"] / counts[family, "found"],
            f"{family}_type": counts[family, "typed"] / recalled,
            f"{family}_distance": counts[family, "distance"] / recalled,
        }
    return figures


if __name__ == "__main__":
    for name, value in measure(*map(int, sys.argv[1:])).items():
        print(f"{name}: {value:.3g}")

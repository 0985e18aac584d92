"""An airborne laser scanner, with zigzag scan lines from overlapping flight strips, or a drone's camera."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.random import Generator
from scipy.spatial import ConvexHull
from shapely.geometry.base import BaseGeometry

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.frames import rotate
from roofnet.geometry.rays import first_hits
from roofnet.simulation.houses import House, Tree, log_uniform

SKY = 80.0
_DRONE_VIEWS = 4
# Image matching finds the outside of a crown, where a laser pulse gets in between the leaves.
DRONE_OPACITY = 5.0


@dataclass(frozen=True)
class Survey:
    """How a house is flown, and how its points are then cut out."""

    density: float = 8.0
    """Pulses a square metre, over all strips."""
    noise: float = 0.03
    """Standard deviation in height, in metres. It is half as much again in plan."""
    strips: int = 2
    look_angle: float = 15.0
    """The most that a strip looks off the vertical, in degrees."""
    line_ratio: float = 1.5
    """The spacing of scan lines over the spacing of pulses along them."""
    gaps: int = 0
    """Patches that return nothing, like wet slate or glass."""
    margin: float = 0.3
    """Points are kept up to this many metres beyond the roofs."""
    roof_only: bool = False
    """Whether a classifier has taken away walls, ground and trees."""
    by_drone: bool = False
    """Photogrammetry: the strips circle the house at the full look angle, and so see its facades."""


def random_survey(random: Generator, density: float | None = None) -> Survey:
    """From 1 to 50 points a square metre, the sparse end more often, since it is the harder one."""
    density = density or (
        log_uniform(random, 1, 50) if random.random() < 0.5 else log_uniform(random, 1.5, 8)
    )
    # Surveys are planned so that one strip's lines lie little more than a metre apart at the most.
    strips = int(random.integers(1, int(min(3, max(density / 1.2, 1))) + 1))
    return Survey(
        density=density,
        noise=log_uniform(random, 0.015, 0.09),
        strips=strips,
        look_angle=random.uniform(5, 30),
        line_ratio=log_uniform(random, 1, min(4, max(1, 1.2 * density / strips))),
        gaps=int(random.choice(3, p=[0.7, 0.2, 0.1])),
        margin=random.uniform(0, 0.5) if random.random() < 0.85 else random.uniform(0.5, 3),
        roof_only=random.random() < 0.25,
    )


def drone_survey(random: Generator, density: float | None = None) -> Survey:
    """The default density is that of a cloud which has been thinned already."""
    return Survey(
        density=density or log_uniform(random, 10, 40),
        noise=log_uniform(random, 0.01, 0.04),
        strips=_DRONE_VIEWS,
        look_angle=random.uniform(35, 55),
        line_ratio=1,
        margin=random.uniform(0.2, 2),
        by_drone=True,
    )


def scan(house: House, survey: Survey, random: Generator) -> Floats:
    """The returns from a house and its surroundings."""
    return scan_mesh(*_mesh(house), house.plan(), house.trees, survey, random)


def scan_mesh(
    vertices: Floats,
    triangles: Ints,
    plan: BaseGeometry,
    trees: Sequence[Tree],
    survey: Survey,
    random: Generator,
) -> Floats:
    """The returns from any shape that stands on ground at height zero."""
    area = plan.buffer(survey.margin, join_style="mitre")
    heading = random.uniform(0, math.tau)
    turn = math.tau / survey.strips if survey.by_drone else math.pi
    strips = [
        _fly(trees, vertices, triangles, survey, heading + strip * turn + random.normal(0, 0.1), random)
        for strip in range(survey.strips)
    ]
    points = np.concatenate(strips)
    points = points[shapely.contains_xy(area, points[:, 0], points[:, 1])]
    for _ in range(survey.gaps if len(points) else 0):
        centre, radius = random.choice(points)[:2], math.sqrt(area.area) * random.uniform(0.05, 0.25)
        points = points[np.linalg.norm(points[:, :2] - centre, axis=1) > radius]
    noise = random.normal(0, survey.noise, points.shape) * [1.5, 1.5, 1]
    # A few pulses come back from birds, wires, or by a second bounce.
    strays = random.random(len(points)) < (0 if survey.roof_only else 0.001)
    noise[strays, 2] += random.normal(0, 6, strays.sum())
    return points + noise


def _mesh(house: House) -> tuple[Floats, Ints]:
    starts = np.cumsum([0, *(len(part.corners) for part in house.parts[:-1])])
    hulls = [
        ConvexHull(part.corners).simplices + start for part, start in zip(house.parts, starts, strict=True)
    ]
    return np.concatenate([part.corners for part in house.parts]), np.concatenate(hulls)


def _fly(
    trees: Sequence[Tree],
    vertices: Floats,
    triangles: Ints,
    survey: Survey,
    heading: float,
    random: Generator,
) -> Floats:
    """The returns of one strip, which is out of line with the others by about the noise."""
    look = math.radians(survey.look_angle * (1 if survey.by_drone else random.uniform(-1, 1)))
    direction = rotate(np.array([math.sin(look), 0, -math.cos(look)]), heading)
    # Where the rays that matter cross the ground: under the house and in its shadow.
    shadow = vertices[:, :2] - vertices[:, 2:] * direction[:2] / direction[2]
    extent = rotate(np.vstack([vertices[:, :2], shadow]), -heading)
    pad = 1.5 * survey.margin + 1
    targets = rotate(scan_lines(extent.min(axis=0) - pad, extent.max(axis=0) + pad, survey, random), heading)
    origins = targets - SKY * direction
    travel, struck = first_hits(origins, (direction[0], direction[1], direction[2]), vertices, triangles)
    on_roof: Mask = (travel < SKY) & _faces_up(vertices, triangles)[struck]
    travel = np.minimum(travel, SKY)
    for tree in trees:
        opacity = DRONE_OPACITY if survey.by_drone else tree.opacity
        in_crown = crown_returns(tree, opacity, origins, direction, random)
        on_roof &= in_crown >= travel
        travel = np.minimum(travel, in_crown)
    points: Floats = origins + travel[:, None] * direction + random.normal(0, survey.noise / 2, 3)
    return points[on_roof] if survey.roof_only else points


def _faces_up(vertices: Floats, triangles: Ints) -> Mask:
    a, b, c = vertices[triangles.T]
    normals = np.cross(b - a, c - a)
    return np.asarray(np.abs(normals[:, 2]) > 0.05 * np.linalg.norm(normals, axis=1))


def scan_lines(low: Floats, high: Floats, survey: Survey, random: Generator) -> Floats:
    """Pulses over a box on the ground. Toward the edge of a swath the zigzag's lines pair up."""
    step = math.sqrt(survey.strips / survey.density / survey.line_ratio)
    between = step * survey.line_ratio
    lines = np.arange(low[1] - random.uniform(0, between), high[1] + between, between)
    lines[::2] += between * random.uniform(0, 0.7)
    across = np.arange(low[0] - step, high[0], step)
    drift = np.arange(len(lines)) * random.random() + random.normal(0, 0.1, len(lines))
    x = across + step * (drift % 1)[:, None]
    y = lines[:, None] + random.normal(0, 0.04 * step, x.shape)
    return np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)])


def crown_returns(
    tree: Tree, opacity: float, origins: Floats, direction: Floats, random: Generator
) -> Floats:
    """How far each ray travels before a leaf stops it; inf if it misses the crown or gets through."""
    start, step = (origins - tree.centre) / tree.radii, direction / tree.radii
    middle = -(start @ step) / (step @ step)
    half_chord = np.sqrt(np.maximum(middle**2 - ((start**2).sum(axis=1) - 1) / (step @ step), 0))
    depth = random.exponential(1 / opacity, len(origins))
    return np.where(depth < 2 * half_chord, middle - half_chord + depth, np.inf)

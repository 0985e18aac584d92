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

# A ray starts this many metres before the place where it crosses height zero.
RAY_LENGTH = 80.0
# The noise along x, y and z, as multiples of a survey's noise in height.
NOISE_FACTORS = (1.5, 1.5, 1)
# A drone sees a house from so many sides.
_DRONE_VIEWS = 4
# The opacity of any crown to image matching, which finds its outside where a pulse gets in between the
# leaves.
_DRONE_OPACITY = 5.0
# The share of the pulses that come back from birds, from wires, or by a second bounce.
_STRAY_PULSE_SHARE = 0.001


@dataclass(frozen=True)
class Survey:
    """How a house is flown, and how its points are then cut out."""

    density: float = 8.0
    """The number of pulses a square metre, over all strips."""
    noise: float = 0.03
    """The standard deviation in height, in metres. It is half as much again in plan."""
    strips: int = 2
    """The number of flight strips that cover each place."""
    look_angle: float = 15.0
    """The most that a strip looks off the vertical, in degrees."""
    line_ratio: float = 1.5
    """The spacing of scan lines over the spacing of pulses along them."""
    gaps: int = 0
    """The number of patches that return nothing, like wet slate or glass."""
    margin: float = 0.3
    """Points are kept up to this many metres beyond the roofs."""
    roof_only: bool = False
    """Whether a classifier has taken away walls, ground and trees."""
    by_drone: bool = False
    """Whether it is photogrammetry, whose strips circle the house at the full look angle."""

    @property
    def turn_between_strips(self) -> float:
        """Return the angle from one strip's heading to the next, in radians. An aircraft flies to and fro."""
        return math.tau / self.strips if self.by_drone else math.pi


def random_survey(random: Generator, density: float | None = None) -> Survey:
    """Draw a lidar survey.

    By default it has from 1 to 50 points a square metre, and more often few, since that is the harder case.
    """
    if not density:
        density = log_uniform(random, 1, 50) if random.random() < 0.5 else log_uniform(random, 1.5, 8)
    # Surveys are planned so that one strip's lines lie little more than a metre apart at the most.
    most_strips = int(min(3, max(density / 1.2, 1)))
    strips = int(random.integers(1, most_strips + 1))
    greatest_line_ratio = min(4, max(1, 1.2 * density / strips))
    return Survey(
        density=density,
        noise=log_uniform(random, 0.015, 0.09),
        strips=strips,
        look_angle=random.uniform(5, 30),
        line_ratio=log_uniform(random, 1, greatest_line_ratio),
        gaps=int(random.choice(3, p=[0.7, 0.2, 0.1])),
        margin=random.uniform(0, 0.5) if random.random() < 0.85 else random.uniform(0.5, 3),
        roof_only=random.random() < 0.25,
    )


def drone_survey(random: Generator, density: float | None = None) -> Survey:
    """Draw a survey by photogrammetry. The default density is that of a cloud which has been thinned."""
    if not density:
        density = log_uniform(random, 10, 40)
    return Survey(
        density=density,
        noise=log_uniform(random, 0.01, 0.04),
        strips=_DRONE_VIEWS,
        look_angle=random.uniform(35, 55),
        line_ratio=1,
        margin=random.uniform(0.2, 2),
        by_drone=True,
    )


def scan(house: House, survey: Survey, random: Generator) -> Floats:
    """Return the (n, 3) returns from a house, its trees and the ground round it."""
    vertices, triangles = _mesh_of(house)
    return scan_mesh(vertices, triangles, house.plan(), house.trees, survey, random)


def scan_mesh(
    vertices: Floats,
    triangles: Ints,
    plan: BaseGeometry,
    trees: Sequence[Tree],
    survey: Survey,
    random: Generator,
) -> Floats:
    """Return the (n, 3) returns from any mesh that stands on ground at height zero.

    They are cut to `plan`, which is the mesh's outline from above, widened by the survey's margin.
    """
    area = plan.buffer(survey.margin, join_style="mitre")
    first_heading = random.uniform(0, math.tau)
    strips = []
    for strip in range(survey.strips):
        heading = first_heading + strip * survey.turn_between_strips + random.normal(0, 0.1)
        strips.append(_fly_strip(trees, vertices, triangles, survey, heading, random))
    points = np.concatenate(strips)
    points = points[shapely.contains_xy(area, points[:, 0], points[:, 1])]
    if len(points):
        for _ in range(survey.gaps):
            centre = random.choice(points)[:2]
            radius = math.sqrt(area.area) * random.uniform(0.05, 0.25)
            points = points[np.linalg.norm(points[:, :2] - centre, axis=1) > radius]
    noise = random.normal(0, survey.noise, points.shape) * NOISE_FACTORS
    is_stray = random.random(len(points)) < (0 if survey.roof_only else _STRAY_PULSE_SHARE)
    noise[is_stray, 2] += random.normal(0, 6, is_stray.sum())
    return points + noise


def _mesh_of(house: House) -> tuple[Floats, Ints]:
    """Return the vertices and the triangles of the hulls of all a house's parts."""
    starts = np.cumsum([0, *(len(part.corners) for part in house.parts[:-1])])
    hulls = [
        ConvexHull(part.corners).simplices + start for part, start in zip(house.parts, starts, strict=True)
    ]
    return np.concatenate([part.corners for part in house.parts]), np.concatenate(hulls)


def ray_direction(look_angle: float, heading: float) -> Floats:
    """Return the unit vector of rays that lean `look_angle` degrees off straight down, toward a `heading`.

    The heading is in radians, counter-clockwise from the x axis.
    """
    look = math.radians(look_angle)
    return rotate(np.array([math.sin(look), 0, -math.cos(look)]), heading)


def shadow_of(corners: Floats, direction: Floats) -> Floats:
    """Return the (n, 2) places where rays through some corners reach height zero."""
    return np.asarray(corners[:, :2] - corners[:, 2:] * direction[:2] / direction[2])


def _fly_strip(
    trees: Sequence[Tree],
    vertices: Floats,
    triangles: Ints,
    survey: Survey,
    heading: float,
    random: Generator,
) -> Floats:
    """Return the returns of one strip, which is out of line with the others by about the noise."""
    look_share = 1 if survey.by_drone else random.uniform(-1, 1)
    direction = ray_direction(survey.look_angle * look_share, heading)
    # The rays that matter cross the ground under the house and in its shadow.
    extent = rotate(np.vstack([vertices[:, :2], shadow_of(vertices, direction)]), -heading)
    padding = 1.5 * survey.margin + 1
    pulses = scan_lines(extent.min(axis=0) - padding, extent.max(axis=0) + padding, survey, random)
    origins = rotate(pulses, heading) - RAY_LENGTH * direction
    travel, struck = first_hits(origins, (direction[0], direction[1], direction[2]), vertices, triangles)
    is_on_roof: Mask = (travel < RAY_LENGTH) & _is_not_upright(vertices, triangles)[struck]
    travel = np.minimum(travel, RAY_LENGTH)
    for tree in trees:
        opacity = _DRONE_OPACITY if survey.by_drone else tree.opacity
        travel_to_leaf = crown_returns(tree, opacity, origins, direction, random)
        is_on_roof &= travel_to_leaf >= travel
        travel = np.minimum(travel, travel_to_leaf)
    strip_offset = random.normal(0, survey.noise / 2, 3)
    points: Floats = origins + travel[:, None] * direction + strip_offset
    return points[is_on_roof] if survey.roof_only else points


def _is_not_upright(vertices: Floats, triangles: Ints) -> Mask:
    """Tell for each triangle whether it leans by over three degrees, and so is no wall."""
    a, b, c = vertices[triangles.T]
    normals = np.cross(b - a, c - a)
    return np.asarray(np.abs(normals[:, 2]) > 0.05 * np.linalg.norm(normals, axis=1))


def scan_lines(low: Floats, high: Floats, survey: Survey, random: Generator) -> Floats:
    """Return where one strip's pulses cross height zero, in the box from corner `low` to corner `high`.

    The lines run along x. Toward the edge of a swath the zigzag's lines pair up, so every other one is
    shifted.
    """
    pulse_spacing = math.sqrt(survey.strips / survey.density / survey.line_ratio)
    line_spacing = pulse_spacing * survey.line_ratio
    lines = np.arange(low[1] - random.uniform(0, line_spacing), high[1] + line_spacing, line_spacing)
    lines[::2] += line_spacing * random.uniform(0, 0.7)
    pulses = np.arange(low[0] - pulse_spacing, high[0], pulse_spacing)
    # The pulses of one line are out of step with those of the last.
    phases = np.arange(len(lines)) * random.random() + random.normal(0, 0.1, len(lines))
    x = pulses + pulse_spacing * (phases % 1)[:, None]
    y = lines[:, None] + random.normal(0, 0.04 * pulse_spacing, x.shape)
    return np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)])


def crown_returns(
    tree: Tree, opacity: float, origins: Floats, direction: Floats, random: Generator
) -> Floats:
    """Return the metres that each ray travels before a leaf stops it, or inf if it misses or gets through.

    `opacity` takes the place of the tree's own.
    """
    # In units of the crown's radii it is the unit sphere, and each ray cuts a chord from that.
    starts = (origins - tree.centre) / tree.radii
    step = direction / tree.radii
    to_middle = -(starts @ step) / (step @ step)
    half_chord = np.sqrt(np.maximum(to_middle**2 - ((starts**2).sum(axis=1) - 1) / (step @ step), 0))
    depth = random.exponential(1 / opacity, len(origins))
    return np.where(depth < 2 * half_chord, to_middle - half_chord + depth, np.inf)

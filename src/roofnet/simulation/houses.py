"""Random houses of a given roof shape, with the porches, dormers, chimneys and trees of real ones.

Lengths are in metres, a pitch is rise over run, and `eaves` is the height of the eaves over the ground.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely
from numpy.random import Generator
from shapely.geometry.base import BaseGeometry

from roofnet.geometry.arrays import Floats
from roofnet.geometry.frames import rotate
from roofnet.model.face import Face
from roofnet.model.shapes import COMPOUND
from roofnet.simulation.parts import (
    FOUNDATION_DEPTH,
    Part,
    Role,
    dome,
    polygon,
    prism,
    rectangle,
    ridged,
    sloped,
    vault,
)

# The thickness of a roof at its eaves, in metres.
_FASCIA_HEIGHT = 0.15


@dataclass(frozen=True, eq=False)
class Tree:
    """An ellipsoidal crown."""

    centre: Floats
    radii: Floats
    """Its half-axes along x, y and z, in metres."""
    opacity: float
    """The rate at which its leaves stop pulses, for each metre that they travel in it."""


@dataclass(frozen=True, eq=False)
class House:
    """A house on ground at height zero."""

    shape: str
    """The name of its roof's shape, which is its label in training."""
    parts: tuple[Part, ...]
    trees: tuple[Tree, ...] = ()

    def moved(self, x: float, y: float, angle: float) -> Self:
        """Return the house and its trees, turned about the origin by `angle` radians and then shifted."""
        shift = np.array([x, y, 0])
        return replace(
            self,
            parts=tuple(part.moved(x, y, angle=angle) for part in self.parts),
            trees=tuple(replace(tree, centre=rotate(tree.centre, angle) + shift) for tree in self.trees),
        )

    def plan(self) -> BaseGeometry:
        """Return the outline of all its roofs, as seen from above."""
        return shapely.union_all([part.plan() for part in self.parts if part.role != "walls"])

    def main_roof(self) -> list[Face]:
        """Return the true faces of the main roof. Those of a compound roof run into one another."""
        return [face for part in self.parts if part.role == "roof" for face in part.upper_faces()]


def random_house(shape: str, random: Generator) -> House:
    """Make a house with a roof of the named shape about the origin, with its ridge along y."""
    width = log_uniform(random, 4.5, 13) if random.random() < 0.85 else log_uniform(random, 10, 28)
    eaves = random.uniform(2.4, 8) if random.random() < 0.85 else random.uniform(8, 20)
    if shape == COMPOUND:
        parts = _compound_parts(width, eaves, random)
    else:
        corners = _roof_corners(shape, width, _random_pitch(random), random)
        parts = _roof_on_walls("roof", corners, eaves, random)
    roof = parts[0]
    if shape in ("gable", "hip") and random.random() < 0.15:
        parts += _side_wing(roof, eaves, random)
    if shape in ("gable", "hip", "pyramid") and random.random() < 0.25:
        parts += dormers(roof, eaves, random)
    porch_count = random.choice(3, p=[0.55, 0.35, 0.1])
    parts += [_porch(roof, eaves, random) for _ in range(porch_count)]
    chimney_count = random.choice(3, p=[0.5, 0.4, 0.1])
    parts += [chimney(roof, random) for _ in range(chimney_count)]
    tree_count = random.choice(3, p=[0.67, 0.25, 0.08])
    trees = tuple(_tree_beside(roof, random) for _ in range(tree_count))
    return House(shape, tuple(parts), trees)


def log_uniform(random: Generator, low: float, high: float) -> float:
    """Draw a number between two positive ones, such that its logarithm is uniform."""
    return math.exp(random.uniform(math.log(low), math.log(high)))


def _random_pitch(random: Generator) -> float:
    """Draw the rise over run of a roof of 10 to 55 degrees."""
    return math.tan(math.radians(log_uniform(random, 10, 55)))


def _plan_size(part: Part) -> tuple[float, float]:
    """Return a part's extent along x and along y."""
    width, length, _ = np.ptp(part.corners, axis=0)
    return width, length


def _roof_corners(shape: str, width: float, pitch: float, random: Generator) -> Floats:
    """Return the corners of a roof of the named shape, with its eaves at height zero."""
    length = width * log_uniform(random, 0.6, 3.2)
    rise = min(pitch * width / 2, 8)
    match shape:
        case "flat":
            return sloped(width, length, width * random.uniform(0, 0.02))
        case "shed":
            return sloped(width, length, min(width * log_uniform(random, 0.09, 0.6), 7))
        case "gable":
            return _gable_corners(width, length, rise, random)
        case "hip":
            return _hip_corners(width, rise, random)
        case "pyramid":
            return ridged(width, width * log_uniform(random, 1, 1.3), rise, 0)
        case "tent":
            sides = int(random.choice([6, 8, 8, 12, 16, 24]))
            apex = [0, 0, width * random.uniform(0.2, 0.8)]
            return np.vstack([polygon(0.6 * width, sides), [apex]])
        case "dome":
            return dome(0.6 * width, 0.6 * width * random.uniform(0.35, 1))
        case "hangar":
            return vault(width, max(length, width), width * random.uniform(0.15, 0.5))
    raise ValueError(f"no such roof shape: {shape}")


def _gable_corners(width: float, length: float, rise: float, random: Generator) -> Floats:
    """Return the corners of a gable. About one in three has its ridge off the middle."""
    corners = ridged(width, length, rise, length)
    if random.random() < 0.35:
        offset = random.uniform(0, 0.2) * width
        corners[4:, 0] = offset
        if random.random() < 0.6:
            # Both sides have one pitch, so the shorter one ends higher.
            corners[1:3, 2] = rise * 2 * offset / (width / 2 + offset)
    return corners


def _hip_corners(width: float, rise: float, random: Generator) -> Floats:
    """Return the corners of a hip. One in four has its ridge off the middle."""
    ridge_length = width * log_uniform(random, 0.2, 2)
    hip_run = width / 2 * log_uniform(random, 0.65, 1.25)
    corners = ridged(width, ridge_length + 2 * hip_run, rise, ridge_length)
    if random.random() < 0.25:
        corners[4:, :2] += random.uniform(-1, 1, 2) * [0.06 * width, 0.25 * hip_run]
    return corners


def _roof_on_walls(role: Role, corners: Floats, eaves: float, random: Generator) -> list[Part]:
    """Make a roof at its height, and the walls that it overhangs by up to half a metre."""
    roof = prism(role, corners, -_FASCIA_HEIGHT).moved(z=eaves)
    overhang = random.uniform(0, 0.5)
    wall_scale = np.maximum(1 - 2 * overhang / np.array(_plan_size(roof)), 0.7)
    wall_tops = roof.corners[len(corners) :] * [*wall_scale, 1]
    return [roof, prism("walls", wall_tops, -FOUNDATION_DEPTH)]


def _compound_parts(width: float, eaves: float, random: Generator) -> list[Part]:
    """Make two like roofs: crossed as an L, T or cross, side by side, or end to end at two heights."""
    pitch = _random_pitch(random)
    length = width * random.uniform(1.3, 2.4)
    layout = random.choice(["crossed", "side by side", "stepped"], p=[0.6, 0.15, 0.25])
    other_width = width * random.uniform(0.8, 1.1)
    form = str(random.choice(["gable", "hip"], p=[0.65, 0.35]))

    def block(span: float, run: float, height: float, block_form: str) -> list[Part]:
        """Make one of the two roofs with its walls, about the origin."""
        if block_form == "flat":
            return _roof_on_walls("roof", rectangle(span, run), height, random)
        ridge_length = run if block_form == "gable" else max(run - span, 0.1)
        return _roof_on_walls("roof", ridged(span, run, pitch * span / 2, ridge_length), height, random)

    if layout == "crossed":
        projection = length * random.uniform(0.7, 1.1)
        is_cross = random.random() < 0.25
        wing_run = width + projection if is_cross else width / 2 + projection
        wing = block(other_width, wing_run, eaves, form)
        x = 0 if is_cross else wing_run / 2
        # A wing at the very end makes an L, and any other a T.
        share_to_end = 1 if random.random() < 0.5 else random.uniform(0, 1)
        y = (length - other_width) / 2 * share_to_end
        return block(width, length, eaves, form) + [part.moved(x, y, angle=math.pi / 2) for part in wing]
    if layout == "side by side":
        twin = block(other_width, length * random.uniform(0.8, 1.1), eaves, form)
        return block(width, length, eaves, form) + [part.moved((width + other_width) / 2) for part in twin]
    lower_form, upper_form = (str(name) for name in random.choice([form, "flat"], 2))
    upper = block(other_width, length, eaves + random.uniform(1.2, 5), upper_form)
    x = width * random.uniform(-0.4, 0.4)
    return block(width, length, eaves, lower_form) + [part.moved(x, length) for part in upper]


def _side_wing(roof: Part, eaves: float, random: Generator) -> list[Part]:
    """Make a cross gable that is too small to change the name of the main roof's shape."""
    width, length = _plan_size(roof)
    span = min(width, length) * random.uniform(0.35, 0.6)
    run = width * random.uniform(0.55, 0.85)
    rise = (roof.corners[:, 2].max() - eaves) * span / width
    x = random.choice([-1, 1]) * run / 2
    y = random.uniform(-1, 1) * (length - span) / 2
    wing = _roof_on_walls("wing", ridged(span, run, rise, run), eaves, random)
    return [part.moved(x, y, angle=math.pi / 2) for part in wing]


def dormers(roof: Part, eaves: float, random: Generator) -> list[Part]:
    """Make up to three like dormers on one slope of a roof that lies about the origin, its ridge along y."""
    width, length = _plan_size(roof)
    count = int(random.integers(1, 4 if length > 10 else 2))
    span = random.uniform(1.3, max(1.5, min(4.5, 0.4 * length / count)))
    ridge_to_front = width / 2 * random.uniform(0.6, 0.9)
    side = random.choice([-1, 1])
    is_gabled = random.random() < 0.5
    share_to_ridge = random.uniform(0.6, 0.95)
    pitch = math.tan(math.radians(random.uniform(25, 50)))
    role: Role = "gable_dormer" if is_gabled else "shed_dormer"
    made = []
    for y in (np.arange(count) - (count - 1) / 2) * 0.6 * length / count:
        foot = roof.top_at(side * ridge_to_front, y)
        headroom = min((roof.top_at(0, y) - foot) * share_to_ridge, 2.2)
        if headroom < 0.5:
            continue
        if is_gabled:
            rise = min(pitch * span / 2, 0.7 * headroom)
            top = rotate(ridged(2 * rise / pitch, ridge_to_front, rise, ridge_to_front), math.pi / 2)
            top[:, 2] += headroom - rise
        else:
            top = sloped(ridge_to_front, span, -0.25 * headroom) + np.array([0, 0, headroom])
        dormer = prism(role, top, eaves - foot).moved(ridge_to_front / 2, z=foot)
        made.append(dormer.moved(y=y, angle=0 if side > 0 else math.pi))
    return made


def _porch(roof: Part, eaves: float, random: Generator) -> Part:
    """Make a low flat or lean-to roof against one side of a house. It starts half a metre under the eaves."""
    quarter = int(random.integers(4))
    house_depth, frontage = _plan_size(roof)
    if quarter % 2:
        house_depth, frontage = frontage, house_depth
    depth = min(random.uniform(1, 4), 0.28 * house_depth)
    span = frontage * random.uniform(0.3, 1)
    drop = random.uniform(0, 0.6) if random.random() < 0.35 else random.uniform(1, 4)
    height = max(eaves - drop, 2.2)
    top = sloped(depth + 0.5, span, -depth * random.uniform(0, 0.3))
    porch = prism("porch", top, -FOUNDATION_DEPTH - height)
    y = random.uniform(-1, 1) * (frontage - span) / 2
    return porch.moved((house_depth + depth - 0.5) / 2, y, height).moved(angle=quarter * math.pi / 2)


def chimney(roof: Part, random: Generator) -> Part:
    """Make a square or round chimney somewhere on a roof that lies about the origin."""
    x, y = random.uniform(-0.35, 0.35, 2) * _plan_size(roof)
    width, length = random.uniform(0.4, 1.1, 2)
    is_square = random.random() < 0.8
    height = random.uniform(0.6, 2)
    role: Role = "square_chimney" if is_square else "round_chimney"
    top = rectangle(width, length) if is_square else polygon(width / 2, 10)
    return prism(role, top, -height - 1).moved(x, y, roof.top_at(x, y) + height)


def _tree_beside(roof: Part, random: Generator) -> Tree:
    """Make a tree whose crown reaches over the edge of a roof that lies about the origin."""
    radius = random.uniform(1.5, 5)
    bearing = random.uniform(0, math.tau)
    heading = np.array([math.cos(bearing), math.sin(bearing)])
    half_size = np.array(_plan_size(roof)) / 2 + radius * random.uniform(-0.1, 0.7)
    x, y = heading / np.abs(heading).max() * half_size
    z = roof.corners[:, 2].min() + random.uniform(0, 10)
    radii = radius * np.array([1, 1, random.uniform(0.8, 1.4)])
    return Tree(np.array([x, y, z]), radii, log_uniform(random, 0.05, 0.6))

"""Random houses of a given roof shape, with the porches, dormers, chimneys and trees of real ones."""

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
from roofnet.simulation.parts import Part, Role, dome, polygon, prism, rectangle, ridged, sloped, vault

_FASCIA = 0.15
_FOUNDATION = -3.0


@dataclass(frozen=True, eq=False)
class Tree:
    """An ellipsoidal crown that stops `opacity` of the pulses a metre."""

    centre: Floats
    radii: Floats
    opacity: float


@dataclass(frozen=True, eq=False)
class House:
    """A house on ground at height zero."""

    shape: str
    parts: tuple[Part, ...]
    trees: tuple[Tree, ...] = ()

    def moved(self, x: float, y: float, angle: float) -> Self:
        shift = np.array([x, y, 0])
        return replace(
            self,
            parts=tuple(part.moved(x, y, angle=angle) for part in self.parts),
            trees=tuple(replace(tree, centre=rotate(tree.centre, angle) + shift) for tree in self.trees),
        )

    def plan(self) -> BaseGeometry:
        return shapely.union_all([part.plan() for part in self.parts if part.role != "walls"])

    def main_roof(self) -> list[Face]:
        """The true roof faces. Those of a compound roof run into one another."""
        return [face for part in self.parts if part.role == "roof" for face in part.upper_faces()]


def random_house(shape: str, random: Generator) -> House:
    """A house about the origin, its ridge along y."""
    width = log_uniform(random, 4.5, 13) if random.random() < 0.85 else log_uniform(random, 10, 28)
    eaves = random.uniform(2.4, 8) if random.random() < 0.85 else random.uniform(8, 20)
    if shape == COMPOUND:
        parts = _compound(width, eaves, random)
    else:
        parts = _covered("roof", _roof(shape, width, _pitch(random), random), eaves, random)
    roof = parts[0]
    if shape in ("gable", "hip") and random.random() < 0.15:
        parts += _side_wing(roof, eaves, random)
    if shape in ("gable", "hip", "pyramid") and random.random() < 0.25:
        parts += dormers(roof, eaves, random)
    parts += [_porch(roof, eaves, random) for _ in range(random.choice(3, p=[0.55, 0.35, 0.1]))]
    parts += [chimney(roof, random) for _ in range(random.choice(3, p=[0.5, 0.4, 0.1]))]
    trees = tuple(_tree(roof, random) for _ in range(random.choice(3, p=[0.67, 0.25, 0.08])))
    return House(shape, tuple(parts), trees)


def log_uniform(random: Generator, low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))


def _pitch(random: Generator) -> float:
    """Rise over run."""
    return math.tan(math.radians(log_uniform(random, 10, 55)))


def _size(part: Part) -> tuple[float, float]:
    width, length, _ = np.ptp(part.corners, axis=0)
    return width, length


def _roof(shape: str, width: float, pitch: float, random: Generator) -> Floats:
    """The corners of a roof whose eaves are at height zero."""
    length, rise = width * log_uniform(random, 0.6, 3.2), min(pitch * width / 2, 8)
    match shape:
        case "flat":
            return sloped(width, length, width * random.uniform(0, 0.02))
        case "shed":
            return sloped(width, length, min(width * log_uniform(random, 0.09, 0.6), 7))
        case "gable":
            corners = ridged(width, length, rise, length)
            if random.random() < 0.35:
                offset = random.uniform(0, 0.2) * width
                corners[4:, 0] = offset
                if random.random() < 0.6:  # One pitch on both sides, so the shorter one ends higher.
                    corners[1:3, 2] = rise * 2 * offset / (width / 2 + offset)
            return corners
        case "hip":
            ridge, run = width * log_uniform(random, 0.2, 2), width / 2 * log_uniform(random, 0.65, 1.25)
            corners = ridged(width, ridge + 2 * run, rise, ridge)
            if random.random() < 0.25:
                corners[4:, :2] += random.uniform(-1, 1, 2) * [0.06 * width, 0.25 * run]
            return corners
        case "pyramid":
            return ridged(width, width * log_uniform(random, 1, 1.3), rise, 0)
        case "tent":
            sides = int(random.choice([6, 8, 8, 12, 16, 24]))
            return np.vstack([polygon(0.6 * width, sides), [[0, 0, width * random.uniform(0.2, 0.8)]]])
        case "dome":
            return dome(0.6 * width, 0.6 * width * random.uniform(0.35, 1))
        case "hangar":
            return vault(width, max(length, width), width * random.uniform(0.15, 0.5))
    raise ValueError(f"no such roof shape: {shape}")


def _covered(role: Role, corners: Floats, eaves: float, random: Generator) -> list[Part]:
    """A roof at its height, and the walls that it overhangs."""
    roof = prism(role, corners, -_FASCIA).moved(z=eaves)
    inset = np.maximum(1 - 2 * random.uniform(0, 0.5) / np.array(_size(roof)), 0.7)
    wall_tops = roof.corners[len(corners) :] * [*inset, 1]
    return [roof, prism("walls", wall_tops, _FOUNDATION)]


def _compound(width: float, eaves: float, random: Generator) -> list[Part]:
    """Two roofs of like size: crossed as an L, T or cross, side by side, or end to end at two heights."""
    pitch, length = _pitch(random), width * random.uniform(1.3, 2.4)
    layout = random.choice(["crossed", "side by side", "stepped"], p=[0.6, 0.15, 0.25])
    other_width = width * random.uniform(0.8, 1.1)

    def block(span: float, run: float, height: float, form: str) -> list[Part]:
        ridge = run if form == "gable" else max(run - span, 0.1)
        corners = rectangle(span, run) if form == "flat" else ridged(span, run, pitch * span / 2, ridge)
        return _covered("roof", corners, height, random)

    form = str(random.choice(["gable", "hip"], p=[0.65, 0.35]))
    if layout == "crossed":
        projection = length * random.uniform(0.7, 1.1)
        is_cross = random.random() < 0.25
        wing = block(other_width, width + projection if is_cross else width / 2 + projection, eaves, form)
        x = 0 if is_cross else (width / 2 + projection) / 2
        y = (length - other_width) / 2 * (1 if random.random() < 0.5 else random.uniform(0, 1))
        return block(width, length, eaves, form) + [part.moved(x, y, angle=math.pi / 2) for part in wing]
    if layout == "side by side":
        twin = block(other_width, length * random.uniform(0.8, 1.1), eaves, form)
        return block(width, length, eaves, form) + [part.moved((width + other_width) / 2) for part in twin]
    first, second = (str(name) for name in random.choice([form, "flat"], 2))
    annex = block(other_width, length, eaves + random.uniform(1.2, 5), second)
    x = width * random.uniform(-0.4, 0.4)
    return block(width, length, eaves, first) + [part.moved(x, length) for part in annex]


def _side_wing(roof: Part, eaves: float, random: Generator) -> list[Part]:
    """A small cross gable, which leaves the main roof its name."""
    width, length = _size(roof)
    span, run = min(width, length) * random.uniform(0.35, 0.6), width * random.uniform(0.55, 0.85)
    rise = (roof.corners[:, 2].max() - eaves) * span / width
    x, y = random.choice([-1, 1]) * run / 2, random.uniform(-1, 1) * (length - span) / 2
    wing = _covered("wing", ridged(span, run, rise, run), eaves, random)
    return [part.moved(x, y, angle=math.pi / 2) for part in wing]


def dormers(roof: Part, eaves: float, random: Generator) -> list[Part]:
    """Up to three like dormers on one slope."""
    width, length = _size(roof)
    count = int(random.integers(1, 4 if length > 10 else 2))
    span = random.uniform(1.3, max(1.5, min(4.5, 0.4 * length / count)))
    front, side = width / 2 * random.uniform(0.6, 0.9), random.choice([-1, 1])
    is_gabled, height = random.random() < 0.5, random.uniform(0.6, 0.95)
    pitch = math.tan(math.radians(random.uniform(25, 50)))
    dormers = []
    for y in (np.arange(count) - (count - 1) / 2) * 0.6 * length / count:
        foot = roof.top_at(side * front, y)
        headroom = min((roof.top_at(0, y) - foot) * height, 2.2)
        if headroom < 0.5:
            continue
        if is_gabled:
            rise = min(pitch * span / 2, 0.7 * headroom)
            top = rotate(ridged(2 * rise / pitch, front, rise, front), math.pi / 2)
            top[:, 2] += headroom - rise
        else:
            top = sloped(front, span, -0.25 * headroom) + np.array([0, 0, headroom])
        role: Role = "gable_dormer" if is_gabled else "shed_dormer"
        dormer = prism(role, top, eaves - foot).moved(front / 2, z=foot)
        dormers.append(dormer.moved(y=y, angle=0 if side > 0 else math.pi))
    return dormers


def _porch(roof: Part, eaves: float, random: Generator) -> Part:
    """A low flat or lean-to roof against one side."""
    quarter = int(random.integers(4))
    depth_of_house, frontage = _size(roof)[:: -1 if quarter % 2 else 1]
    depth, span = min(random.uniform(1, 4), 0.28 * depth_of_house), frontage * random.uniform(0.3, 1)
    top = max(eaves - (random.uniform(0, 0.6) if random.random() < 0.35 else random.uniform(1, 4)), 2.2)
    porch = prism("porch", sloped(depth + 0.5, span, -depth * random.uniform(0, 0.3)), _FOUNDATION - top)
    y = random.uniform(-1, 1) * (frontage - span) / 2
    return porch.moved((depth_of_house + depth - 0.5) / 2, y, top).moved(angle=quarter * math.pi / 2)


def chimney(roof: Part, random: Generator) -> Part:
    x, y = random.uniform(-0.35, 0.35, 2) * _size(roof)
    width, length = random.uniform(0.4, 1.1, 2)
    is_square, height = random.random() < 0.8, random.uniform(0.6, 2)
    role: Role = "square_chimney" if is_square else "round_chimney"
    top = rectangle(width, length) if is_square else polygon(width / 2, 10)
    return prism(role, top, -height - 1).moved(x, y, roof.top_at(x, y) + height)


def _tree(roof: Part, random: Generator) -> Tree:
    radius = random.uniform(1.5, 5)
    bearing = random.uniform(0, math.tau)
    heading = np.array([math.cos(bearing), math.sin(bearing)])
    x, y = heading / np.abs(heading).max() * (np.array(_size(roof)) / 2 + radius * random.uniform(-0.1, 0.7))
    z = roof.corners[:, 2].min() + random.uniform(0, 10)
    radii = radius * np.array([1, 1, random.uniform(0.8, 1.4)])
    return Tree(np.array([x, y, z]), radii, log_uniform(random, 0.05, 0.6))

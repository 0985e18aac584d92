"""Random houses in a terrace, which only a footprint sets apart from their neighbours."""

import math

import numpy as np
import shapely
from numpy.random import Generator
from shapely.geometry.base import BaseGeometry

from roofnet.geometry.arrays import Floats
from roofnet.geometry.frames import rotate
from roofnet.model.shapes import COMPOUND
from roofnet.simulation.houses import House, chimney, dormers, log_uniform
from roofnet.simulation.parts import Part, prism, rectangle, ridged, sloped

# The roof shapes of terraced houses, with the share of each.
TERRACE_SHAPES = {"gable": 0.38, "flat": 0.17, "shed": 0.06, "hip": 0.16, "mansard": 0.06, COMPOUND: 0.17}


def terraced_house(shape: str, random: Generator) -> tuple[House, BaseGeometry]:
    """Make a house with its neighbours along y, and return it with its own footprint.

    `shape` is one of `TERRACE_SHAPES`. The rear extensions lie toward +x.
    """
    depth = random.uniform(5, 13)
    frontage = log_uniform(random, 3.5, 9)
    eaves = random.uniform(3, 10)
    form = str(random.choice(["gable", "hip", "flat"], p=[0.7, 0.1, 0.2])) if shape == COMPOUND else shape
    is_along_street = form != "hip" and random.random() < 0.7
    if is_along_street:
        top = _roof_corners(form, depth, frontage, random)
    else:
        top = rotate(_roof_corners(form, frontage, depth, random), math.pi / 2)
    roof = prism("roof", top, -eaves).moved(z=eaves)
    parts = [roof]
    parts += [chimney(roof, random) for _ in range(random.integers(3))]
    if is_along_street and form in ("gable", "mansard") and random.random() < 0.5:
        parts += dormers(roof, eaves, random)

    # The main roof gives its name to the whole while it covers most of the plan.
    extended_share = random.uniform(0.52, 0.7) if shape == COMPOUND else max(random.uniform(-0.15, 0.38), 0)
    extended_area = depth * frontage * extended_share / (1 - extended_share)
    extensions = _rear_extensions(depth, frontage, eaves, extended_area, random)
    footprint = shapely.union_all([part.plan() for part in (roof, *extensions)], grid_size=1e-3)

    # Most houses have a neighbour on each side, and half of those stand higher or lower.
    for side in (-1, 1):
        if random.random() < 0.85:
            step = random.normal(0, 1.5)
            is_stepped = random.random() < 0.5
            parts.append(Part("wing", roof.corners).moved(0, side * frontage, step if is_stepped else 0))
    return House(shape, (*parts, *extensions)), footprint


def _roof_corners(form: str, span: float, run: float, random: Generator) -> Floats:
    """Return the corners of a roof that is `span` metres across its ridge and `run` along it."""
    rise = min(span / 2 * math.tan(math.radians(random.uniform(22, 58))), 7)
    match form:
        case "flat":
            return sloped(span, run, span * random.uniform(0, 0.03))
        case "shed":
            return sloped(span, run, span * log_uniform(random, 0.1, 0.6))
        case "mansard":
            inset = span * random.uniform(0.12, 0.22)
            upper_rise = span * random.uniform(0.03, 0.2)
            knee = np.array([0, 0, inset * random.uniform(1.3, 2.5)])
            return np.vstack([rectangle(span, run), ridged(span - 2 * inset, run, upper_rise, run) + knee])
    corners = ridged(span, run, rise, run)
    if form == "hip":
        # One end of the ridge is drawn in, or both are.
        inward = random.choice([(1, -1), (1, 0), (0, -1)])
        corners[4:, 1] += inward * min(span / 2 * random.uniform(0.5, 1.1), 0.4 * run)
    elif random.random() < 0.3:
        corners[4:, 0] = span * random.uniform(-0.2, 0.2)
    return corners


def _rear_extensions(
    depth: float, frontage: float, eaves: float, area: float, random: Generator
) -> list[Part]:
    """Make one or two extensions in a row, flat, lean-to or gabled, of `area` square metres in all."""
    if not area:
        return []
    parts = []
    start = depth / 2
    count = int(random.integers(1, 3))
    for share in random.dirichlet([4] * count):
        span = frontage * min(random.uniform(0.5, 1.3), 1)
        run = area * share / span
        height = max(eaves - random.uniform(0.5, 5), 2.4)
        gabled = rotate(ridged(span, run, span * random.uniform(0.2, 0.5), run), math.pi / 2)
        leaning = sloped(run, span, -min(run * random.uniform(0.1, 0.3), 1))
        tops = (rectangle(run, span), leaning, gabled)
        top = tops[random.choice(len(tops), p=[0.6, 0.15, 0.25])]
        parts.append(prism("porch", top, -height).moved(start + run / 2, (frontage - span) / 2, height))
        start += run
    return parts

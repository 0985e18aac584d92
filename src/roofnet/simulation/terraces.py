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

# With the share of each.
TERRACE_SHAPES = {"gable": 0.38, "flat": 0.17, "shed": 0.06, "hip": 0.16, "mansard": 0.06, COMPOUND: 0.17}


def terraced_house(shape: str, random: Generator) -> tuple[House, BaseGeometry]:
    """The house with both its neighbours along y, and its footprint. Its rear extensions lie toward +x."""
    depth, frontage, eaves = random.uniform(5, 13), log_uniform(random, 3.5, 9), random.uniform(3, 10)
    form = str(random.choice(["gable", "hip", "flat"], p=[0.7, 0.1, 0.2])) if shape == COMPOUND else shape
    is_along = form != "hip" and random.random() < 0.7
    top = _top(form, depth, frontage, random) if is_along else _top(form, frontage, depth, random)
    roof = prism("roof", rotate(top, 0 if is_along else math.pi / 2), -eaves).moved(z=eaves)
    parts = [roof, *(chimney(roof, random) for _ in range(random.integers(3)))]
    if is_along and form in ("gable", "mansard") and random.random() < 0.5:
        parts += dormers(roof, eaves, random)
    # The main roof gives its name to the whole while it covers most of the plan.
    share = random.uniform(0.52, 0.7) if shape == COMPOUND else max(random.uniform(-0.15, 0.38), 0)
    extensions = _extensions(depth, frontage, eaves, depth * frontage * share / (1 - share), random)
    footprint = shapely.union_all([part.plan() for part in (roof, *extensions)], grid_size=1e-3)
    for side in (-1, 1):
        if random.random() < 0.85:
            step = random.normal(0, 1.5) * (random.random() < 0.5)
            parts.append(Part("wing", roof.corners).moved(0, side * frontage, step))
    return House(shape, (*parts, *extensions)), footprint


def _top(form: str, span: float, run: float, random: Generator) -> Floats:
    rise = min(span / 2 * math.tan(math.radians(random.uniform(22, 58))), 7)
    match form:
        case "flat":
            return sloped(span, run, span * random.uniform(0, 0.03))
        case "shed":
            return sloped(span, run, span * log_uniform(random, 0.1, 0.6))
        case "mansard":
            inset, upper = span * random.uniform(0.12, 0.22), span * random.uniform(0.03, 0.2)
            knee = np.array([0, 0, inset * random.uniform(1.3, 2.5)])
            return np.vstack([rectangle(span, run), ridged(span - 2 * inset, run, upper, run) + knee])
    corners = ridged(span, run, rise, run)
    if form == "hip":
        ends = random.choice([(1, -1), (1, 0), (0, -1)])
        corners[4:, 1] += ends * min(span / 2 * random.uniform(0.5, 1.1), 0.4 * run)
    elif random.random() < 0.3:
        corners[4:, 0] = span * random.uniform(-0.2, 0.2)
    return corners


def _extensions(depth: float, frontage: float, eaves: float, area: float, random: Generator) -> list[Part]:
    """One or two behind each other, each flat, lean-to or gabled."""
    parts, start = [], depth / 2
    for share in random.dirichlet([4] * int(random.integers(1, 3))) if area else ():
        span = frontage * min(random.uniform(0.5, 1.3), 1)
        run, height = area * share / span, max(eaves - random.uniform(0.5, 5), 2.4)
        gabled = rotate(ridged(span, run, span * random.uniform(0.2, 0.5), run), math.pi / 2)
        leaning = sloped(run, span, -min(run * random.uniform(0.1, 0.3), 1))
        top = (rectangle(run, span), leaning, gabled)[random.choice(3, p=[0.6, 0.15, 0.25])]
        parts.append(prism("porch", top, -height).moved(start + run / 2, (frontage - span) / 2, height))
        start += run
    return parts

"""Random large buildings, each of which is one building however many roofs it has."""

import math

import numpy as np
from numpy.random import Generator

from roofnet.geometry.arrays import Floats
from roofnet.model.shapes import COMPOUND
from roofnet.simulation.houses import House, log_uniform
from roofnet.simulation.parts import Part, dome, polygon, rectangle, ridged, sloped, standing_part, vault

# The roofs that the bays of a hall may have.
BAY_FORMS = ("gable", "vault", "sawtooth", "north_light", "glasshouse")


def random_hall(random: Generator, form: str | None = None) -> House:
    """Make a hall of like bays about the origin, at times with lower annexes along its sides.

    `form` is one of `BAY_FORMS`, and is drawn at random by default. The bays run along y.
    """
    if form is None:
        form = str(random.choice(BAY_FORMS))
    if form == "glasshouse":
        span = random.uniform(3, 6.5)
    elif form in ("sawtooth", "north_light"):
        span = random.uniform(4, 10)
    else:
        span = log_uniform(random, 6, 20)
    count = max(round(random.uniform(16, 55) / span), 2)
    length = log_uniform(random, 16, 60)
    eaves = random.uniform(3, 5.5) if form == "glasshouse" else random.uniform(4, 10)
    bay = standing_part(_bay_top(form, span, length, random), eaves)
    parts = [bay.moved(x=(number - (count - 1) / 2) * span) for number in range(count)]
    for _ in range(random.choice(3, p=[0.6, 0.3, 0.1])):
        parts.append(annex(count * span, length, eaves * random.uniform(0.55, 1), random))
    return House(COMPOUND, tuple(parts))


def _bay_top(form: str, span: float, length: float, random: Generator) -> Floats:
    """Return the corners of one bay's roof, with its eaves at height zero."""
    if form == "vault":
        return vault(span, length, span * random.uniform(0.12, 0.42))
    if form == "sawtooth":
        return sloped(span, length, span * random.uniform(0.2, 0.55))
    corners = ridged(span, length, span * random.uniform(0.08, 0.32), length)
    if form == "north_light":
        corners[4:, 0] = span * random.uniform(0.2, 0.4)
    return corners


def annex(
    width: float, length: float, height: float, random: Generator, depths: tuple[float, float] = (2.5, 9)
) -> Part:
    """Make a flat or lean-to roof against one side of a rectangle that lies about the origin.

    `depths` is the range of how far it stands out, in metres.
    """
    quarter = int(random.integers(4))
    if quarter % 2:
        width, length = length, width
    depth = random.uniform(*depths)
    frontage = length * min(random.uniform(0.25, 1.3), 1)
    fall = random.choice([0, random.uniform(0.3, 1.2)])
    part = standing_part(sloped(depth, frontage, -fall), max(height, 2.5 + fall))
    shift = random.uniform(-0.5, 0.5) * (length - frontage)
    return part.moved((width + depth) / 2, shift).moved(angle=quarter * math.pi / 2)


def random_complex(random: Generator) -> House:
    """Make a school, an office or a tower on a podium about the origin, with plant rooms on its roofs."""
    width = log_uniform(random, 12, 45)
    length = log_uniform(random, 25, 65)
    height = log_uniform(random, 4, 28)
    kind = random.choice(["flat", "pitched", "round", "court"], p=[0.45, 0.22, 0.13, 0.2])
    if kind == "court":
        return House(COMPOUND, tuple(_court_parts(max(width, 26), length, min(height, 18), random)))
    if kind == "round":
        return House(COMPOUND, tuple(_round_parts(width, height, random)))
    if kind == "pitched":
        width = min(width, 24)
        height = min(height, 14)
        parts = _nave_parts(width, length, height, random)
    else:
        parts = [standing_part(rectangle(width, length), height)]
    for _ in range(random.integers(4)):
        parts.append(annex(width, length, height * random.uniform(0.3, 1.1), random))
    if kind == "flat":
        parts += _upper_storeys(width, length, height, random)
    return House(COMPOUND, tuple(parts))


def _nave_parts(width: float, length: float, eaves: float, random: Generator) -> list[Part]:
    """Make a long gabled roof, at times with a raised middle, and with wings across it."""
    pitch = random.uniform(0.12, 0.8)
    parts = [standing_part(ridged(width, length, pitch * width / 2, length), eaves)]
    if random.random() < 0.5:
        span = width * random.uniform(0.2, 0.6)
        sill = eaves + pitch * (width - span) / 2 + random.uniform(0.5, 4)
        parts.append(standing_part(ridged(span, length, pitch * span / 2, length), sill))
    for _ in range(random.integers(3)):
        span = width * random.uniform(0.5, 1)
        run = width / 2 + random.uniform(5, 20)
        wing = standing_part(ridged(span, run, pitch * span / 2, run), eaves)
        along = random.uniform(-0.5, 0.5) * (length - span)
        parts.append(wing.moved(random.choice([-1, 1]) * run / 2, along, angle=math.pi / 2))
    return parts


def _court_parts(width: float, length: float, eaves: float, random: Generator) -> list[Part]:
    """Make two to four wings round a court, with pavilions on them. At times the court has a low roof."""
    span = random.uniform(7, 11)
    pitch = random.choice([0.01, random.uniform(0.3, 1.1)], p=[0.3, 0.7])
    parts = []
    for quarter in range(random.integers(2, 5)):
        across, run = (length, width) if quarter % 2 else (width, length)
        height = eaves if random.random() < 0.7 else max(eaves * random.uniform(0.5, 1.2), 3)
        wing = [standing_part(ridged(span, run, pitch * span / 2, run - span), height)]
        for _ in range(random.integers(3)):
            side = span * random.uniform(0.6, 1.3)
            pavilion = standing_part(ridged(side, side, pitch * side / 2, 0), height + random.uniform(0, 5))
            wing.append(pavilion.moved(random.uniform(0, 3), random.uniform(-0.5, 0.5) * (run - side)))
        parts += [part.moved((across - span) / 2).moved(angle=quarter * math.pi / 2) for part in wing]
    if random.random() < 0.3:
        parts.append(standing_part(rectangle(width - span, length - span), max(eaves / 2, 3)))
    return parts


def _round_parts(width: float, height: float, random: Generator) -> list[Part]:
    """Make a round or oval building, with a drum or a dome in its middle."""
    radius = max(width / 2, 8)
    stretch = np.array([1, random.choice([1, random.uniform(1, 1.8)]), 1])
    inner = radius * random.uniform(0.25, 0.8)
    top = dome(inner, inner * random.uniform(0.3, 0.9)) if random.random() < 0.5 else polygon(inner, 24)
    return [
        standing_part(polygon(radius, 32) * stretch, height),
        standing_part(top * stretch, height + random.uniform(0.3, 4)),
    ]


def _upper_storeys(width: float, length: float, height: float, random: Generator) -> list[Part]:
    """Make the towers, set-back storeys and plant rooms on a flat roof that lies about the origin."""
    parts = []
    roofs = [(np.zeros(2), np.array([width, length]), height)]
    for _ in range(random.integers(1, 7)):
        centre, size, level = roofs[random.integers(len(roofs))]
        upper_size = np.maximum(size * random.uniform(0.2, 0.9, 2), 2)
        # Offsets beyond the roof's edge are cut back to it, so some storeys are flush with a facade.
        offset = np.clip(random.uniform(-1.4, 1.4, 2), -1, 1) * (size - upper_size) / 2
        rise = log_uniform(random, 1, 60 if upper_size.min() > 12 else 6)
        roofs.append((centre + offset, upper_size, level + rise))
        parts.append(standing_part(rectangle(*upper_size), level + rise).moved(*(centre + offset)))
    return parts

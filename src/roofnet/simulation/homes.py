"""Random homes as suburbs have them: detached ones with many wings, and rows that share their walls."""

import math

import numpy as np
from numpy.random import Generator

from roofnet.geometry.arrays import Floats
from roofnet.geometry.frames import rotate
from roofnet.model.shapes import COMPOUND
from roofnet.simulation.halls import annex
from roofnet.simulation.houses import House, chimney, dormers, log_uniform
from roofnet.simulation.parts import Part, prism, rectangle, ridged, sloped, standing_part

# The main roofs of detached homes, with the share of each.
HOME_FORMS = {
    "hip": 0.33,
    "gable": 0.26,
    "stepped_ridge": 0.12,
    "butterfly": 0.06,
    "shed": 0.06,
    "twin": 0.08,
    "split_level": 0.09,
}


def detached_home(random: Generator, form: str | None = None) -> House:
    """Make a home of one or two storeys about the origin, with up to four wings and two porches.

    Its ridge runs along y. `form` is one of `HOME_FORMS`, and is drawn at random by default.
    """
    if form is None:
        form = str(random.choice(list(HOME_FORMS), p=list(HOME_FORMS.values())))
    width = random.uniform(5.5, 14)
    length = min(width * random.uniform(1, 2.2), 24)
    eaves = random.uniform(2.5, 3.6) if random.random() < 0.55 else random.uniform(4.5, 6.5)
    pitch = math.tan(math.radians(random.uniform(12, 38 if width > 9 else 48)))
    parts = _main_roof(form, width, length, pitch, eaves, random)
    for _ in range(random.choice(5, p=[0.15, 0.25, 0.3, 0.2, 0.1])):
        parts.append(_wing(form, width, length, pitch, eaves, random))
    for _ in range(random.choice(3, p=[0.55, 0.35, 0.1])):
        parts.append(annex(width, length, random.uniform(2.3, 3.2), random, depths=(1.5, 5)))
    if form in ("hip", "gable") and random.random() < 0.4:
        parts.append(chimney(parts[0], random))
    return House(COMPOUND, tuple(parts))


def _main_roof(
    form: str, width: float, length: float, pitch: float, eaves: float, random: Generator
) -> list[Part]:
    """Make the parts of a home's main roof. `pitch` is rise over run."""
    if form == "shed":
        return [standing_part(sloped(width, length, width * pitch / 3), eaves)]
    if form in ("hip", "gable"):
        parts = [standing_part(_pitched_top(form, width, length, pitch), eaves)]
        if random.random() < 0.3:
            parts.append(_end_extension(form, width, length, pitch, eaves, random))
        return parts
    if form == "split_level":
        return _split_levels(width, length, eaves, random)
    # The other forms are two roofs side by side, which may differ in length.
    share = random.uniform(0.35, 0.65)
    twin_form = str(random.choice(["gable", "hip"]))
    parts = []
    for side, span in ((-1, share * width), (1, (1 - share) * width)):
        run = length * min(random.uniform(0.7, 1.4), 1)
        lift = 0.0
        if form == "twin":
            top = _pitched_top(twin_form, span, run, pitch)
        elif form == "butterfly":
            top = sloped(span, run, span * pitch * 0.6) * (side, 1, 1)
        else:
            top = sloped(span, run, span * pitch * 0.7) * (-side, 1, 1)
            lift = random.uniform(0.4, 1.8) if side > 0 else 0.0
        x = side * (width - span) / 2
        y = random.choice([-0.5, 0.5]) * (length - run)
        parts.append(standing_part(top, eaves + lift).moved(x, y))
    return parts


def _end_extension(
    form: str, width: float, length: float, pitch: float, eaves: float, random: Generator
) -> Part:
    """Make a narrower roof that carries a hip or a gable on beyond one of its ends, as a garage does."""
    span = width * random.uniform(0.55, 0.9)
    run = length / 2 + random.uniform(3, 8)
    height = eaves if random.random() < 0.4 else random.uniform(2.4, eaves)
    x = random.choice([-0.5, 0, 0.5]) * (width - span)
    return standing_part(_pitched_top(form, span, run, pitch), height).moved(x, run / 2)


def _split_levels(width: float, length: float, height: float, random: Generator) -> list[Part]:
    """Make two or three flat roofs in a line along y, each with its own length and height."""
    runs = length * random.dirichlet(np.full(random.integers(2, 4), 3))
    parts = []
    for run, end in zip(runs, np.cumsum(runs), strict=True):
        level = height + random.choice([0, 2.8]) + random.uniform(0, 0.6)
        span = width * min(random.uniform(0.6, 1.4), 1)
        parts.append(standing_part(rectangle(span, run), level).moved(y=end - (run + length) / 2))
    return parts


def _pitched_top(form: str, span: float, run: float, pitch: float) -> Floats:
    """Return the corners of a hip or a gable with its ridge along y, and its eaves at height zero."""
    ridge = max(run - span, 0.1) if form == "hip" else run
    return ridged(span, run, pitch * span / 2, ridge)


def _wing(form: str, width: float, length: float, pitch: float, eaves: float, random: Generator) -> Part:
    """Make a wing that runs from the middle of a home out through one of its sides."""
    quarter = int(random.integers(4))
    if quarter % 2:
        width, length = length, width
    span = min(random.uniform(3.5, 10), length)
    run = width / 2 + random.uniform(1, 8)
    height = eaves if random.random() < 0.5 else random.uniform(2.4, eaves + 0.6)
    if form == "split_level" or random.random() < 0.15:
        top = rectangle(span, run)
    elif form in ("hip", "gable", "twin"):
        top = _pitched_top(form if random.random() < 0.75 else "gable", span, run, pitch)
    else:
        top = sloped(span, run, span * pitch / 2) * (random.choice([-1, 1]), 1, 1)
    along = np.clip(random.uniform(-2, 2), -1, 1) * (length - span) / 2 + random.choice([0, random.normal()])
    wing = standing_part(top, height).moved(run / 2, along, angle=math.pi / 2)
    return wing.moved(angle=quarter * math.pi / 2)


def villa(random: Generator) -> House:
    """Make a tall detached house or a small block of flats about the origin.

    It has a pitched roof with large dormers, or a flat one with set-back storeys. Bays, canopies and low
    extensions stand against its walls.
    """
    width = random.uniform(9, 15)
    length = random.uniform(width, 22)
    eaves = random.uniform(5, 12)
    form = str(random.choice(["hip", "gable", "flat"], p=[0.4, 0.3, 0.3]))
    if form == "flat":
        parts = [standing_part(rectangle(width, length), eaves)]
        size = np.array([width, length]) * random.uniform(0.45, 0.9, 2)
        offset = np.clip(random.uniform(-1.5, 1.5, 2), -1, 1) * ((width, length) - size) / 2
        parts.append(standing_part(rectangle(*size), eaves + random.uniform(1, 3.2)).moved(*offset))
    else:
        roof = standing_part(_pitched_top(form, width, length, random.uniform(0.4, 1.1)), eaves)
        parts = [roof, *dormers(roof, eaves, random), *dormers(roof, eaves, random), chimney(roof, random)]
    for _ in range(random.integers(4)):
        parts.append(annex(width, length, eaves * random.uniform(0.3, 1.1), random, depths=(1, 8)))
    return House(COMPOUND, tuple(parts))


def terrace(count: int, random: Generator, variety: float | None = None) -> list[House]:
    """Make a row of houses along y about the origin, with their backs toward +x.

    Some rows were built at once under one roof, and only their chimneys, dormers, fire walls and rear
    extensions show where a house ends. In the others each house has its own height and depth, which
    differ by about `variety` metres. By default that is drawn at random.
    """
    frontage = log_uniform(random, 4.2, 8)
    depth = random.uniform(7, 12)
    eaves = random.uniform(3, 10)
    pitch = random.choice([0.01, random.uniform(0.5, 1.3)], p=[0.2, 0.8])
    if variety is None:
        variety = float(random.choice([0, 0.1, 1], p=[0.4, 0.25, 0.35]))
    has_chimneys, has_dormers, has_fire_walls, has_extensions = random.random(4) < (0.7, 0.5, 0.25, 0.7)
    extension_size = np.array([random.uniform(2, 6), frontage * random.uniform(0.4, 0.7)])
    is_mirrored = random.random() < 0.5
    chimney_x = depth * random.uniform(-0.25, 0.25)
    houses = []
    for number in range(count):
        own_depth = depth + variety * random.uniform(-1.5, 1.5)
        own_eaves = max(eaves + variety * random.normal(), 2.5)
        top = ridged(own_depth, frontage, pitch * own_depth / 2, frontage)
        roof = standing_part(top, own_eaves)
        parts = [roof]
        side = -1 if is_mirrored and number % 2 else 1
        if has_chimneys:
            stack = prism("square_chimney", rectangle(0.9, 0.6), -2)
            parts.append(stack.moved(chimney_x, side * (frontage / 2 - 0.3), roof.top_at(chimney_x, 0) + 1))
        if has_dormers and random.random() < 0.7:
            parts += dormers(roof, own_eaves, random)
        if has_fire_walls:
            wall = ridged(own_depth, 0.3, pitch * own_depth / 2, 0.3)
            parts.append(standing_part(wall, own_eaves + 0.3).moved(y=frontage / 2 - 0.15))
        if has_extensions and random.random() < 0.85:
            size = extension_size if random.random() < 0.7 else (random.uniform(2, 5), frontage)
            parts.append(_rear_extension(own_depth, frontage, own_eaves, side, (size[0], size[1]), random))
        y = (number - (count - 1) / 2) * frontage
        houses.append(House(COMPOUND, tuple(parts)).moved((own_depth - depth) / 2, y, 0))
    return houses


def _rear_extension(
    depth: float, frontage: float, eaves: float, side: int, size: tuple[float, float], random: Generator
) -> Part:
    """Make a low flat or gabled extension behind a terraced house, against the party wall on one `side`."""
    run, span = size
    top = rectangle(run, span)
    if random.random() < 0.25:
        top = rotate(ridged(span, run, 0.3 * span, run), math.pi / 2)
    height = max(eaves - random.choice([2.8, 5.6]), 2.5) + random.normal(0, 0.1)
    return standing_part(top, height).moved((depth + run) / 2, side * (frontage - span) / 2)
